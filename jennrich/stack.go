package jennrich

import (
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
)

// A stack is a list of slices of one shape.
type stack []mat.Matrix

func (x stack) transposed() stack {
	t := make(stack, len(x))
	for s, slice := range x {
		t[s] = slice.T()
	}
	return t
}

// times returns the products Xₛ·right, one above another.
func (x stack) times(right *mat.Dense) (*mat.Dense, error) {
	rows, _ := x[0].Dims()
	tall := mat.NewDense(len(x)*rows, right.RawMatrix().Cols, nil)
	for s, slice := range x {
		product, err := blas.Mul(slice, right)
		if err != nil {
			return nil, err
		}
		block(tall, s, rows).Copy(product)
	}
	return tall, nil
}

// sum returns Σ Xₛ·Wₛ, where tall holds the Wₛ one above another.
func (x stack) sum(tall *mat.Dense) (*mat.Dense, error) {
	rows, cols := x[0].Dims()
	sum := mat.NewDense(rows, tall.RawMatrix().Cols, nil)
	for s, slice := range x {
		product, err := blas.Mul(slice, block(tall, s, cols))
		if err != nil {
			return nil, err
		}
		sum.Add(sum, product)
	}
	return sum, nil
}

// between returns the slices leftᵀ·Xₛ·right.
func (x stack) between(left, right *mat.Dense) (stack, error) {
	small := make(stack, len(x))
	for s, slice := range x {
		half, err := blas.Mul(slice, right)
		if err != nil {
			return nil, err
		}
		if small[s], err = blas.Mul(left.T(), half); err != nil {
			return nil, err
		}
	}
	return small, nil
}

// tall returns the slices one above another.
func (x stack) tall() *mat.Dense {
	rows, cols := x[0].Dims()
	tall := mat.NewDense(len(x)*rows, cols, nil)
	for s, slice := range x {
		block(tall, s, rows).Copy(slice)
	}
	return tall
}

// block returns a view of the s-th run of rows rows.
func block(tall *mat.Dense, s, rows int) *mat.Dense {
	return tall.Slice(s*rows, (s+1)*rows, 0, tall.RawMatrix().Cols).(*mat.Dense)
}
