package learner_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/internal/learner/kernel"
	"github.com/tensordeli/tensordeli/internal/learner/poly"
	"github.com/tensordeli/tensordeli/internal/learner/sweeps"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// This suite holds every learner to the same contract, on a tensor that suits them all.

const noise, count, held = 0.02, 300, 50

var shape = tensor.Shape{12, 11, 10}

func each(t *testing.T, test func(t *testing.T, fresh func(fit.Options) learner.Learner)) {
	for name, fresh := range map[string]func(fit.Options) learner.Learner{
		"sweeps":     func(o fit.Options) learner.Learner { return sweeps.New(nil, o) },
		"polynomial": func(o fit.Options) learner.Learner { return poly.New(o) },
		"kernel":     func(o fit.Options) learner.Learner { return kernel.New(o) },
	} {
		t.Run(name, func(t *testing.T) { test(t, fresh) })
	}
}

func truth(cell []int32) float64 {
	x, y, z := float64(cell[0])/11, float64(cell[1])/10, float64(cell[2])/9
	return math.Exp(x-y)*(1+z) + math.Sin(3*y)
}

// measured returns every cell in a random order, with noise, times a unit.
func measured(seed uint64, unit float64) *tensor.Entries {
	e, rng := &tensor.Entries{Shape: shape, Cells: planted.Cells(shape, math.MaxInt, seed)}, rand.New(rand.NewPCG(seed, 1))
	for c := range e.Cells.Len() {
		e.Values = append(e.Values, unit*(truth(e.Cells.At(c))+noise*rng.NormFloat64()))
	}
	return e
}

// taskOf shows the first entries of all, and holds out the first of those.
func taskOf(all *tensor.Entries) learner.Task {
	t := learner.Task{Pattern: pattern.New(all.Select(func(c int) bool { return c < count }), nil), Held: make([]bool, count)}
	copy(t.Held, slices.Repeat([]bool{true}, held))
	return t
}

// beliefs returns those at all cells after the last of some tasks.
func beliefs(t *testing.T, l learner.Learner, all *tensor.Entries, tasks ...learner.Task) (post *learner.Posterior, at learner.Beliefs) {
	t.Helper()
	var err error
	for _, task := range tasks {
		if post, err = l.Fit(t.Context(), task); err != nil || post.Empty() {
			t.Fatalf("no model: %v", err)
		}
	}
	if at, err = post.At(all.Cells); err != nil {
		t.Fatal(err)
	}
	return post, at
}

// miss returns the root mean square miss of the truth at the gaps, and that of the measurements in standard deviations.
func miss(all *tensor.Entries, at learner.Beliefs, unit float64) (rms, z float64) {
	gaps := math.Sqrt(float64(all.Len() - count))
	for c := count; c < all.Len(); c++ {
		rms = math.Hypot(rms, (at.Values[c]/unit-truth(all.Cells.At(c)))/gaps)
		z = math.Hypot(z, (at.Values[c]-all.Values[c])/math.Hypot(at.Noise[c], at.Own[c])/gaps)
	}
	return rms, z
}

func TestALearnerFindsTheTruthUnderNoiseInAnyUnit(t *testing.T) {
	each(t, func(t *testing.T, fresh func(fit.Options) learner.Learner) {
		for seed, unit := range []float64{1, 1e-150, 1e150} {
			all := measured(uint64(seed), unit)
			task := taskOf(all)
			post, at := beliefs(t, fresh(fit.Options{}), all, task, learner.Task{Pattern: task.Pattern})
			if rms, z := miss(all, at, unit); !(rms < noise && z > 0.6 && z < 1.6) || post.Outliers.Len() > 0 {
				t.Errorf("unit %g: off by %.2g, and by %.2g standard deviations; %d outliers", unit, rms, z, post.Outliers.Len())
			}
			if values, err := post.Values(all.Cells); err != nil || !slices.Equal(values, at.Values) {
				t.Errorf("unit %g: the values differ with and without their deviations (%v)", unit, err)
			}
		}
	})
}

func TestALearnerDoesNotSeeTheHeldEntriesOrTheThreads(t *testing.T) {
	each(t, func(t *testing.T, fresh func(fit.Options) learner.Learner) {
		all := measured(1, 1)
		_, want := beliefs(t, fresh(fit.Options{Threads: 1}), all, taskOf(all))
		for c := range held {
			all.Values[c] *= -3
		}
		if _, got := beliefs(t, fresh(fit.Options{Threads: 3}), all, taskOf(all)); !floats.EqualApprox(got.Values, want.Values, noise/4) {
			t.Error("the values differ")
		}
	})
}

func TestALearnerSetsABadEntryAsideAndNamesIt(t *testing.T) {
	each(t, func(t *testing.T, fresh func(fit.Options) learner.Learner) {
		for seed, wrong := range []float64{0, -999, 1e30} {
			all, bad := measured(uint64(seed), 1), held+7
			all.Values[bad] = wrong
			post, at := beliefs(t, fresh(fit.Options{}), all, taskOf(all))
			if rms, _ := miss(all, at, 1); !(rms < 1.5*noise) || !slices.Equal(post.Outliers.Index, all.Cells.At(bad)) {
				t.Errorf("with %g at %v: off by %.2g, and the outliers are %v", wrong, all.Cells.At(bad), rms, post.Outliers.Index)
			}
		}
	})
}

func TestALearnerGivesWayToAnInterrupt(t *testing.T) {
	each(t, func(t *testing.T, fresh func(fit.Options) learner.Learner) {
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		if _, err := fresh(fit.Options{}).Fit(ctx, taskOf(measured(1, 1))); !errors.Is(err, context.Canceled) {
			t.Errorf("the error is %v", err)
		}
	})
}
