package blas

import (
	"fmt"

	"gonum.org/v1/gonum/mat"
)

// LowerGram returns the lower triangle of aᵀa, which is all that [Cholesky] reads,
// in half the time of [Mul]. It runs on one core.
func LowerGram(a *mat.Dense) (*mat.Dense, error) {
	g, square, err := check("Gram matrix", a)
	if err != nil {
		return nil, err
	}
	if !finite(square) {
		return nil, fmt.Errorf("blas: Gram matrix: %w: the result overflows; scale the input down", ErrNotFinite)
	}
	c := newGeneral(g.Cols, g.Cols)
	productsFor(g.Rows, g.Cols, g.Cols).syrk(g, c)
	return dense(c), nil
}

// InverseTranspose returns l⁻ᵀ for a lower triangular l. If l is the Cholesky
// factor of a matrix, the result times its transpose is that matrix's inverse.
func InverseTranspose(l *mat.Dense) (*mat.Dense, error) {
	g, scale, err := checkSquare("triangular inverse", l)
	if err != nil {
		return nil, err
	}
	n := g.Rows
	inverse := newGeneral(n, n)
	for i := range n {
		inverse.Data[i*n+i] = 1 / scale
	}
	// The columns up to some place need only the rows up to there.
	forBlocks(n, 1+n/blockSide, func(_, start, end int) {
		productsFor(end, end, end-start).trsm(transposed(colRange(rowRange(g, 0, end), 0, end)), colRange(rowRange(inverse, 0, end), start, end))
	})
	if _, _, err := check("triangular inverse, which is singular", dense(inverse)); err != nil {
		return nil, err
	}
	return dense(inverse), nil
}
