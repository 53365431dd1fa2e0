package cross

import (
	"context"
	"math"

	"github.com/tensordeli/tensordeli/tensor"
)

// roughStart returns a start for a fit to noisy values, from an oversampled
// cross, or nil. A fit needs none once scattered cells number well over the
// root of the tensor's size; with fewer, as at high orders, it finds nothing alone.
func (r *run) roughStart(ctx context.Context) (*tensor.CP, error) {
	noise, rank := r.last.noise(), r.o.Rank
	if noise > 1e-3 && float64(r.budget) >= 15*math.Sqrt(r.shape.Size()) || len(r.last.sigma) == 0 {
		return nil, nil
	}
	g := newGrid(r, balanced(r.shape))
	if rank == 0 {
		rank = min(r.last.distinct()+2, g.highestRank())
	}
	s := sizes{rank*3/2 + 4, 4 + 2*min(2, len(g.layout[depth].modes)/2)}
	for s.slices > 2 && s.side*s.side*s.slices > r.src.Left()/6 {
		s.slices--
	}
	if s.side*s.side*s.slices > r.src.Left()/3 {
		return nil, nil
	}
	g.grow(s)
	if ok, err := g.measure(ctx); !ok || err != nil || g.above(0) == 0 {
		return nil, err
	}
	if r.o.Rank == 0 {
		rank = min(g.lastDrop(), g.highestRank())
	}
	if g.rank = min(rank, len(g.sigma), g.axes[columns].len()); g.rank == 0 {
		return nil, nil
	}
	if open, err := g.fillGaps(g.rank); len(open) > 0 || err != nil {
		return nil, err
	}
	g.floor = noise
	core, _, err := g.decompose(ctx, g.rank)
	if core == nil || err != nil {
		return nil, err
	}
	// Each anchor costs up to P cells, and the fit needs its share too.
	share, crosses := anchorShare(noise, 0), r.src.Left()/r.shape.Parameters(g.rank)
	if crosses < 2 {
		return nil, nil
	} else if crosses < 6 {
		share = 1e-4
	}
	cp, _, err := g.extend(ctx, core, share)
	return cp, err
}

// distinct counts the singular values of a square block that stand out from
// noise, by Gavish and Donoho's threshold of 2.858 times their median.
func (g *grid) distinct() int {
	return g.above(2.858 * g.sigma[len(g.sigma)/2] / g.sigma[0])
}

// lastDrop counts the singular values of a wide block down to their last marked
// drop. Those of noise lie close together there.
func (g *grid) lastDrop() int {
	rank := max(len(g.sigma)-2, 0)
	for rank > 0 && g.sigma[rank-1] < 1.6*g.sigma[rank] {
		rank--
	}
	return rank
}
