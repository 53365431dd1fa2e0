package cross

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/direct/skeleton"
	"github.com/tensordeli/tensordeli/tensor"
)

// isSpike reports whether component l of cp, whose columns have norm 1, is a single cell.
func isSpike(cp *tensor.CP, l int) bool {
	const whole = 1 - 1e-12
	return !slices.ContainsFunc(cp.Factors, func(f *mat.Dense) bool { return mat.Norm(f.ColView(l), math.Inf(1)) < whole })
}

// withoutSpikes returns cp in normal form, without its components of a single
// cell; or nil if it has no others.
func withoutSpikes(cp *tensor.CP) *tensor.CP {
	if cp = cp.Normalized(); cp == nil {
		return nil
	}
	var kept []int
	rest := &tensor.CP{}
	for l, w := range cp.Weights {
		if !isSpike(cp, l) {
			kept, rest.Weights = append(kept, l), append(rest.Weights, w)
		}
	}
	for _, f := range cp.Factors {
		if len(kept) == 0 {
			return nil
		}
		rest.Factors = append(rest.Factors, dense.DividedColumns(f, kept, slices.Repeat([]float64{1}, cp.Rank())))
	}
	return rest
}

// hasSpike reports whether a model of the grid has a component of a single cell.
func hasSpike(core *tensor.CP) bool {
	for l := 0; core != nil && l < core.Rank(); l++ {
		if isSpike(core, l) {
			return true
		}
	}
	return false
}

// matrixWithoutSpike returns a model of a matrix with one component fewer, if one of
// cp's is a single cell; and else nil. The components of a matrix are mixed at will, so
// such a one shows only as a row of leverage 1 in both factors.
//
// With A·u = eᵢ and B·v = eⱼ, the rest of A·W·Bᵀ has the core W − u·vᵀ/(vᵀ·W⁻¹·u).
func matrixWithoutSpike(cp *tensor.CP) *tensor.CP {
	if cp == nil || len(skeleton.LongModes(cp.Shape())) != 2 {
		return nil
	}
	if cp = cp.Normalized(); cp == nil || cp.Rank() < 2 {
		return nil
	}
	rank, long := cp.Rank(), slices.Sorted(slices.Values(skeleton.LongModes(cp.Shape())))
	weights := floats.ScaleTo(make([]float64, rank), 1/cp.Weights[0], cp.Weights)
	var ends [][]float64
	for k, f := range cp.Factors {
		if !slices.Contains(long, k) {
			floats.Mul(weights, f.RawRowView(0))
		} else if ends = append(ends, isolating(f)); ends[len(ends)-1] == nil {
			return nil
		}
	}
	core, u, v := mat.NewDense(rank, rank, nil), mat.NewVecDense(rank, ends[0]), mat.NewVecDense(rank, ends[1])
	core.RankOne(mat.NewDiagDense(rank, weights), -1/floats.Dot(ends[1], floats.DivTo(make([]float64, rank), ends[0], weights)), u, v)
	left, sigma, right, err := blas.SVD(core)
	if err != nil {
		return nil
	}
	rest := &tensor.CP{Weights: floats.ScaleTo(sigma[:rank-1], cp.Weights[0], sigma[:rank-1])}
	for k, f := range cp.Factors {
		factor := mat.NewDense(1, rank-1, slices.Repeat([]float64{1}, rank-1))
		if at := slices.Index(long, k); at >= 0 {
			factor = &mat.Dense{}
			factor.Mul(f, dense.Columns([]*mat.Dense{left, right}[at], rank-1))
		}
		rest.Factors = append(rest.Factors, factor)
	}
	return rest
}

// isolating returns the mix of f's columns that is 1 at one index and 0 at all others,
// or nil if there is none or f is so short that every index has one.
func isolating(f *mat.Dense) []float64 {
	const whole = 1 - 1e-9
	side, rank := f.Dims()
	if side <= rank {
		return nil
	}
	q, r, err := blas.QR(f)
	for i := 0; i < side && err == nil; i++ {
		if row := q.RawRowView(i); floats.Dot(row, row) > whole {
			if mix, _, err := blas.LeastSquares(r, mat.NewDense(rank, 1, row)); err == nil {
				return mat.Col(nil, 0, mix)
			}
		}
	}
	return nil
}
