package components

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/tensor"
)

// Sizes returns the root mean square of cp at each index of mode k.
func Sizes(cp *tensor.CP, k int) []float64 {
	sizes := make([]float64, cp.Shape()[k])
	if cp = cp.Normalized(); cp == nil {
		return sizes
	}
	others, unit := measure.CosinesWithout(cp, k), cp.Weights[0]*math.Sqrt(float64(len(sizes))/cp.Shape().Size())
	floats.Scale(1/cp.Weights[0], cp.Weights)
	rows := dense.ScaledColumns(cp.Factors[k], cp.Weights)
	for i := range sizes {
		sizes[i] = math.Sqrt(max(mat.Inner(rows.RowView(i), others, rows.RowView(i)), 0))
	}
	floats.Scale(unit, sizes)
	return sizes
}
