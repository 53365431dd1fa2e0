package cross

import (
	"context"
	"math"

	"github.com/tensordeli/tensordeli/tensor"
)

// Sparse reports whether so many scattered cells are too few for a fit to find
// components without a start. It needs well over the root of the tensor's size,
// which at high orders is far more than P.
func Sparse(shape tensor.Shape, cells int) bool {
	return float64(cells) < 15*math.Sqrt(shape.Size())
}

// roughStart returns a start for a fit to noisy values, from an oversampled
// cross, or nil.
func (r *run) roughStart(ctx context.Context) (*tensor.CP, error) {
	noise, rank := r.last.noise(), r.o.Rank
	if noise > 1e-5 && !Sparse(r.shape, r.budget) || len(r.last.sigma) == 0 {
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
	if cells := s.side * s.side * s.slices; cells > r.src.Left()/3 || cells+r.shape.Parameters(rank) > r.src.Left() {
		return nil, nil
	}
	g.grow(s)
	if ok, err := g.measure(ctx); !ok || err != nil || g.above(0) == 0 {
		return nil, err
	}
	if r.o.Rank == 0 {
		rank = min(g.aboveNoise(), g.highestRank())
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

// aboveNoise counts the singular values of a wide block down to the last that
// is too large for noise. Those of h×w noise lie between √w − √h and √w + √h
// times its deviation.
func (g *grid) aboveNoise() int {
	_, width := g.values.Dims()
	height := len(g.sigma)
	for rank := height - 3; rank > 0; rank-- {
		h, w := math.Sqrt(float64(height-rank)), math.Sqrt(float64(max(width, height+1)-rank))
		if g.sigma[rank-1] > 1.6*g.sigma[rank] || g.sigma[rank-1]*(w-h) > 1.1*(w+h)*g.sigma[height-1] {
			return rank
		}
	}
	return 0
}
