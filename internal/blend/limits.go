package blend

import (
	"context"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/law"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/tensor"
)

// withLimits fits entries with limits in two rounds. Left out, those would leave only the values on one side. So in the
// second round each counts as an entry: the mean beyond its limit, by the model of the first.
func withLimits(ctx context.Context, e *tensor.Entries, o fit.Options) (*Outcome, error) {
	first, err := New(o).Fit(ctx, e, Round{})
	if err != nil {
		return first, err
	}
	cells := tensor.Cells{Order: len(e.Shape)}
	for _, limit := range e.Limits {
		cells.Index = append(cells.Index, limit.Cell...)
	}
	guesses, likeliest := make([]float64, len(e.Limits)), math.Inf(-1)
	for c, limit := range e.Limits {
		guesses[c] = limit.Value
	}
	m, _, err := first.Model(e, o.Smooth)
	if err != nil {
		return nil, err
	}
	// No fold is like the cells beyond a limit. So the limits themselves say whether the components alone foretell them better.
	for _, m := range []*tensor.Model{m, m.LowRank()} {
		if own, likelihood := beyond(m, cells, e.Limits); likelihood > likeliest {
			guesses, likeliest = own, likelihood
		}
	}
	limited := cellkey.Set(cells)
	all := e.Select(func(c int) bool { return !limited[cellkey.Of(e.Cells.At(c))] })
	for c, limit := range e.Limits {
		all.Cells.Index, all.Values = append(all.Cells.Index, limit.Cell...), append(all.Values, guesses[c])
	}
	second, err := New(o).Fit(ctx, all, Round{guessed: len(e.Limits)})
	if second == nil || second.CP == nil {
		return first, err
	}
	return second, err
}

// beyond returns a model's means beyond some limits, and the logarithm of the chance that it gives them. That is −∞ if there is no model.
func beyond(m *tensor.Model, cells tensor.Cells, limits []tensor.Limit) (means []float64, likelihood float64) {
	const least = 1e-6 // the chance of one limit, however far the model is from it
	means, err := m.Predict(cells)
	stds, failed := m.Std(cells)
	if err != nil || failed != nil {
		return nil, math.Inf(-1)
	}
	for c, limit := range limits {
		if math.IsNaN(means[c]) {
			means[c] = limit.Value
			continue
		}
		chance := distuv.Normal{Mu: means[c], Sigma: stds[c] + math.SmallestNonzeroFloat64}.CDF(limit.Value)
		if limit.Above {
			chance = 1 - chance
		}
		likelihood += math.Log(chance + least)
		means[c], _ = law.Beyond(means[c], stds[c], limit.Value, limit.Above)
	}
	return means, likelihood
}
