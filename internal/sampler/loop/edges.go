package loop

import (
	"context"

	"github.com/tensordeli/tensordeli/internal/blend"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/tensor"
)

// settleEdges takes free rows that are exact but for some thin indices, buys what can be had at those, and fits again.
// Such indices lie at the edge of the region, where most cells fail. So it takes entries at near indices, and moves them over.
func (l *loop) settleEdges(ctx context.Context, round blend.Round) error {
	const mostRounds, overRank = 16, 3 // times the rank are entries that settle a row, and leave some to test it
	enough, before := overRank*l.out.CP.Rank(), l.src.Entries().Len()
	for range mostRounds {
		e := pattern.Shuffled(l.src.Entries(), l.rng.Uint64())
		wanted := tensor.Cells{Order: len(e.Shape)}
		for k, counts := range pattern.Counts(e) {
			for i, count := range counts {
				if int(count) < enough {
					wanted.Index = append(wanted.Index, movedTo(e, k, int32(i), enough)...)
				}
			}
		}
		cells := l.src.Draw(min(wanted.Len(), l.left()), wanted.Len(), func(cell []int32, _ int) { wanted.Index = wanted.Index[copy(cell, wanted.Index):] })
		if _, err := l.ask(ctx, cells); err != nil {
			return err
		}
		if l.src.Entries().Len() == e.Len() {
			break
		}
	}
	if l.src.Entries().Len() == before {
		return nil
	}
	// The model misses the new entries by far, since it knew nothing there. That must not be taken for their noise.
	if o, usual := l.o.Options, l.fitter; l.out.Outliers == nil {
		o.Loss = fit.Squared
		l.fitter = blend.New(o)
		defer func() { l.fitter = usual }()
	}
	return l.fit(ctx, l.entries(l.src.Entries()), round)
}

// movedTo returns the cells of up to twice count entries near index i of mode k, put at that index.
func movedTo(e *tensor.Entries, k int, i int32, count int) (cells []int32) {
	const reach = 4 // indices; further ones say little about this one
	order := len(e.Shape)
	for step := int32(1); step <= reach; step++ {
		for c := 0; c < e.Len() && len(cells) < 2*count*order; c++ {
			if j := e.Cells.At(c)[k]; j == i-step || j == i+step {
				cells = append(cells, e.Cells.At(c)...)
				cells[len(cells)-order+k] = i
			}
		}
	}
	return cells
}
