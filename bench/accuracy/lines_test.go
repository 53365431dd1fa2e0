package main

import (
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/tensordeli/tensordeli/tensor"
)

func TestPlainFills(t *testing.T) {
	nan := math.NaN()
	x := grid{tensor.Shape{6, 2}, []float64{nan, nan, 1, nan, nan, nan, nan, nan, 7, nan, nan, nan}}
	steps := grid{tensor.Shape{7, 1}, []float64{1, 10, 3, nan, 8, nan, nan}}
	for name, c := range map[string]struct{ got, want []float64 }{
		"down":     {straightLines(x, 0).values, []float64{1, nan, 1, nan, 3, nan, 5, nan, 7, nan, 7, nan}},
		"across":   {straightLines(x, 1).values, []float64{nan, nan, 1, 1, nan, nan, nan, nan, 7, 7, nan, nan}},
		"by phase": {samePhase(steps, 5, 2).values[5:], []float64{10, 4}},
	} {
		if diff := cmp.Diff(c.want, c.got, cmpopts.EquateNaNs()); diff != "" {
			t.Error(name, diff)
		}
	}
}

func TestEachVariableCountsAlikeBesideTheBestPlainFill(t *testing.T) {
	shape := tensor.Shape{1, 3}
	gaps := grid{shape, []float64{1, 1000, 5}}.entries()
	p := plain{[]grid{{shape, []float64{9, 9000, 5}}, {shape, []float64{2, 1100, math.NaN()}}}, missOfEachVariable}
	if got := p.over(gaps, []float64{9, 1050, 70}); math.Abs(got-2) > 1e-12 { // 8 times and half the miss
		t.Errorf("got %v, want 2", got)
	}
	if got := p.over(gaps, []float64{1, math.NaN(), 5}); !math.IsInf(got, 1) {
		t.Errorf("a gap that was left gives %v", got)
	}
}
