package guided

import (
	"context"
	"math"
	"testing"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/sampler"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/oracle"
	"github.com/tensordeli/tensordeli/tensor"
)

var shape = tensor.Shape{60, 60, 60}

func smooth(c []int32) float64 { return math.Exp(float64(c[0]-c[1])/60) * (1 + float64(c[2])/60) }

func samplerOf(t *testing.T, budget int, noise float64) *Sampler {
	t.Helper()
	src, err := source.New(shape, oracle.Func(func(_ context.Context, c []int32) (float64, error) {
		return smooth(c) + noise*(cellkey.Fraction(cellkey.Mix(cellkey.Of(c)))-0.5), nil
	}), budget, nil)
	if err != nil {
		t.Fatal(err)
	}
	return New(src, sampler.Options{})
}

func TestASmoothFunctionTakesFewerCellsThanItHasRows(t *testing.T) {
	out, err := samplerOf(t, 150, 0).Recover(t.Context(), false)
	if err != nil {
		t.Fatal(err)
	}
	truth := &tensor.Entries{Shape: shape, Cells: planted.Cells(shape, 1000, 1)}
	for c := range truth.Cells.Len() {
		truth.Values = append(truth.Values, smooth(truth.Cells.At(c)))
	}
	if miss := measure.Error(out.CP, truth, 1); !(miss < 1e-6) {
		t.Errorf("the error is %.2g", miss)
	}
}

func TestNoiseLeavesMostOfTheBudget(t *testing.T) {
	const budget = 100_000
	s := samplerOf(t, budget, 0.3)
	if _, err := s.Recover(t.Context(), false); err != nil || !s.Rough() || s.src.Left() < budget*9/10 {
		t.Errorf("rough: %v, with %d cells left; %v", s.Rough(), s.src.Left(), err)
	}
}

// On a photograph each round leaves about 70% of the miss, so by luck no two in a row may stall.
func TestAModelThatStaysRoughGivesUpOnceItsFitsAreDear(t *testing.T) {
	const rough = 0.01
	for _, c := range []struct {
		asked       int
		before, now float64
		want        bool
	}{{3072, 0.1, 0.09, false}, {9216, 0.1, 0.065, true}, {9216, 0.1, 0.03, false}, {9216, 0.005, 0.005, false}} {
		if got := (&Sampler{asked: c.asked}).givesUp(c.now, c.before, rough); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

// The first mode has a ripple that no polynomial in use can follow. With the noise, the
// loop is better, but not by half.
func TestTheLoopTakesOverFromRoughPolynomialsThatHaveSpentTheBudget(t *testing.T) {
	shape := tensor.Shape{120, 20, 20}
	rippled := func(c []int32) float64 { return smooth(c) * (1 + 0.03*float64(c[0]%2)) }
	src, err := source.New(shape, oracle.Func(func(_ context.Context, c []int32) (float64, error) {
		return rippled(c) + 0.12*(cellkey.Fraction(cellkey.Mix(cellkey.Of(c)))-0.5), nil
	}), dearFrom+500, nil)
	if err != nil {
		t.Fatal(err)
	}
	s := New(src, sampler.Options{Options: fit.Options{MaxRank: 2}})
	for s.asked < 3*slowFrom {
		if _, err := s.round(t.Context()); err != nil {
			t.Fatal(err)
		}
	}
	s.stalls = 0 // as if by luck no two rounds in a row had stalled
	out, err := s.Recover(t.Context(), false)
	if err != nil || out == nil {
		t.Fatal(out, err)
	}
	truth := &tensor.Entries{Shape: shape, Cells: planted.Cells(shape, 1000, 1)}
	for c := range truth.Cells.Len() {
		truth.Values = append(truth.Values, rippled(truth.Cells.At(c)))
	}
	if miss := measure.Error(out.CP, truth, 1); !s.EndedRough() || out.Method != "spread" || out.Status() != tensor.Approximate || !(miss < 0.01) {
		t.Errorf("%q gives %+v, at an error of %.2g", out.Method, out.Evidence(), miss)
	}
}
