package blas

import (
	"errors"
	"fmt"

	gblas "gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
)

// Mul returns a·b. A *mat.Dense or its transpose is used where it lies; any
// other matrix is copied first.
func Mul(a, b mat.Matrix) (*mat.Dense, error) {
	var c mat.Dense
	if err := MulTo(&c, a, b); err != nil {
		return nil, err
	}
	return &c, nil
}

// MulTo is [Mul] for loops: it sets dst = a·b, and allocates dst only if that
// is empty. dst must not share storage with a or b.
func MulTo(dst *mat.Dense, a, b mat.Matrix) error {
	left, err := newOperand("left factor", a)
	if err != nil {
		return err
	}
	right, err := newOperand("right factor", b)
	if err != nil {
		return err
	}
	m, k := left.dims()
	rows, n := right.dims()
	if rows != k {
		return fmt.Errorf("blas: product: %w: %d×%d times %d×%d", ErrShape, m, k, rows, n)
	}
	if dst == nil {
		return fmt.Errorf("blas: product: %w: the destination is nil", ErrShape)
	}
	if dst.IsEmpty() {
		dst.SetRawMatrix(newGeneral(m, n))
	}
	c := dst.RawMatrix()
	if c.Rows != m || c.Cols != n {
		return fmt.Errorf("blas: product: %w: the result is %d×%d, but the destination %d×%d", ErrShape, m, n, c.Rows, c.Cols)
	}
	if &c.Data[0] == &left.stored.Data[0] || &c.Data[0] == &right.stored.Data[0] {
		return errors.New("blas: product: the destination is one of the factors")
	}
	multiplyTo(c, left, right)
	if !finite(left.square * right.square) { // else Cauchy–Schwarz bounds every entry
		_, _, err = check("product, which overflows", dst)
	}
	return err
}

// An operand is a stored matrix or its transpose.
type operand struct {
	stored general
	trans  gblas.Transpose
	square float64 // squared norm, where newOperand made it
}

func plain(g general) operand      { return operand{stored: g, trans: gblas.NoTrans} }
func transposed(g general) operand { return operand{stored: g, trans: gblas.Trans} }

func newOperand(name string, a mat.Matrix) (o operand, err error) {
	o.trans = gblas.NoTrans
	if t, ok := a.(mat.Transpose); ok {
		a, o.trans = t.Matrix, gblas.Trans
	}
	d, ok := a.(*mat.Dense)
	if !ok && a != nil {
		if m, n := a.Dims(); m > 0 && n > 0 {
			d = mat.DenseCopyOf(a)
		}
	}
	o.stored, o.square, err = check(name, d)
	return o, err
}

func (o operand) dims() (rows, cols int) {
	if o.trans == gblas.Trans {
		return o.stored.Cols, o.stored.Rows
	}
	return o.stored.Rows, o.stored.Cols
}

func (o operand) rows(start, end int) general {
	if o.trans == gblas.Trans {
		return colRange(o.stored, start, end)
	}
	return rowRange(o.stored, start, end)
}

func (o operand) cols(start, end int) general {
	if o.trans == gblas.Trans {
		return rowRange(o.stored, start, end)
	}
	return colRange(o.stored, start, end)
}

// A block of a product has at least this many multiplications, and this many
// rows, columns or terms, so that waking a core and packing the shared factor
// stay cheap beside it.
const (
	blockWork = 1 << 21
	blockSide = 192
	maxBlocks = 64
)

func multiply(a, b operand) general {
	m, _ := a.dims()
	_, n := b.dims()
	c := newGeneral(m, n)
	multiplyTo(c, a, b)
	return c
}

// multiplyTo cuts the product along its longest dimension.
func multiplyTo(c general, a, b operand) {
	m, k := a.dims()
	n := c.Cols
	impl := productsFor(m, n, k)
	work := float64(m) * float64(n) * float64(k)
	blocks := int(min(work/blockWork, float64(max(m, n, k)/blockSide), maxBlocks))
	switch {
	case blocks < 2:
		impl.gemm(a.trans, b.trans, a.stored, b.stored, c)
	case k > 16*max(m, n):
		parts := make([]general, blocks)
		forBlocks(k, blocks, func(block, start, end int) {
			parts[block] = newGeneral(m, n)
			impl.gemm(a.trans, b.trans, a.cols(start, end), b.rows(start, end), parts[block])
		})
		for _, part := range parts[1:] {
			floats.Add(parts[0].Data, part.Data)
		}
		copyInto(c, parts[0])
	case m >= n:
		forBlocks(m, min(blocks, max(2, m/blockSide)), func(_, start, end int) {
			impl.gemm(a.trans, b.trans, a.rows(start, end), b.stored, rowRange(c, start, end))
		})
	default:
		forBlocks(n, min(blocks, max(2, n/blockSide)), func(_, start, end int) {
			impl.gemm(a.trans, b.trans, a.stored, b.cols(start, end), colRange(c, start, end))
		})
	}
}

// forBlocks cuts 0…length into nearly equal blocks and runs them in parallel.
func forBlocks(length, blocks int, do func(block, start, end int)) {
	edge := func(block int) int { return block*(length/blocks) + min(block, length%blocks) }
	parallel.Each(0, blocks, func(_, block int) {
		do(block, edge(block), edge(block+1))
	})
}
