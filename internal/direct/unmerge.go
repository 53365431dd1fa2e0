package direct

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/tensor"
)

// unmerge turns the factors of a core's three axes into rows of the tensor's own
// factors. A column of an axis is the product of one column for each of its modes.
func (s *search) unmerge(ctx context.Context, c *core, factors []*mat.Dense, noise float64) (*partial, error) {
	_, rank := factors[rowAxis].Dims()
	if len(c.modes[sliceAxis]) == 0 {
		factors[rowAxis].Apply(func(_, l int, v float64) float64 { return v * factors[sliceAxis].At(0, l) }, factors[rowAxis])
	}
	p := newPartial(s.e.Shape, rank)
	for axis, modes := range c.modes {
		if len(modes) == 0 {
			continue
		}
		g := group{modes, c.tuples[axis], factors[axis]}
		if !g.isGrid() {
			var err error
			if g, err = s.lengthen(ctx, c, factors, axis, noise); err != nil {
				return nil, err
			}
		}
		hubs := g.hubs()
		lines := g.reach(p.known, hubs[0])
		for l := range rank {
			g.split(p.factors, lines, hubs, l)
		}
	}
	return p, nil
}

// A group is an axis with its factor, which has a row for each tuple.
type group struct {
	modes  []int
	tuples [][]int32
	factor *mat.Dense
}

// isGrid reports whether the tuples are all combinations of their indices.
func (g group) isGrid() bool {
	combinations := 1.0
	for _, k := range g.modes {
		indices := map[int32]bool{}
		for _, cell := range g.tuples {
			indices[cell[k]] = true
		}
		combinations *= float64(len(indices))
	}
	return combinations == float64(len(g.tuples))
}

// lengthen returns an axis with every further tuple that the other two axes
// determine. A journal's tuples are drawn at random and share too few indices to
// be split; its fibres add the tuples that differ from an anchor in one mode.
func (s *search) lengthen(ctx context.Context, c *core, factors []*mat.Dense, axis int, noise float64) (group, error) {
	var axes [3]numbering
	for a, modes := range c.modes {
		for _, cell := range c.tuples[a] {
			axes[a].add(cellkey.Part(cell, modes), -1)
		}
	}
	merged := &tensor.Entries{Cells: tensor.Cells{Order: 3}}
	for entry, v := range s.e.Values {
		var line [3]int32
		cell, inside := s.e.Cells.At(entry), true
		for a, modes := range c.modes {
			if a != axis && inside {
				line[a], inside = axes[a].numbers[cellkey.Part(cell, modes)]
			}
		}
		if inside {
			line[axis] = axes[axis].add(cellkey.Part(cell, c.modes[axis]), entry)
			merged.Cells.Index, merged.Values = append(merged.Cells.Index, line[:]...), append(merged.Values, v)
		}
	}
	for _, n := range axes {
		merged.Shape = append(merged.Shape, len(n.firsts))
	}
	_, rank := factors[axis].Dims()
	p := newPartial(merged.Shape, rank)
	for a, f := range factors {
		p.factors[a].Copy(f)
		for line := range c.side(a) {
			p.known[a][line] = true
		}
	}
	if _, err := newFront(p, merged, s.scale, noise).solveMode(ctx, axis, rank); err != nil {
		return group{}, err
	}

	g, rows := group{modes: c.modes[axis], tuples: slices.Clone(c.tuples[axis])}, []float64(nil)
	for line, entry := range axes[axis].firsts {
		if !p.known[axis][line] {
			continue
		}
		if rows = append(rows, p.factors[axis].RawRowView(line)...); entry >= 0 {
			g.tuples = append(g.tuples, s.e.Cells.At(int(entry)))
		}
	}
	g.factor = mat.NewDense(len(g.tuples), rank, rows)
	return g, nil
}

// hubs returns the tuples that have about the most neighbours, which differ from
// them in one mode. In a grid that is all of them.
func (g group) hubs() []int {
	neighbours := make([]int, len(g.tuples))
	for _, k := range g.modes {
		along := func(cell []int32) uint64 { return cellkey.Part(cell, g.modes) - cellkey.Part(cell, []int{k}) }
		counts := map[uint64]int{}
		for _, cell := range g.tuples {
			counts[along(cell)]++
		}
		for line, cell := range g.tuples {
			neighbours[line] += counts[along(cell)] - 1
		}
	}
	most := slices.Max(neighbours)
	return linesWhere(len(neighbours), func(line int) bool { return 10*neighbours[line] >= 9*most })
}

// reach marks as known the indices of the root, and of each tuple that brings
// only one new index. It returns those tuples.
func (g group) reach(known [][]bool, root int) (lines []int) {
	taken := make([]bool, len(g.tuples))
	take := func(line int) {
		taken[line], lines = true, append(lines, line)
		for _, k := range g.modes {
			known[k][g.tuples[line][k]] = true
		}
	}
	take(root)
	for before := 0; len(lines) > before; {
		before = len(lines)
		for line, cell := range g.tuples {
			fresh := 0
			for _, k := range g.modes {
				if !known[k][cell[k]] {
					fresh++
				}
			}
			if !taken[line] && fresh <= 1 {
				take(line)
			}
		}
	}
	return lines
}

// split sets column l of the modes' factors so that their product at each of the
// given tuples is the group's. It is rank-one ALS from the strongest hub alone,
// which is exact in one sweep on a grid or a star, zeros or not.
func (g group) split(factors []*mat.Dense, lines, hubs []int, l int) {
	values, strongest := mat.Col(nil, l, g.factor), hubs[0]
	for _, line := range hubs {
		if math.Abs(values[line]) > math.Abs(values[strongest]) {
			strongest = line
		}
	}
	for _, k := range g.modes {
		factors[k].Set(int(g.tuples[strongest][k]), l, 1)
	}
	for step := range len(g.modes) * min(len(g.modes), 4) {
		mode, sums := g.modes[step%len(g.modes)], map[int32][2]float64{}
		for _, line := range lines {
			z, cell := 1.0, g.tuples[line]
			for _, k := range g.modes {
				if k != mode {
					z *= factors[k].At(int(cell[k]), l)
				}
			}
			sum := sums[cell[mode]]
			sums[cell[mode]] = [2]float64{sum[0] + z*values[line], sum[1] + z*z}
		}
		for i, sum := range sums {
			if sum[1] > 0 {
				factors[mode].Set(int(i), l, sum[0]/sum[1])
			}
		}
	}
}
