package cross

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/direct"
	"github.com/tensordeli/tensordeli/tensor"
)

// A hole is a row of a bundle in which some cell could not be had.
type hole struct {
	*bundle
	index  int
	known  []int // pairs
	values []float64
	tried  int // further pairs
}

func newHole(b *bundle, index int, values []float64) *hole {
	h := &hole{bundle: b, index: index}
	h.add(b.pivots, values)
	return h
}

func (h *hole) add(list []int, values []float64) {
	for at, pair := range list {
		if !math.IsNaN(values[at]) {
			h.known, h.values = append(h.known, pair), append(h.values, values[at])
		}
	}
}

// solve sets the hole's row of the factor, and reports whether its cells settle it.
func (h *hole) solve() (bool, error) {
	if len(h.known) == 0 {
		return false, nil
	}
	var solver direct.RowSolver
	var index []int32
	for _, pair := range h.known {
		i, j := h.places(pair)
		index = append(index, int32(i), int32(j), 0)
	}
	row := h.bundle.values.RawRowView(h.index)
	factors := []*mat.Dense{h.a, h.b, mat.NewDense(1, len(row), row)}
	settled, err := solver.Solve(factors, 2, 0, index, h.values, true)
	if !settled && err == nil {
		clear(row)
		_, err = solver.Solve(factors, 2, 0, index, h.values, false)
	}
	floats.Mul(row, h.scale)
	return settled, err
}

// mend reads each hole at further pairs, twice as many in each round, until it
// is settled. It returns the number of those that have cells but stay unsettled.
func (g *grid) mend(ctx context.Context, holes []*hole) (thin int, err error) {
	const mostRounds = 5
	others := map[*pairs][]int{}
	for round := 0; round < mostRounds && len(holes) > 0; round++ {
		cells, lists := tensor.Cells{Order: len(g.shape)}, make([][]int, len(holes))
		for at, h := range holes {
			if others[h.pairs] == nil {
				order := rand.New(rand.NewPCG(g.o.Seed, uint64(h.axis))).Perm(h.len())
				others[h.pairs] = slices.DeleteFunc(order, func(pair int) bool { return slices.Contains(h.pivots, pair) })
			}
			rest := others[h.pairs][h.tried:]
			lists[at] = rest[:min(len(rest), (max(len(h.scale)-len(h.known), 0)+2)<<round)]
			h.tried += len(lists[at])
			for _, pair := range lists[at] {
				cells.Index = g.appendPair(cells.Index, h.bundle, pair)
				cells.At(cells.Len() - 1)[h.mode] = int32(h.index)
			}
		}
		values, err := g.src.Read(ctx, cells)
		if err != nil {
			return 0, err
		}
		var open []*hole
		for at, h := range holes {
			h.add(lists[at], values)
			values = values[len(lists[at]):]
			settled, err := h.solve()
			if err != nil {
				return 0, err
			}
			// An index with no value in two rounds has none anywhere.
			if !settled && (len(h.known) > 0 || round == 0) {
				open = append(open, h)
			}
		}
		holes = open
	}
	return len(holes), nil
}
