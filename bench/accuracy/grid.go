package main

import (
	"context"
	"iter"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/tensor"
)

// A grid is a whole tensor, last index fastest, with NaN where nothing is known.
// Its methods leave it as it is. It is an oracle.
type grid struct {
	shape  tensor.Shape
	values []float64
}

// newGrid returns the tensor that has value(cell) at each cell.
func newGrid(shape tensor.Shape, value func(cell []int32) float64) grid {
	g := grid{shape, make([]float64, int(shape.Size()))}
	for at, cell := range g.cells() {
		g.values[at] = value(cell)
	}
	return g
}

// gridOf returns the tensor of e, with NaN at its gaps.
func gridOf(e *tensor.Entries) grid {
	g := grid{e.Shape, slices.Repeat([]float64{math.NaN()}, int(e.Shape.Size()))}
	for c, v := range e.Values {
		g.values[g.position(e.Cells.At(c))] = v
	}
	return g
}

// cells yields each position with its cell, whose memory it reuses.
func (g grid) cells() iter.Seq2[int, []int32] {
	return func(yield func(int, []int32) bool) {
		cell := make([]int32, len(g.shape))
		for at := 0; at < len(g.values) && yield(at, cell); at++ {
			for k := len(cell) - 1; k >= 0; k-- {
				if cell[k]++; int(cell[k]) < g.shape[k] {
					break
				}
				cell[k] = 0
			}
		}
	}
}

func (g grid) position(cell []int32) int {
	at := 0
	for k, i := range cell {
		at = at*g.shape[k] + int(i)
	}
	return at
}

func (g grid) at(cell []int32) float64 { return g.values[g.position(cell)] }

func (g grid) Read(_ context.Context, cells tensor.Cells, put func(int, []float64) error) error {
	values := make([]float64, cells.Len())
	for c := range values {
		values[c] = g.at(cells.At(c))
	}
	return put(0, values)
}

func (g grid) entries() *tensor.Entries {
	e := &tensor.Entries{Shape: g.shape, Cells: tensor.Cells{Order: len(g.shape)}}
	for at, cell := range g.cells() {
		if v := g.values[at]; !math.IsNaN(v) {
			e.Cells.Index, e.Values = append(e.Cells.Index, cell...), append(e.Values, v)
		}
	}
	return e
}

func (g grid) rms() float64 {
	var squares mean
	for _, v := range g.values {
		squares.add(v * v)
	}
	return math.Sqrt(squares.value())
}

// apply changes each known value.
func (g grid) apply(change func(cell []int32, v float64) float64) grid {
	return newGrid(g.shape, func(cell []int32) float64 {
		if v := g.at(cell); !math.IsNaN(v) {
			return change(cell, v)
		}
		return math.NaN()
	})
}

// where makes a gap of each cell that does not pass keep.
func (g grid) where(keep func(cell []int32) bool) grid {
	return g.apply(func(cell []int32, v float64) float64 {
		if keep(cell) {
			return v
		}
		return math.NaN()
	})
}

// only keeps the cells listed.
func (g grid) only(cells tensor.Cells) grid {
	e := &tensor.Entries{Shape: g.shape, Cells: cells}
	for c := range cells.Len() {
		e.Values = append(e.Values, g.at(cells.At(c)))
	}
	return gridOf(e)
}

// dice makes the random parts of a problem.
type dice struct{ *rand.Rand }

// A law draws the entries of a factor.
type law func(dice) float64

var (
	gaussian law = func(d dice) float64 { return d.NormFloat64() }
	positive law = func(d dice) float64 { return d.Float64() }
	heavy    law = func(d dice) float64 { return math.Exp(1.5 * d.NormFloat64()) }
)

// sum returns the tensor of a CP model, given the entry of each factor.
func sum(shape tensor.Shape, rank int, entry func(k, i, l int) float64) grid {
	factors := make([][]float64, len(shape))
	for k, n := range shape {
		for at := range n * rank {
			factors[k] = append(factors[k], entry(k, at/rank, at%rank))
		}
	}
	z := make([]float64, rank)
	return newGrid(shape, func(cell []int32) float64 {
		copy(z, factors[0][int(cell[0])*rank:])
		for k := 1; k < len(cell); k++ {
			floats.Mul(z, factors[k][int(cell[k])*rank:][:rank])
		}
		return floats.Sum(z)
	})
}

// planted returns a tensor whose component l has the weight (l+1)^−decay.
func (d dice) planted(shape tensor.Shape, rank int, draw law, decay float64) grid {
	return sum(shape, rank, func(k, _, l int) float64 {
		if k > 0 {
			return draw(d)
		}
		return draw(d) * math.Pow(float64(l+1), -decay)
	})
}

// spectra returns samples × emission × excitation, with one peak for each component.
func (d dice) spectra(shape tensor.Shape, rank int) grid {
	var centres, widths [3][]float64
	for k := range centres {
		for l := range rank {
			centres[k] = append(centres[k], 0.15+0.7*(float64(l)+d.Float64())/float64(rank))
			widths[k] = append(widths[k], 0.08+0.08*d.Float64())
		}
	}
	return sum(shape, rank, func(k, i, l int) float64 {
		if k == 0 {
			return 0.2 + d.Float64()
		}
		x := (float64(i)/float64(shape[k]) - centres[k][l]) / widths[k][l]
		return math.Exp(-x * x / 2)
	})
}

// noisy adds Gaussian noise of level times the root mean square.
func (d dice) noisy(g grid, level float64) grid {
	if level == 0 {
		return g
	}
	size := level * g.rms()
	return g.apply(func(_ []int32, v float64) float64 { return v + size*d.NormFloat64() })
}

// relative adds Gaussian noise of level times each value.
func (d dice) relative(g grid, level float64) grid {
	return g.apply(func(_ []int32, v float64) float64 { return v * (1 + level*d.NormFloat64()) })
}

// spoil replaces a share of the values.
func (d dice) spoil(g grid, share float64, outlier func(v float64) float64) grid {
	return g.apply(func(_ []int32, v float64) float64 {
		if d.Float64() < share {
			return outlier(v)
		}
		return v
	})
}

// share keeps each cell with the given probability.
func (d dice) share(g grid, share float64) grid {
	return g.where(func([]int32) bool { return d.Float64() < share })
}

// scatter keeps exactly count cells of a tensor without gaps, by selection sampling.
func (d dice) scatter(g grid, count int) grid {
	left := len(g.values)
	return g.where(func([]int32) bool {
		keep := d.IntN(left) < count
		if left--; keep {
			count--
		}
		return keep
	})
}

// lose drops a share of the groups into which group sorts the cells.
func (d dice) lose(g grid, share float64, group func(cell []int32) [2]int32) grid {
	kept := map[[2]int32]bool{}
	return g.where(func(cell []int32) bool {
		key := group(cell)
		if _, drawn := kept[key]; !drawn {
			kept[key] = d.Float64() >= share
		}
		return kept[key]
	})
}

// fibre groups the cells of order 3 by their fibre along the last mode.
func fibre(cell []int32) [2]int32 { return [2]int32{cell[0], cell[1]} }
