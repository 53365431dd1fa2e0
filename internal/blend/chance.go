package blend

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/internal/learner/kernel"
	"github.com/tensordeli/tensordeli/internal/learner/sweeps"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/tensor"
)

// Chance returns a rough model of entries that are 0 or 1, without a variance. It is nil if that explains little of them,
// or if the zeros are too few to be worth avoiding.
func Chance(ctx context.Context, e *tensor.Entries, given fit.Options) (*tensor.Model, error) {
	const (
		highestRank      = 8 // draws a simplex or a few blocks well enough
		roughly          = 0.05
		few              = 512 // entries, for which a Gaussian process is quick
		little           = 0.9
		fewZeros, fewest = 0.03, 3
	)
	if share := stat.Mean(e.Values, nil); share > 1-max(fewZeros, fewest/float64(e.Len())) || !(share > 0) {
		return nil, nil
	}
	p := pattern.New(e, allModes(e.Shape))
	o := onPattern(p, fit.Options{MaxRank: highestRank, Enough: roughly, Loss: fit.Squared, Smooth: given.Smooth, Unordered: given.Unordered, Threads: given.Threads, Seed: given.Seed})
	var l learner.Learner = sweeps.New(nil, o)
	if e.Len() <= few || p.Runs() {
		l = kernel.New(o)
	}
	post, err := l.Fit(ctx, learner.Task{Pattern: p})
	if err != nil || post.Empty() || post.Residual > little*stat.PopStdDev(e.Values, nil) {
		return nil, err
	}
	m := &tensor.Model{CP: tensor.CP{Weights: []float64{1}, Factors: p.Ones()}}
	if post.CP != nil {
		m.CP = *post.CP
	} else {
		m.Local = &tensor.Local{Term: new(*post.Local)}
		m.Local.Term.Places = p.Expand(post.Local.Places)
	}
	m.Factors = p.Expand(m.Factors)
	return m, nil
}

// regionOf returns the model of where a table's runs have a value, or nil.
func regionOf(ctx context.Context, e *tensor.Entries, o fit.Options) (*tensor.Model, error) {
	if len(o.Smooth) == 0 || !slices.ContainsFunc(e.Values, math.IsNaN) {
		return nil, nil
	}
	had := &tensor.Entries{Shape: e.Shape, Modes: e.Modes, Cells: e.Cells, Values: make([]float64, e.Len())}
	for c, v := range e.Values {
		if !math.IsNaN(v) {
			had.Values[c] = 1
		}
	}
	if p := pattern.New(had, o.Smooth); !p.Runs() || p.Fills() {
		return nil, nil
	}
	return Chance(ctx, had, o)
}
