package main

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestExponentOfAPowerLaw(t *testing.T) {
	var law, absent curve
	for _, n := range []int{100, 200, 1600} {
		law.add(n, 3e-9*math.Pow(float64(n), 2.3))
		absent.add(n, 0)
	}
	if got := law.exponent(); math.Abs(got-2.3) > 1e-12 {
		t.Errorf("the exponent is %v, want 2.3", got)
	}
	if got := absent.exponent(); !math.IsNaN(got) {
		t.Errorf("a stage that never ran has exponent %v, want NaN", got)
	}
}

func TestRowReportsAndPlotsEveryPart(t *testing.T) {
	var table strings.Builder
	out := t.TempDir()
	if err := program.Run(t.Context(), []string{"-tiny", "-out", out, "paper-d"}, &table); err != nil {
		t.Fatal(err)
	}
	picture, err := os.ReadFile(filepath.Join(out, "scaling-paper-d.svg"))
	if err != nil {
		t.Fatal(err)
	}
	for _, part := range parts {
		if !strings.Contains(table.String(), part.name) || !strings.Contains(string(picture), part.name) {
			t.Errorf("%q is missing from the plot or from\n%s", part.name, &table)
		}
	}
}
