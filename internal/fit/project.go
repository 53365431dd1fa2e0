package fit

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/tensor"
)

// Project runs the loop on new rows of one mode, with the other factors of cp
// frozen. The new rows have the mean of the old ones, and at least their spread.
// A given ridge applies as it did to those: to values of mean square 1, and to
// components with one norm in all modes.
//
// The posterior's CP has the weights and the other factors of cp itself.
func Project(ctx context.Context, cp *tensor.CP, mode int, e *tensor.Entries, keep func(int) bool, o Options) (*learner.Posterior, error) {
	scale, balanced, units, err := balance(cp, mode)
	if err != nil {
		return nil, err
	}
	o.Unordered = true
	l, err := newLearner(als.NewScaled(e, scale, keep, o.Threads, o.NonNeg), o)
	if err != nil {
		return nil, err
	}
	old := newAxis(cp.Shape()[mode], nil)
	old.barred = true
	l.last, l.known = mode, learnPrior(balanced[mode], nil, old)
	f := als.NewFactors(e.Shape, cp.Rank())
	for k, x := range balanced {
		if k != mode {
			f.Modes[k].Copy(x)
		}
	}
	// Least squares shows how far out the new rows lie, and how noisy they are.
	if _, err := l.p.SolveMode(ctx, f.Modes, mode, als.Ridge(f, 0)[mode], nil); err != nil {
		return nil, err
	}
	l.best = l.modelOf(f)
	if err := l.refit(ctx); err != nil {
		return nil, err
	}
	post, err := l.Posterior(ctx, learner.FinalDraws)
	if err != nil {
		return nil, err
	}
	post.CP = &tensor.CP{Weights: cp.Weights, Factors: slices.Clone(cp.Factors)}
	post.CP.Factors[mode] = dense.ScaledColumns(l.best.f.Modes[mode], units)
	for _, draw := range post.Variance.Draws {
		draw[mode] = dense.ScaledColumns(draw[mode], units)
	}
	return post, post.CP.Validate()
}

// balance returns the root mean square of cp, and factors of cp over that in which
// each component has one norm. A row of the given mode, times units, is one of cp's.
func balance(cp *tensor.CP, mode int) (scale float64, balanced []*mat.Dense, units []float64, err error) {
	if normal := cp.Normalized(); normal != nil {
		_, norm := measure.Cosines(normal)
		scale = normal.Weights[0] * max(norm, 1e-8) / math.Sqrt(cp.Shape().Size())
	}
	if !(scale > 0 && scale <= math.MaxFloat64) {
		return 0, nil, nil, errors.New("the model is zero or overflows; there is nothing to project onto")
	}
	weights, order := slices.Clone(cp.Weights), len(cp.Factors)
	for k, factor := range cp.Factors {
		unit, norms := dense.UnitColumns(factor)
		if floats.Mul(weights, norms); k == mode {
			units = norms
		}
		balanced = append(balanced, unit)
	}
	sizes, signed := make([]float64, len(weights)), make([]float64, len(weights))
	for c, w := range weights {
		sizes[c] = math.Pow(math.Abs(w)/scale, 1/float64(order))
		if signed[c], units[c] = math.Copysign(sizes[c], w), units[c]/sizes[c]; w == 0 {
			units[c] = 0
		}
	}
	for k, unit := range balanced {
		if balanced[k] = dense.ScaledColumns(unit, sizes); k == (mode+1)%order {
			balanced[k] = dense.ScaledColumns(unit, signed)
		}
	}
	return scale, balanced, units, nil
}
