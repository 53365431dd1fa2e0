package khatrirao

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/dense"
)

// Product returns a ⊙ b.
func Product(a, b *mat.Dense) (*mat.Dense, error) {
	n1, n2, rank, err := check(a, b)
	if err != nil {
		return nil, err
	}
	if float64(n1)*float64(n2)*float64(rank) > math.MaxInt32 {
		return nil, fmt.Errorf("khatrirao: a product of %d·%d rows and %d columns would take over 16 GiB; PivotRows and Solve do without it", n1, n2, rank)
	}
	product := mat.NewDense(n1*n2, rank, nil)
	for i := range n1 {
		for j := range n2 {
			floats.MulTo(product.RawRowView(i*n2+j), a.RawRowView(i), b.RawRowView(j))
		}
	}
	if _, err := dense.Largest(product); err != nil {
		return nil, fmt.Errorf("khatrirao: the product overflows, so scale the factors down: %w", err)
	}
	return product, nil
}

// Coherence returns μ = (n/r)·maxᵢ ‖P·eᵢ‖², where P projects on the span of the
// columns of a, which has n rows and numerical rank r. It runs from 1, where
// every row matters alike, to n/r, where some row cannot be done without.
func Coherence(a *mat.Dense) (float64, error) {
	largest, err := dense.Largest(a)
	if err != nil {
		return 0, fmt.Errorf("khatrirao: coherence: %w", err)
	}
	if largest == 0 {
		return 0, errors.New("khatrirao: a zero matrix has no coherence")
	}
	unit, _ := dense.UnitColumns(a)
	u, s, _, err := blas.SVD(unit)
	if err != nil {
		return 0, err
	}
	rank := floats.Count(func(x float64) bool { return x > 1e-13*s[0] }, s)
	n, leverage := a.RawMatrix().Rows, 0.0
	for i := range n {
		row := u.RawRowView(i)[:rank]
		leverage = max(leverage, floats.Dot(row, row))
	}
	return leverage * float64(n) / float64(rank), nil
}

func check(a, b *mat.Dense) (n1, n2, rank int, err error) {
	if _, err := dense.Largest(a); err != nil {
		return 0, 0, 0, fmt.Errorf("khatrirao: factor a: %w", err)
	}
	if _, err := dense.Largest(b); err != nil {
		return 0, 0, 0, fmt.Errorf("khatrirao: factor b: %w", err)
	}
	n1, rank = a.Dims()
	n2, other := b.Dims()
	if rank != other {
		return 0, 0, 0, fmt.Errorf("khatrirao: factor a has %d columns and b has %d; they need the same number", rank, other)
	}
	return n1, n2, rank, nil
}
