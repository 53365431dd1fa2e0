package fit

import (
	"context"

	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/kernels"
)

// refit converges on the entries now in use. Unless the rank was given, it then
// drops the components that have run off into the gaps, and converges again.
func (t *trial) refit(ctx context.Context) (bool, error) {
	for {
		converged, meanSquare, err := t.converge(ctx)
		if err != nil || t.s.o.Rank > 0 {
			return converged, err
		}
		kept, err := grounded(t.s.p, t.chosen.f, meanSquare)
		if err != nil || len(kept) == 0 || len(kept) == t.chosen.rank() {
			return converged, err
		}
		t.chosen.f = t.chosen.f.Select(kept)
	}
}

// converge also returns the mean squared residual. A ridge that the search chose
// goes on falling if the entries are fitted far better than before, as when
// those added are the ones that settle an exact model.
func (t *trial) converge(ctx context.Context) (converged bool, meanSquare float64, err error) {
	c, p := t.chosen, t.s.p
	redundant := t.s.o.Ridge == nil && 2*p.Shape.Parameters(c.rank()) < p.Len()
	converged, err = descend(ctx, p, c.f, thorough, func(train float64) float64 {
		if meanSquare = train; redundant && train > 0 {
			c.ridge = min(c.ridge, 16*c.strength*train)
		}
		return c.ridge
	})
	return converged, meanSquare, err
}

// grounded lists the components of f but the runaways. A runaway explains little
// of the entries beside their residual, and yet is far larger over the whole
// tensor: it meets a few outliers with the flanks of a spike that stands in the
// gaps, where held-out cells will seldom find it.
func grounded(p *als.Problem, f *als.Factors, meanSquare float64) (kept []int, err error) {
	const little, larger = 3, 3 // ratios of mean squares
	sizes, gram := f.Balance(), make([]float64, f.Rank*f.Rank)
	if err := kernels.Gram(gram, nil, f.Modes, p.Entries().Cells.Index, nil); err != nil {
		return nil, err
	}
	for l, size := range sizes {
		if atEntries := gram[l*f.Rank+l] / float64(p.Len()); atEntries >= little*meanSquare || size*size <= larger*atEntries {
			kept = append(kept, l)
		}
	}
	return kept, nil
}
