package cross

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/direct"
	"github.com/tensordeli/tensordeli/tensor"
)

// components splits the grid, with the finding Solved, into a model of order 3
// in normal form. That is nil for a grid of zeros.
func (g *grid) components(ctx context.Context) (*tensor.CP, Finding, error) {
	const mostTries = 6
	for range mostTries {
		if finding, err := g.findRank(ctx); finding != Solved || err != nil || g.rank == 0 {
			return nil, finding, err
		}
		open, err := g.fillGaps(g.rank)
		if err != nil {
			return nil, Rough, err
		}
		height, width, slices := g.dims()
		if len(open) > 0 {
			g.axes[columns].drop(open)
			g.grow(sizes{max(height, g.rank+4), slices})
			continue
		}
		core, misfit, err := g.decompose(ctx, g.rank)
		if err != nil {
			return nil, Rough, err
		}
		// Where factors have zeros, a few slices may miss components or fail to
		// tell them apart. More of them cost less than a wasted set of fibres.
		more := sizes{0, min(16, g.allowance()/(2*height*width))}
		switch {
		case misfit > 100*g.floor:
			if more = (sizes{min(height, width) * 3 / 2, slices + 2}); !g.hasZeros() {
				return nil, unfit, nil
			}
		case core.Weights[0] > 1e4*mat.Norm(g.values, 2):
			return nil, Smooth, nil // two components cancel to mimic a derivative
		case slices >= more.slices || g.axes[depth].whole() || !hasZeros(core.Factors[depth], 1e3*g.floor):
			return core, Solved, nil
		}
		g.grow(more)
	}
	return nil, unfit, nil
}

func (g *grid) hasZeros() bool { return g.held.Len() > 0 || hasZeros(g.values, 0) }

func hasZeros(a *mat.Dense, level float64) bool {
	for i := range a.RawMatrix().Rows {
		if slices.ContainsFunc(a.RawRowView(i), func(v float64) bool { return math.Abs(v) <= min(level, 1e-6) }) {
			return true
		}
	}
	return false
}

// decompose returns a model of the grid and its relative misfit, which is
// infinite if there is none.
func (g *grid) decompose(ctx context.Context, rank int) (*tensor.CP, float64, error) {
	stack := make([]*mat.Dense, g.axes[depth].len())
	for t := range stack {
		stack[t] = g.slice(t)
	}
	return direct.Split(ctx, stack, g.entries(), rank, max(1e-4, 1e4*g.floor), rand.New(rand.NewPCG(g.o.Seed, 0x70656e63696c)))
}

// entries returns the grid as a tensor of order 3.
func (g *grid) entries() *tensor.Entries {
	height, width, slices := g.dims()
	e := &tensor.Entries{Shape: tensor.Shape{height, width, slices}, Cells: tensor.Cells{Order: 3}, Values: g.values.RawMatrix().Data}
	for at := range e.Values {
		e.Cells.Index = append(e.Cells.Index, int32(at/(width*slices)), int32(at%width), int32(at/width%slices))
	}
	return e
}
