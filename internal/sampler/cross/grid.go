package cross

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/base/digits"
	"github.com/tensordeli/tensordeli/tensor"
)

// A grid is the small dense tensor where the points of three axes meet.
type grid struct {
	*run
	layout layout
	axes   [3]*axis

	// values has a row for each of the grid's, and the slices side by side. It
	// is divided by scale, and has NaN at the gaps until they are filled.
	values *mat.Dense
	scale  float64
	gaps   bool
	step   float64 // relative, between the numbers that the oracle can give; 0 if they are dense

	// The SVD of the columns of values that have no gap.
	left, right *mat.Dense
	sigma       []float64

	floor float64 // singular values below this share of the largest are noise
	rank  int
	deep  bool // the rank has been found once, and slices added

	taken map[[3]int]bool // the fibres and anchors of earlier models
}

// rounding is the floor for values that are as exact as a float can hold.
const rounding = 1e-12

func newGrid(r *run, l layout) *grid {
	g := &grid{run: r, layout: l, floor: rounding, taken: map[[3]int]bool{}}
	for i := range l {
		g.axes[i] = newAxis(r.shape, l[i], r.o.Seed)
	}
	g.grow(sizes{firstSide(r.shape, r.o.Rank, r.budget), 1})
	return g
}

func (g *grid) grow(s sizes) {
	g.axes[rows].grow(s.side)
	g.axes[columns].grow(s.side)
	g.axes[depth].grow(s.slices)
}

func (g *grid) dims() (height, width, slices int) {
	return g.axes[rows].len(), g.axes[columns].len(), g.axes[depth].len()
}

// include makes some cells part of the grid.
func (g *grid) include(cells tensor.Cells) {
	for c := range cells.Len() {
		for _, a := range g.axes {
			a.include(cells.At(c))
		}
	}
}

// slice returns a view of one slice.
func (g *grid) slice(t int) *mat.Dense {
	height, width, _ := g.dims()
	return g.values.Slice(0, height, t*width, (t+1)*width).(*mat.Dense)
}

// read gets the grid's values, of which only the new ones cost.
func (g *grid) read(ctx context.Context) error {
	height, width, slices := g.dims()
	cells := tensor.Cells{Order: len(g.shape), Index: make([]int32, 0, height*width*slices*len(g.shape))}
	for i := range height {
		for t := range slices {
			for j := range width {
				cells.Index = appendCell(cells.Index, g.axes[rows].point(i), g.axes[columns].point(j), g.axes[depth].point(t))
			}
		}
	}
	values, err := g.src.Read(ctx, cells)
	if err != nil {
		return err
	}
	largest := 0.0
	g.gaps, g.step = false, digits.Step(values)
	for _, v := range values {
		if math.IsNaN(v) {
			g.gaps = true
		} else {
			largest = max(largest, math.Abs(v))
		}
	}
	g.scale, g.values = dense.Unit(largest), mat.NewDense(height, width*slices, values)
	g.values.Scale(1/g.scale, g.values)
	return nil
}

// measure reads the grid, with other points in place of any that are mostly
// gaps, and takes its SVD. It reports false if the gaps are too many.
func (g *grid) measure(ctx context.Context) (bool, error) {
	const mostReplacements, mostRounds = 8, 24
	for range mostReplacements {
		if height, width, slices := g.dims(); height*width*slices == 0 || g.gaps && g.src.Rounds() >= mostRounds {
			break
		}
		if err := g.read(ctx); err != nil {
			return false, err
		}
		if !g.gaps || !g.replaceDead() {
			return true, g.factorize()
		}
	}
	return false, nil
}

// replaceDead replaces points of which over half the cells cannot be had, in the
// axis that has the worst: one dead slice would make every row look half dead.
func (g *grid) replaceDead() bool {
	height, width, slices := g.dims()
	shares := [3][]float64{make([]float64, height), make([]float64, width), make([]float64, slices)}
	for i := range height {
		for at, v := range g.values.RawRowView(i) {
			if math.IsNaN(v) {
				shares[rows][i] += 1 / float64(width*slices)
				shares[columns][at%width] += 1 / float64(height*slices)
				shares[depth][at/width] += 1 / float64(height*width)
			}
		}
	}
	worst, highest := -1, 0.5
	for _, axis := range []int{depth, rows, columns} {
		for _, share := range shares[axis] {
			if share > highest+1e-9 && g.axes[axis].size > 1 {
				worst, highest = axis, share
			}
		}
	}
	if worst < 0 {
		return false
	}
	var dead []int
	for i, share := range shares[worst] {
		if share > 0.5 {
			dead = append(dead, i)
		}
	}
	g.axes[worst].drop(dead)
	g.axes[worst].grow(len(shares[worst]))
	return true
}

// split returns the rows at which a column of the values is known, and the others.
func (g *grid) split(column int) (known, gaps []int) {
	for i := range g.axes[rows].len() {
		if math.IsNaN(g.values.At(i, column)) {
			gaps = append(gaps, i)
		} else {
			known = append(known, i)
		}
	}
	return known, gaps
}

func (g *grid) factorize() (err error) {
	clean := g.values
	if g.gaps {
		height, count := g.values.Dims()
		var data []float64
		for column := range count {
			if _, gaps := g.split(column); len(gaps) == 0 {
				data = append(data, mat.Col(nil, column, g.values)...)
			}
		}
		if g.sigma = nil; len(data) == 0 {
			return nil
		}
		clean = mat.DenseCopyOf(mat.NewDense(len(data)/height, height, data).T())
	}
	g.left, g.sigma, g.right, err = blas.SVD(clean)
	return err
}

// fillGaps completes each column of the values from the span of those without
// gaps. It returns the grid's columns in which that leaves a gap open.
func (g *grid) fillGaps(rank int) (open []int, err error) {
	_, count := g.values.Dims()
	basis := dense.Columns(g.left, rank)
	for column := 0; column < count && g.gaps; column++ {
		known, gaps := g.split(column)
		if len(gaps) == 0 {
			continue
		}
		found := 0
		var x *mat.Dense
		if len(known) >= rank {
			a, b := mat.NewDense(len(known), rank, nil), mat.NewDense(len(known), 1, nil)
			for at, i := range known {
				a.SetRow(at, basis.RawRowView(i))
				b.Set(at, 0, g.values.At(i, column))
			}
			if x, found, err = blas.LeastSquares(a, b); err != nil {
				return nil, err
			}
		}
		if j := column % g.axes[columns].len(); found < rank {
			if !slices.Contains(open, j) {
				open = append(open, j)
			}
			continue
		}
		for _, i := range gaps {
			g.values.Set(i, column, mat.Dot(basis.RowView(i), x.ColView(0)))
		}
	}
	return open, nil
}
