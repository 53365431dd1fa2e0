package deli_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/oracle"
	"github.com/tensordeli/tensordeli/tensor"
)

// The largest of several stresses has kinks, at which a smooth model errs alike over a whole region.
func TestTheRangeOfAChanceHoldsOnAKink(t *testing.T) {
	stress := func(x, y, z float64) float64 { return max(math.Abs(x-y), (x+z)/2, 0.8*y*z+0.1) }
	rng, truths := rand.New(rand.NewPCG(1, 2)), make([]float64, 200_000)
	for i := range truths {
		truths[i] = stress(0.5+0.1*rng.NormFloat64(), 0.5+0.1*rng.NormFloat64(), 0.5+0.1*rng.NormFloat64())
	}
	slices.Sort(truths)
	mode, _ := tensor.Continuous("", tensor.Linear, 0, 1)
	at, in := mode.Numbers(), tensor.Input{Law: tensor.Normal, A: 0.5, B: 0.1}
	solver := oracle.Func(func(_ context.Context, c []int32) (float64, error) { return stress(at[c[0]], at[c[1]], at[c[2]]), nil })
	result, err := deli.Sample(t.Context(), slices.Repeat(tensor.Shape{len(at)}, 3), solver, &deli.SampleSettings{Budget: 60, Modes: []tensor.Mode{mode, mode, mode}})
	if err != nil {
		t.Fatal(err)
	}
	for _, chance := range []float64{0.02, 0.3} {
		threshold := truths[int((1-chance)*float64(len(truths)))]
		p, err := deli.Propagate(t.Context(), result.Model, &deli.PropagateSettings{Inputs: map[int]tensor.Input{0: in, 1: in, 2: in}, Above: &threshold})
		if err != nil {
			t.Fatal(err)
		}
		t.Logf("for a true %v, got %v in %v", chance, *p.Probability, p.ProbabilityRange)
		if p.ProbabilityRange[0] > chance || p.ProbabilityRange[1] < chance || p.ProbabilityRange[1] == 1 {
			t.Error("the range misses it, or says nothing")
		}
	}
}

func TestSettingsOfDecisionsAreChecked(t *testing.T) {
	m := planted.Formula([]tensor.Mode{planted.Range("x", 0, 1), planted.Range("y", 0, 1)}, planted.Product{math.Exp, math.Cos})
	for _, s := range []*deli.OptimumSettings{nil, {}, {Goal: 7}, {Goal: deli.GoalMin, Top: -1}, {Goal: deli.GoalMin, GoalOutput: 1}} {
		if _, err := deli.Optimum(t.Context(), m, s); !errors.Is(err, deli.ErrSetting) {
			t.Errorf("%+v gives %v", s, err)
		}
	}
	if _, err := deli.Estimate(tensor.Shape{9, 9}, &deli.SampleSettings{Goal: deli.GoalMin, Tol: 0.1}); !errors.Is(err, deli.ErrSetting) {
		t.Errorf("a goal with a tolerance gives %v", err)
	}
	for _, s := range []*deli.PropagateSettings{{Above: new(1.0), Below: new(0.0)}, {Below: new(math.NaN())}, {Output: -1}} {
		if _, err := deli.Propagate(t.Context(), m, s); !errors.Is(err, deli.ErrSetting) {
			t.Errorf("%+v gives %v", s, err)
		}
	}
}
