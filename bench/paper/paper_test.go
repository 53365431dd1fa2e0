package main

import (
	"bytes"
	"image/png"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestRecursiveBaselineIsExactFromAPartOfTheCells(t *testing.T) {
	p, err := runRecursive(t.Context(), cube(40, 3, 0))
	// Three slices take three fibres and 70% of the others; 37 take a tenth.
	const least, most = 3*(3*40+37*28) + 37*160, 3*(3*40+37*28) + 40*160
	if err != nil || p.direct > 1e-10 || p.cells < least || p.cells > most {
		t.Errorf("%+v, %v", p, err)
	}
}

func TestRepeatTakesMedians(t *testing.T) {
	p, err := (&lab{trials: 4}).repeat(0, func(seed uint64) (point, error) {
		return point{cells: []float64{9, 1, 100, 3}[seed], swept: float64(seed)}, nil
	})
	if err != nil || p != (point{cells: 6, swept: 1.5}) {
		t.Errorf("%+v, %v", p, err)
	}
}

func TestOneExperimentAlone(t *testing.T) {
	var table bytes.Buffer
	out := t.TempDir()
	if err := run(t.Context(), []string{"-quick", "-out", out, "noise"}, &table); err != nil {
		t.Fatal(err)
	}
	file, err := os.ReadFile(filepath.Join(out, "paper-noise.png"))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := png.Decode(bytes.NewReader(file)); err != nil || strings.Count(table.String(), "==") != 1 {
		t.Errorf("%v, with the table\n%s", err, &table)
	}
	for word, name := range map[string]string{"choose from": "figure9", "-data": "pines"} {
		if err := run(t.Context(), []string{"-out", out, "-data", out, name}, &table); err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("%s: want %q, got %v", name, word, err)
		}
	}
}
