package kernel

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/local"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/tensor"
)

// Reach returns a term that says how far the entries of p reach, or nil if they span the tensor. A smooth model learns
// from them what matters, and cannot know what it has never seen vary: one factor at a time, or a column that follows
// from another. So this process takes every mode to matter. A held-out entry speaks for the cells that it foretells
// as well as that entry, and the entries do not span the tensor where that leaves out a third of the gaps.
func Reach(p *pattern.Pattern, tested []bool, outliers tensor.Cells, o fit.Options) (*local.Term, error) {
	const mostTested, mostGaps, usually, part = 256, 512, 0.95, 1.0 / 3
	aside := cellkey.Set(outliers)
	some := func(held bool) *tensor.Entries {
		return pattern.Shuffled(p.Select(func(c int) bool {
			return tested[c] == held && !math.IsNaN(p.Values[c]) && !aside[cellkey.Of(p.Cells.At(c))]
		}), o.Seed)
	}
	e, others := head(some(true), 0, mostTested), head(some(false), 0, blockSize)
	count, gaps := e.Len(), p.Uniform(mostGaps, o.Seed)
	if count == 0 || gaps.Len() == 0 {
		return nil, nil
	}
	e.Cells.Index, e.Values = slices.Concat(e.Cells.Index, others.Cells.Index), slices.Concat(e.Values, others.Values)
	// It measures where the entries lie, so it has next to no noise or roughness.
	const noise, rough = -12, -4
	theta := start(len(p.Shape), longRate)
	theta[0] = noise
	for k := range p.Shape {
		theta[at(k)+roughAt] = rough
	}
	c, err := condition(newModes(p, o), theta, e)
	if err != nil || c.Process.Scale == 0 {
		return nil, err
	}
	// The entries may be far smoother than this kernel, along the few ways in which they vary. So its scale
	// is not their likeliest, but that at which it varies as much as they do.
	_, _, spread := standardized(e)
	covariance := c.Process.Covariance()
	scale := max(c.Process.Scale, spread/math.Sqrt(covariance[0]-stat.Mean(covariance, nil)))
	floats.Scale(scale/c.Process.Scale, c.stds)
	c.Process.Scale = scale
	t := &local.Term{Share: 1, Trust: 1, Reach: c.Process, Places: c.Places, Log: p.Logarithmic}
	t.Tested, t.Reach.Coefficients = stat.Quantile(usually, stat.Empirical, slices.Sorted(slices.Values(c.stds[:count])), nil), nil
	untested, err := t.Untested(gaps.Index)
	if beyond := len(slices.DeleteFunc(untested, func(std float64) bool { return std == 0 })); err != nil || float64(beyond) < part*float64(gaps.Len()) {
		return nil, err
	}
	return t, nil
}
