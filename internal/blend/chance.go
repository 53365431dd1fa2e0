package blend

import (
	"context"

	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/internal/learner/kernel"
	"github.com/tensordeli/tensordeli/internal/learner/sweeps"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/tensor"
)

// Chance returns a rough model of entries that are 0 or 1, without a variance. It is nil if that explains little of them.
func Chance(ctx context.Context, e *tensor.Entries, given fit.Options) (*tensor.Model, error) {
	const (
		highestRank = 8 // draws a simplex or a few blocks well enough
		roughly     = 0.05
		few         = 512 // entries, for which a Gaussian process is quick
		little      = 0.9
	)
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
