package main

import (
	"image/png"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/tensordeli/tensordeli/bench/internal/harness"
	"github.com/tensordeli/tensordeli/bench/internal/workload/surrogate"
	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
)

func TestAContestIsSummedUpAndDrawn(t *testing.T) {
	c := contest{functions: surrogate.All()[:5], makers: []maker{{name: "ours"}, {name: "a"}, {name: "b"}}, budgets: []int{100, 300}}
	// At 300 the ratios are 4, 25, 1, 1 and next to nothing, which counts as 0.01.
	for _, ours := range []float64{4e-3, 25e-3, 1e-3, 1e-3, 1e-15} {
		c.errors = append(c.errors, [][]float64{{math.Inf(1), ours}, {0.1, 0.5}, {0.2, 1e-3}})
	}
	if mean, worst := c.summary(1); math.Abs(mean-1) > 1e-12 || math.Abs(worst-25) > 1e-12 {
		t.Errorf("got a mean of %v and a worst of %v, want 1 and 25", mean, worst)
	}
	c.functions[1] = surrogate.Solvers()[0]
	if mean, _ := c.among(surrogate.Solvers()).summary(1); math.Abs(mean-25) > 1e-12 {
		t.Errorf("the one solver has a mean of %v, want 25", mean)
	}
	path := filepath.Join(t.TempDir(), "errors.png")
	if err := c.draw(path); err != nil {
		t.Fatal(err)
	}
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if size, err := png.DecodeConfig(file); err != nil || size.Width < 2*size.Height || size.Width > 3*size.Height {
		t.Errorf("want two rows of four plots, got %d×%d: %v", size.Width, size.Height, err)
	}
}

// Polynomial chaos needs only SciPy, and its error on a smooth function must fall.
func TestAPeerAsksForItsCells(t *testing.T) {
	t.Setenv("PYTHON", testenv.SciPy(t))
	r, circuit := &harness.Run{Context: t.Context(), Tiny: true, Temp: t.TempDir()}, surrogate.All()[1]
	got, err := surrogatePeers[1].best(r, circuit, 150)
	if err != nil || got.Settings != "degree 3" || !(got.Error < 0.01) {
		t.Fatalf("got %v and %v", got, err)
	}
	if again, err := surrogatePeers[1].best(r, circuit, 150); err != nil || again != got {
		t.Errorf("the cache gives %v and %v, not %v", again, err, got)
	}
}
