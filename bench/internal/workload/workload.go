// Package workload makes the problems that the benchmarks share, and times the
// library's part in solving them.
package workload

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// Cube is a planted tensor of order D, side N and rank R.
type Cube struct{ N, R, D int }

// String returns a name from which benchstat can read the sizes.
func (c Cube) String() string { return fmt.Sprintf("n=%d/r=%d/d=%d", c.N, c.R, c.D) }

// Plant draws the tensor, with Gaussian factors and values of a mean square near 1.
func (c Cube) Plant(seed uint64) *planted.Tensor {
	shape := tensor.Shape(slices.Repeat([]int{c.N}, c.D))
	return planted.New(planted.Spec{Shape: shape, Rank: c.R, Seed: seed, Scale: math.Sqrt(shape.Size() / float64(c.R))})
}

// Scatter returns count distinct cells in order, one drawn from each of count
// equal runs of cells. Unlike planted.Cells it needs no memory beyond its
// result, which would hide a peak. The tensor must have under 2⁶³ cells.
func Scatter(shape tensor.Shape, count int) tensor.Cells {
	rng := rand.New(rand.NewPCG(1, 0x73636174746572))
	size := int64(1)
	for _, n := range shape {
		size *= int64(n)
	}
	cells := tensor.Cells{Order: len(shape), Index: make([]int32, count*len(shape))}
	runs := int64(count)
	start := func(c int64) int64 { return size/runs*c + size%runs*c/runs }
	for c := range runs {
		unravel(cells.At(int(c)), start(c)+rng.Int64N(start(c+1)-start(c)), shape)
	}
	return cells
}

// unravel sets cell to the one at an offset, with the last index fastest.
func unravel(cell []int32, at int64, shape tensor.Shape) {
	for k, n := range slices.Backward(shape) {
		cell[k], at = int32(at%int64(n)), at/int64(n)
	}
}

// Matrix returns a planted n×n matrix, and a copy with NaN outside a share of
// its cells, drawn uniformly.
func Matrix(n, rank int, share float64) (truth, observed *mat.Dense) {
	t := Cube{N: n, R: rank, D: 2}.Plant(1)
	truth = mat.NewDense(n, n, t.Clean(Scatter(t.Shape(), n*n)))
	observed = mat.NewDense(n, n, slices.Repeat([]float64{math.NaN()}, n*n))
	for cell := range slices.Chunk(planted.Cells(t.Shape(), int(share*float64(n*n)), 1).Index, 2) {
		i, j := int(cell[0]), int(cell[1])
		observed.Set(i, j, truth.At(i, j))
	}
	return truth, observed
}

// Distance returns the relative error of x.
func Distance(x, truth *mat.Dense) float64 {
	var difference mat.Dense
	difference.Sub(x, truth)
	return mat.Norm(&difference, 2) / mat.Norm(truth, 2)
}

// Sweeps runs count sweeps of ALS from start, and returns the seconds of each.
// Sorting the entries, which is done once, is not in them.
func Sweeps(ctx context.Context, e *tensor.Entries, start *tensor.CP, ridge float64, count int) (seconds []float64, err error) {
	var last time.Time
	_, _, err = fit.Sweeps(ctx, e, start, count, fit.Options{Ridge: &ridge, Progress: func(_ string, done, _ int) {
		if done > 0 {
			seconds = append(seconds, time.Since(last).Seconds())
		}
		last = time.Now()
	}})
	return seconds, err
}
