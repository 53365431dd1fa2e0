package main

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/optimize"

	"github.com/tensordeli/tensordeli/bench/internal/harness"
)

func TestEachLandscapeHasItsLeastValue(t *testing.T) {
	near := [][]float64{{3, 2}, {0.1, -0.7}, {0.1, 0.55, 0.85}, {1.1, 1, 1, 1}, {0.01, 0, 0, 0}, {0.2, 0.15, 0.48, 0.28, 0.31, 0.66}}
	for i, l := range landscapes {
		found, err := optimize.Minimize(optimize.Problem{Func: l.at}, near[i], nil, &optimize.NelderMead{})
		if err != nil || math.Abs(found.F-l.least) > 1e-5 {
			t.Errorf("%s: got %+v and %v, want %v", l.name, found, err, l.least)
		}
	}
}

func TestRegretsAreMediansOfTheBestSoFar(t *testing.T) {
	runs := [][]float64{{5, 7, 2}, {9, 3}, {4, 4, 1}}
	seek := func(_ *harness.Run, _ landscape, seed uint64) ([]float64, error) { return runs[seed], nil }
	got, err := regrets(nil, landscape{budget: 3, least: 1}, seek, 3)
	if err != nil || !slices.Equal(got, []float64{4, 3, 1}) {
		t.Fatalf("got %v and %v", got, err)
	}
	if a, b := runsToMeet(got, []float64{9, 8, 3.5}); a != 2 || b != 3 {
		t.Errorf("they meet after %d and %d runs", a, b)
	}
}
