package spread

import (
	"context"
	"math/rand/v2"

	"github.com/tensordeli/tensordeli/internal/conclude"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/sampler"
	"github.com/tensordeli/tensordeli/internal/sampler/region"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/tensor"
)

// overRank times the rank are entries that settle a row, and leave some to test it.
const overRank = 3

// settleEdges takes an outcome that is exact but for some thin indices, buys what can
// be had at those, and fits again.
func settleEdges(ctx context.Context, src *source.Source, out *conclude.Outcome, held []bool, r *region.Region, o sampler.Options, rng *rand.Rand) (*conclude.Outcome, error) {
	found, err := feedThin(ctx, src, overRank*out.CP.Rank(), rng)
	if !found || err != nil {
		return out, err
	}
	return fitAll(ctx, src, append(held, make([]bool, src.Entries().Len()-len(held))...), r, o)
}

// feedThin asks for cells at the indices that have fewer than enough entries, until
// they have enough or no more can be had there. It reports whether it found any.
//
// Such indices lie at the edge of the region, where a uniform cell would fail. So it
// takes entries at the nearest indices that have some, and moves them over.
func feedThin(ctx context.Context, src *source.Source, enough int, rng *rand.Rand) (found bool, err error) {
	const mostRounds = 16
	for range mostRounds {
		e := src.Entries()
		var wanted []int32
		for k, counts := range pattern.Counts(e) {
			at := make([][]int, len(counts))
			for _, c := range rng.Perm(e.Len()) {
				at[e.Cells.At(c)[k]] = append(at[e.Cells.At(c)[k]], c)
			}
			for i, count := range counts {
				if int(count) < enough {
					wanted = append(wanted, moved(e, at, k, i, 2*enough)...)
				}
			}
		}
		order, next := len(e.Shape), 0
		cells := src.Draw(min(len(wanted)/order, src.Left()), len(wanted)/order, func(cell []int32, _ int) { next += copy(cell, wanted[next:]) })
		if _, err := src.Read(ctx, src.Affordable(cells)); err != nil || src.Entries().Len() == e.Len() {
			return found, err
		}
		found = true
	}
	return found, nil
}

// moved returns the cells of up to count entries near index i of mode k, put at that
// index. at lists each index's entries.
func moved(e *tensor.Entries, at [][]int, k, i, count int) (cells []int32) {
	const reach = 4 // indices; further ones say little about this one
	for step := 1; step <= reach; step++ {
		for _, j := range []int{i - step, i + step} {
			for c := 0; j >= 0 && j < len(at) && c < min(len(at[j]), count/2) && len(cells) < count*len(e.Shape); c++ {
				cells = append(cells, e.Cells.At(at[j][c])...)
				cells[len(cells)-len(e.Shape)+k] = int32(i)
			}
		}
	}
	return cells
}
