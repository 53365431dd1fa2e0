package blend

import (
	"context"
	"math"
	"slices"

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
	means, stds := slices.Repeat([]float64{math.NaN()}, cells.Len()), make([]float64, cells.Len())
	m, _, err := first.Model(e, o.Smooth)
	if err == nil && m != nil && m.Variance != nil {
		if means, err = m.Predict(cells); err == nil {
			stds, err = m.Std(cells)
		}
	}
	if err != nil {
		return nil, err
	}
	limited := cellkey.Set(cells)
	all := e.Select(func(c int) bool { return !limited[cellkey.Of(e.Cells.At(c))] })
	for c, limit := range e.Limits {
		guess := limit.Value
		if !math.IsNaN(means[c]) {
			guess, _ = law.Beyond(means[c], stds[c], limit.Value, limit.Above)
		}
		all.Cells.Index, all.Values = append(all.Cells.Index, limit.Cell...), append(all.Values, guess)
	}
	second, err := New(o).Fit(ctx, all, Round{guessed: len(e.Limits)})
	if second == nil || second.CP == nil {
		return first, err
	}
	return second, err
}
