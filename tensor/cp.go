package tensor

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/dense"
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
	weights, kept, divisors := dense.NormalOrder(cp.Weights, cp.Factors, len(cp.Factors)-1)
	if len(kept) == 0 {
		return nil
	}
	normal := &CP{Weights: weights}
	for k, f := range cp.Factors {
		normal.Factors = append(normal.Factors, dense.DividedColumns(f, kept, divisors[k]))
	}
	return normal
}
