package cross

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/tensor"
)

// findRank enlarges the grid until it loses rank, and then adds slices. The
// finding is Solved if the grid is ready to be split into g.rank components.
func (g *grid) findRank(ctx context.Context) (Finding, error) {
	for {
		if ok, err := g.measure(ctx); !ok || err != nil {
			return Rough, err
		}
		g.findFloor()
		g.rank = g.above(g.floor)
		height, width, _ := g.dims()
		switch {
		case g.gaps && g.rank == len(g.sigma) && g.rank < height && g.widen():
		case len(g.sigma) == 0:
			return Rough, nil
		case g.decays() && len(g.layout[depth].modes) <= 1:
			return Smooth, nil
		case g.lowToTolerance():
			return Smooth, nil
		case float64(g.rank) > g.layout.capacity():
			return unfit, nil
		case g.rank > g.highestRank():
			return g.giveUp(), nil
		case g.rank >= height && !g.axes[rows].whole() || g.rank >= width && !g.axes[columns].whole():
			if g.looksNoisy() || !g.enlarge() {
				return g.giveUp(), nil
			}
		case g.deep || g.rank == 0 || g.layout[depth].size == 1 && !g.gaps:
			return Solved, nil
		default:
			if ok, err := g.deepen(); !ok || err != nil {
				return g.giveUp(), err
			}
		}
	}
}

// above counts the singular values above a share of the largest.
func (g *grid) above(share float64) (count int) {
	for count < len(g.sigma) && g.sigma[count] > share*g.sigma[0] {
		count++
	}
	return count
}

// findFloor raises the floor if the singular values drop to a low plateau, as
// those of rounded values do. Weak components make a plateau too, so it has to
// be long unless the tolerance, the digits or the given rank explain it.
func (g *grid) findFloor() {
	const highest, drop, flat = 1e-4, 20, 30
	s := g.sigma
	for r := g.above(highest); g.floor == rounding && r > 0 && r+3 <= len(s) && s[r] > 1e-14*s[0]; r++ {
		level, length := s[r]/s[0], len(s)-r
		plateau := s[r-1] >= drop*s[r] && s[r] <= 4*s[r+1] && s[r] <= flat*s[r+length/2]
		ignorable := level <= max(g.o.Tol, g.step) || r == g.o.Rank || length >= 12
		if plateau && (level <= 1e-9 || ignorable && g.above(rounding) == len(s)) {
			g.floor = max(rounding, 8*level)
		}
	}
}

// steepestRank is the highest at which a steep fall of the singular values marks a
// smooth function. More components may be as nearly dependent in a grid by chance.
const steepestRank = 12

// decays reports whether the singular values sink into rounding with no gap, as
// those of a smooth function do. Theirs fall ever faster, so the last step may be long.
func (g *grid) decays() bool {
	if g.floor > rounding || g.rank <= 3 || g.rank == len(g.sigma) {
		return false
	}
	const low = 1e-8
	steep := g.rank <= steepestRank && g.above(1e3*low) < g.above(low) && g.above(low) < g.rank
	return g.stepwise(g.rank-1, g.rank) || steep && g.stepwise(0, g.above(low)-1)
}

// sinksIntoNoise reports whether a few singular values fall steeply to a raised
// floor, as those of a rounded smooth function do. Weak components look the same,
// so it is asked only once a direct solve has failed.
func (g *grid) sinksIntoNoise() bool {
	return g.floor > rounding && g.rank >= 3 && g.rank <= steepestRank && g.above(1e-3) < g.rank && g.stepwise(0, g.rank-1)
}

// stepwise reports whether there is no gap between two of the singular values.
func (g *grid) stepwise(first, last int) bool {
	const gap = 1e3
	for r := first; r < last; r++ {
		if g.sigma[r] >= gap*g.sigma[r+1] {
			return false
		}
	}
	return true
}

// lowToTolerance reports whether a grid of full rank has a low one but for what
// the caller is content to lose. Finding the exact rank would then be waste. At
// high orders, components that change sign may only be weak in this slice.
func (g *grid) lowToTolerance() bool {
	low := g.rank == len(g.sigma) && g.o.Rank == 0 && g.above(g.o.Tol/30) <= min(len(g.sigma)/2, 6)
	return low && (len(g.layout[depth].modes) <= 2 || mat.Min(g.values)*mat.Max(g.values) >= 0)
}

// looksNoisy reports whether a few singular values stand well above a long tail
// that is as even as that of noise. One alone does not count: it may be the mean
// of a positive tensor of high rank.
func (g *grid) looksNoisy() bool {
	count := g.distinct()
	return !g.deep && len(g.sigma) >= max(24, 4*count) && count >= 2 && g.sigma[count-1] >= 4*g.sigma[count]
}

// noise estimates the noise level from the smallest singular values.
func (g *grid) noise() float64 {
	if g.floor > rounding {
		return g.floor / 8
	}
	if len(g.sigma) == 0 || g.sigma[0] == 0 {
		return 1
	}
	if g.rank < len(g.sigma) {
		return rounding
	}
	return g.sigma[len(g.sigma)*3/4] / g.sigma[0]
}

// giveUp names a grid whose rank is out of reach. It is smooth if its singular
// values get low step by step.
func (g *grid) giveUp() Finding {
	const low = 1e-5
	if g.stepwise(0, g.rank-1) && g.floor == rounding && g.noise() < low && g.above(low) < g.rank {
		return Smooth
	}
	return Rough
}

// highestRank is the highest that the caller allows and the budget pays for.
func (g *grid) highestRank() int {
	if g.o.Rank > 0 {
		return g.o.Rank
	}
	rank := tensor.MaxRank
	if g.o.MaxRank > 0 {
		rank = g.o.MaxRank
	}
	for rank > 1 && g.shape.Parameters(rank) > g.budget {
		rank--
	}
	return rank
}

// allowance is the most cells for a grid. One that has never lost rank may be of
// noisy data, on which its cells are nearly wasted, so it gets a small share;
// unless its singular values are so even that no fit of lower rank could help.
func (g *grid) allowance() int {
	lost := g.rank < len(g.sigma) || g.deep
	if lost || g.o.Rank > 0 || len(g.sigma) > 0 && g.sigma[0] < 12*g.sigma[len(g.sigma)/2] {
		return g.budget / 2
	}
	return max(150, min(g.budget/10, max(4096, g.budget/50)))
}

// enlarge adds rows and columns, or reports false if the allowance is spent.
func (g *grid) enlarge() bool {
	height, width, slices := g.dims()
	side := max(g.rank+2, min(nextSide(g.shape, g.rank, g.budget), g.highestRank()+3))
	cells := func(side int) float64 {
		return min(float64(max(side, height)), g.layout[rows].size) * min(float64(max(side, width)), g.layout[columns].size) * float64(slices)
	}
	for side > g.rank && cells(side) > float64(g.allowance()) {
		side--
	}
	g.grow(sizes{side, slices})
	return side > g.rank
}

// widen looks for more columns without gaps, or reports false if it cannot.
func (g *grid) widen() bool {
	height, width, slices := g.dims()
	if 2*height*width*slices > g.allowance() {
		return false
	}
	if g.axes[columns].grow(width + max(4, width/2)); g.axes[columns].len() == width {
		g.axes[depth].grow(slices + 1)
	}
	return g.axes[columns].len() > width || g.axes[depth].len() > slices
}

// deepen keeps the most independent rows and columns, and adds slices. It
// reports false if the allowance does not pay for that.
func (g *grid) deepen() (bool, error) {
	height, width, slices := g.dims()
	s := finalSizes(g.layout, g.rank, height*width, slack(g.shape, g.rank, g.budget))
	if g.rank == len(g.sigma) && g.layout[depth].size > 1 {
		// A whole side may be hiding a higher rank, or noise; a few slices tell.
		if s.slices = min(s.slices, 3); height*width*s.slices > max(g.allowance(), 256) {
			return false, nil
		}
	}
	if g.gaps {
		s = sizes{max(s.side, g.rank+4), max(s.slices, 4)}
	} else if slices == 1 {
		if err := g.trim(); err != nil {
			return false, err
		}
	}
	g.grow(s)
	g.deep = true
	return true, nil
}

// trim sets aside all but the pivot rows and columns of a lone slice.
func (g *grid) trim() error {
	pivotRows, _, err := blas.PivotRows(dense.Columns(g.left, g.rank))
	if err != nil {
		return err
	}
	pivotColumns, _, err := blas.PivotRows(dense.Columns(g.right, g.rank))
	if err != nil {
		return err
	}
	g.axes[rows].keep(pivotRows)
	g.axes[columns].keep(pivotColumns)
	return nil
}

// anchorShare is how weak a component may be at the point through which its
// fibres run, against its strongest point. The noise grows by the inverse.
func anchorShare(floor float64, repairs int) float64 {
	if floor == rounding {
		return min(1e-4*math.Pow(10, float64(repairs)), 0.01)
	}
	return min(0.1, 10*math.Sqrt(floor))
}
