// Package measure takes the sizes of values, models and their errors, at any scale.
package measure

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/kernels"
	"github.com/tensordeli/tensordeli/tensor"
)

// RMS returns the root mean square of the values that are not NaN, or 0.
func RMS(values []float64) float64 {
	largest, count, sum := 0.0, 0, 0.0
	for _, v := range values {
		if math.Abs(v) > largest {
			largest = math.Abs(v)
		}
	}
	if largest == 0 {
		return 0
	}
	for _, v := range values {
		if !math.IsNaN(v) {
			count++
			sum += (v / largest) * (v / largest)
		}
	}
	return largest * math.Sqrt(sum/float64(count))
}

// Gram returns xᵀx, with each row of x scaled by its root if roots is not nil.
func Gram(x *mat.Dense, roots []float32) *mat.Dense {
	side, rank := x.Dims()
	rows, g := make([]int32, side), mat.NewDense(rank, rank, nil)
	for i := range rows {
		rows[i] = int32(i)
	}
	_ = kernels.WeightedGram(g.RawMatrix().Data, nil, []*mat.Dense{x}, rows, nil, roots) // The sizes are right.
	return g
}

// ToCorrelation scales a Gram or covariance matrix to a diagonal of ones.
func ToCorrelation(a *mat.Dense) {
	scales := make([]float64, a.RawMatrix().Rows)
	for l := range scales {
		scales[l] = 1 / math.Sqrt(max(a.At(l, l), 1e-300))
	}
	for l, scale := range scales {
		row := a.RawRowView(l)
		floats.Scale(scale, floats.MulTo(row, row, scales))
		row[l] = 1
	}
}

// Ones returns a square matrix of ones, from which entrywise products begin.
func Ones(rank int) *mat.Dense {
	return mat.NewDense(rank, rank, slices.Repeat([]float64{1}, rank*rank))
}

// Cosines returns those between the components of cp, which is in normal form,
// and the norm of the whole over the first weight.
func Cosines(cp *tensor.CP) (cosines *mat.Dense, norm float64) {
	cosines = CosinesWithout(cp, -1)
	weights := mat.NewVecDense(cp.Rank(), nil)
	for l, w := range cp.Weights {
		weights.SetVec(l, w/cp.Weights[0])
	}
	return cosines, math.Sqrt(max(0, mat.Inner(weights, cosines, weights)))
}

// CosinesWithout returns those between the components of cp, which is in normal
// form, without the given mode; −1 leaves none out.
func CosinesWithout(cp *tensor.CP, mode int) *mat.Dense {
	cosines := Ones(cp.Rank())
	for k, f := range cp.Factors {
		if k != mode {
			cosines.MulElem(cosines, Gram(f, nil))
		}
	}
	return cosines
}

// Median returns the median magnitude of the values that are not NaN, or 0.
func Median(values []float64) float64 {
	const enough = 1 << 12
	var sizes []float64
	for c := 0; c < len(values); c += 1 + len(values)/enough {
		if !math.IsNaN(values[c]) {
			sizes = append(sizes, math.Abs(values[c]))
		}
	}
	if slices.Sort(sizes); len(sizes) == 0 {
		return 0
	}
	return sizes[len(sizes)/2]
}
