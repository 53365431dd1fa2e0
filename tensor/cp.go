package tensor

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/kernels"
)

// CP is a sum of components: the value at a cell is
// Σₗ Weights[l] · Πₖ Factors[k][iₖ, l].
type CP struct {
	Weights []float64
	Factors []*mat.Dense // one for each mode, side × rank
}

// Rank returns the number of components.
func (cp *CP) Rank() int {
	if cp == nil {
		return 0
	}
	return len(cp.Weights)
}

// Shape returns the sides of the tensor.
func (cp *CP) Shape() Shape {
	if cp == nil {
		return nil
	}
	shape := make(Shape, len(cp.Factors))
	for k, f := range cp.Factors {
		if f != nil {
			shape[k], _ = f.Dims()
		}
	}
	return shape
}

// Validate reports whether the parts of cp fit together and are finite.
func (cp *CP) Validate() error {
	if err := cp.validateSizes(); err != nil {
		return err
	}
	if !finite(cp.Weights) {
		return errors.New("a weight of the model is not finite")
	}
	for k, f := range cp.Factors {
		for i := range f.RawMatrix().Rows {
			if !finite(f.RawRowView(i)) {
				return fmt.Errorf("row %d of factor %d is not finite", i, k)
			}
		}
	}
	return nil
}

func (cp *CP) validateSizes() error {
	if cp.Rank() == 0 {
		return errors.New("the model has no components")
	}
	if cp.Rank() > MaxRank {
		return fmt.Errorf("rank %d is over the limit of %d", cp.Rank(), MaxRank)
	}
	if err := cp.Shape().Validate(); err != nil {
		return err
	}
	for k, f := range cp.Factors {
		if _, columns := f.Dims(); columns != cp.Rank() {
			return fmt.Errorf("factor %d has %d columns, but there are %d weights", k, columns, cp.Rank())
		}
	}
	return nil
}

func finite(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return math.IsNaN(v - v) })
}

// Predict returns the value of cp at each cell.
func (cp *CP) Predict(cells Cells) ([]float64, error) {
	if err := cp.validateSizes(); err != nil {
		return nil, err
	}
	if err := cells.Validate(cp.Shape()); err != nil {
		return nil, err
	}
	values := make([]float64, cells.Len())
	if err := kernels.Values(values, cp.Weights, cp.Factors, cells.Index); err != nil {
		return nil, err
	}
	return values, nil
}

// Normalized returns a copy of cp in normal form: unit columns, and positive,
// falling weights. Every column outside the last mode has a sum of at least 0;
// the last mode carries the component's sign. Components of weight 0 are
// dropped, and the result is nil if none is left, or if the factors and the
// weights do not fit together; [CP.Validate] says how.
func (cp *CP) Normalized() *CP {
	if cp.Rank() == 0 || len(cp.Factors) == 0 || slices.ContainsFunc(cp.Factors, func(f *mat.Dense) bool { return f == nil || f.RawMatrix().Cols != cp.Rank() }) {
		return nil
	}
	weights := slices.Clone(cp.Weights)
	scales := make([][]float64, len(cp.Factors))
	for k, f := range cp.Factors {
		norms, sums := columnSizes(f)
		for l, norm := range norms {
			if k < len(cp.Factors)-1 && sums[l] < 0 || k == len(cp.Factors)-1 && weights[l] < 0 {
				norms[l] = -norm
			}
			weights[l] *= norms[l]
		}
		scales[k] = norms
	}
	var order []int
	for l, w := range weights {
		if w != 0 {
			order = append(order, l)
		}
	}
	if len(order) == 0 {
		return nil
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(weights[b], weights[a]) })

	normal := &CP{Weights: make([]float64, len(order))}
	for to, l := range order {
		normal.Weights[to] = weights[l]
	}
	for k, f := range cp.Factors {
		side, _ := f.Dims()
		g := mat.NewDense(side, len(order), nil)
		for i := range side {
			from, row := f.RawRowView(i), g.RawRowView(i)
			for to, l := range order {
				row[to] = from[l] / scales[k][l]
			}
		}
		normal.Factors = append(normal.Factors, g)
	}
	return normal
}

// columnSizes returns the norm and the sum of each column, in one pass over
// the rows unless the squares leave the range of a float.
func columnSizes(f *mat.Dense) (norms, sums []float64) {
	raw := f.RawMatrix()
	norms, sums = make([]float64, raw.Cols), make([]float64, raw.Cols)
	for i := range raw.Rows {
		for l, v := range f.RawRowView(i) {
			norms[l] += v * v
			sums[l] += v
		}
	}
	for l, square := range norms {
		norms[l] = math.Sqrt(square)
		if square < 1e-280 || square > 1e280 {
			norms[l] = blas64.Nrm2(blas64.Vector{N: raw.Rows, Inc: raw.Stride, Data: raw.Data[l:]})
		}
	}
	return norms, sums
}
