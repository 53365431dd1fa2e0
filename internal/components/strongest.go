package components

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/tensor"
)

// Truncations returns the relative distance from cp to the best sum of 1, 2, … of
// its components, which get new weights and are chosen one after another. It takes
// O(r³) time beside the Gram matrices.
func Truncations(cp *tensor.CP) []float64 {
	if cp = cp.Normalized(); cp == nil || math.IsInf(cp.Weights[0], 0) {
		return nil
	}
	rank := cp.Rank()
	// left is the Gram matrix of what the chosen components leave of each one.
	left := cosines(cp, -1)
	weights, along := mat.NewVecDense(rank, nil), mat.NewVecDense(rank, nil)
	weights.ScaleVec(1/cp.Weights[0], mat.NewVecDense(rank, cp.Weights))
	whole := mat.Inner(weights, left, weights)
	var distances []float64
	for range rank {
		along.MulVec(left, weights)
		best, gain := -1, 0.0
		for l := range rank {
			if size := left.At(l, l); size > dependent && along.AtVec(l)*along.AtVec(l)/size > gain {
				best, gain = l, along.AtVec(l)*along.AtVec(l)/size
			}
		}
		if best < 0 {
			break
		}
		pivot := mat.VecDenseCopyOf(left.ColView(best))
		left.RankOne(left, -1/pivot.AtVec(best), pivot, pivot)
		distances = append(distances, math.Sqrt(max(mat.Inner(weights, left, weights), 0)/whole))
	}
	return distances
}

// Sizes returns the root mean square of cp at each index of mode k.
func Sizes(cp *tensor.CP, k int) []float64 {
	sizes := make([]float64, cp.Shape()[k])
	if cp = cp.Normalized(); cp == nil {
		return sizes
	}
	others, unit := cosines(cp, k), cp.Weights[0]*math.Sqrt(float64(len(sizes))/cp.Shape().Size())
	floats.Scale(1/cp.Weights[0], cp.Weights)
	rows := dense.ScaledColumns(cp.Factors[k], cp.Weights)
	for i := range sizes {
		sizes[i] = math.Sqrt(max(mat.Inner(rows.RowView(i), others, rows.RowView(i)), 0))
	}
	floats.Scale(unit, sizes)
	return sizes
}

// cosines returns those between the components of cp, which is in normal form,
// without the given mode.
func cosines(cp *tensor.CP, without int) *mat.Dense {
	product := mat.NewDense(cp.Rank(), cp.Rank(), nil)
	product.Apply(func(_, _ int, _ float64) float64 { return 1 }, product)
	for k, f := range cp.Factors {
		if k != without {
			var gram mat.Dense
			gram.Mul(f.T(), f)
			product.MulElem(product, &gram)
		}
	}
	return product
}
