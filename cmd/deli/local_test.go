package main

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/internal/testkit/models"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// withLocalTerm moves to a new folder that holds a model with one as m.npz, its values as whole.npy,
// and those of its components as low.npy.
func withLocalTerm(t *testing.T) models.Known {
	t.Helper()
	t.Chdir(t.TempDir())
	known := models.Blend()
	if err := tensorio.WriteModel("m.npz", known.Model); err != nil {
		t.Fatal(err)
	}
	cells, points := models.Cells(known.Model)
	for path, truth := range map[string]models.Known{"whole.npy": known, "low.npy": models.Polynomial()} {
		e := &tensor.Entries{Shape: known.Shape(), Cells: cells}
		for _, point := range points {
			value, _ := truth.At(point)
			e.Values = append(e.Values, value)
		}
		putEntries(t, path, e)
	}
	return known
}

func TestCommandsThatUseTheWholeModel(t *testing.T) {
	known := withLocalTerm(t)
	expect(t, 0, "convert m.npz m.mat")
	points, lines := models.Points(300, 6), ""
	for _, p := range points {
		lines += fmt.Sprintln(p[0], p[1], known.Modes[2].Labels[int(p[2])])
	}
	printed := strings.NewReader(runWith(t.Context(), lines, "predict m.mat - --std").stdout)
	for _, p := range points {
		var got, gotStd float64
		_, err := fmt.Fscan(printed, &got, &gotStd)
		if value, std := known.At(p); err != nil || !(math.Abs(got-value)+math.Abs(gotStd-std) < 1e-9) {
			t.Fatalf("at %v: got %v ± %v, %v; want %v ± %v", p, got, gotStd, err, value, std)
		}
	}
	score := decoded[dataScore](t, expect(t, 0, "score m.npz whole.npy --by alloy --json"))
	if score.Error > 1e-10 || *score.Indices[2].Error > 1e-10 {
		t.Errorf("got %+v", score)
	}
	mustHave(t, expect(t, 0, "info m.npz").stdout, "about 0.06 at the gaps (R² 0.9984,", "kernel 75%, polynomial 25%", "8%, for the components")
}

func TestCommandsThatUseTheComponents(t *testing.T) {
	withLocalTerm(t)
	mustHave(t, expect(t, 0, "convert m.npz factors.csv").stderr, "--dense")
	mustWarn(t, expect(t, 0, "project m.npz low.npy --mode alloy --ridge 0 -o new.npz --json"), "local-left-out")
	if score := decoded[dataScore](t, expect(t, 0, "score new.npz low.npy --json")); score.Error > 1e-8 || loadModel(t, "new.npz").Local != nil {
		t.Errorf("the projection has %+v", score)
	}
	for name, known := range models.All() {
		if err := tensorio.WriteModel(name+".npz", known.Model); err != nil {
			t.Fatal(err)
		}
		for _, skip := range []string{"", " --skip-mode x"} {
			if match := decoded[modelScore](t, expect(t, 0, "score "+name+".npz "+name+".npz --json"+skip)); math.Abs(match.Score-1) > 1e-12 {
				t.Errorf("%s%s: %+v", name, skip, match)
			}
		}
	}
}
