// Package dense holds the entrywise matrix steps that the packages built on
// blas share.
package dense

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Largest returns the largest magnitude in a, or an error if a is empty or not
// finite.
func Largest(a *mat.Dense) (float64, error) {
	if a == nil || a.IsEmpty() {
		return 0, errors.New("the matrix is empty")
	}
	largest := 0.0
	for i := range a.RawMatrix().Rows {
		for j, x := range a.RawRowView(i) {
			if math.Abs(x) <= largest {
				continue
			}
			if math.IsNaN(x) || math.IsInf(x, 0) {
				return 0, fmt.Errorf("entry (%d, %d) is %v", i, j, x)
			}
			largest = math.Abs(x)
		}
	}
	return largest, nil
}

// Unit returns a power of two within a factor of two below x, so that dividing
// by it is exact. It is no less than the least normal number, so that its
// inverse is finite.
func Unit(x float64) float64 {
	_, exponent := math.Frexp(x)
	return math.Ldexp(1, max(exponent-1, -1022))
}

// Gaussian returns a matrix of standard normal entries.
func Gaussian(rows, cols int, rng *rand.Rand) *mat.Dense {
	data := make([]float64, rows*cols)
	for i := range data {
		data[i] = rng.NormFloat64()
	}
	return mat.NewDense(rows, cols, data)
}

// Identity returns that matrix of a side.
func Identity(side int) *mat.Dense {
	a := mat.NewDense(side, side, nil)
	for i := range side {
		a.Set(i, i, 1)
	}
	return a
}

// Columns returns a view of the first count columns of a.
func Columns(a *mat.Dense, count int) *mat.Dense {
	return a.Slice(0, a.RawMatrix().Rows, 0, count).(*mat.Dense)
}

// ScaledColumns returns a·diag(scale).
func ScaledColumns(a *mat.Dense, scale []float64) *mat.Dense {
	rows, cols := a.Dims()
	scaled := mat.NewDense(rows, cols, nil)
	for i := range rows {
		floats.MulTo(scaled.RawRowView(i), a.RawRowView(i), scale)
	}
	return scaled
}

// UnitColumns returns a with each column divided by its norm, and the norms.
// A zero column stays zero. Entries may have any magnitude.
func UnitColumns(a *mat.Dense) (unit *mat.Dense, norms []float64) {
	rows, cols := a.Dims()
	scale, norms := make([]float64, cols), make([]float64, cols)
	for i := range rows {
		for j, x := range a.RawRowView(i) {
			scale[j] = max(scale[j], math.Abs(x))
		}
	}
	for j, largest := range scale {
		scale[j] = 1 / Unit(largest)
	}
	unit = ScaledColumns(a, scale)
	for i := range rows {
		for j, x := range unit.RawRowView(i) {
			norms[j] += x * x
		}
	}
	for j, square := range norms {
		norms[j] = math.Sqrt(square) / scale[j]
		if scale[j] = 0; square > 0 {
			scale[j] = 1 / math.Sqrt(square)
		}
	}
	for i := range rows {
		floats.Mul(unit.RawRowView(i), scale)
	}
	return unit, norms
}

// Indices returns those from 0 that are below count.
func Indices(count int) []int {
	indices := make([]int, count)
	for i := range indices {
		indices[i] = i
	}
	return indices
}
