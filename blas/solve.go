package blas

import (
	"fmt"
	"math"

	gblas "gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/mat"
)

// LeastSquares returns the x of least norm among those that minimise ‖a·x − b‖,
// and the numerical rank of a. For an m×n matrix, a singular value below
// 2⁻⁵⁰·(min(m, n) + √max(m, n)) times the largest counts as zero.
func LeastSquares(a, b *mat.Dense) (x *mat.Dense, rank int, err error) {
	g, scale, err := checkScaled("least squares", a)
	if err != nil {
		return nil, 0, err
	}
	rhs, rhsScale, err := checkScaled("right-hand side", b)
	if err != nil {
		return nil, 0, err
	}
	if g.Rows != rhs.Rows {
		return nil, 0, fmt.Errorf("blas: least squares: %w: the matrix has %d rows and the right-hand side %d", ErrShape, g.Rows, rhs.Rows)
	}
	solution, rank, err := leastSquares(g, rhs)
	if err == nil {
		err = rescale("least squares", rhsScale/scale, solution.Data)
	}
	if err != nil {
		return nil, 0, err
	}
	return dense(solution), rank, nil
}

// leastSquares pays for an SVD only where QR leaves the rank in doubt.
func leastSquares(a, b general) (x general, rank int, err error) {
	m, n := a.Rows, a.Cols
	cutoff := 0x1p-50 * (float64(min(m, n)) + math.Sqrt(float64(max(m, n))))
	if m < n {
		return pseudoSolve(a, b, cutoff)
	}
	q, r := factorQR(a)
	x = multiply(transposed(q), plain(b))
	// The estimate is in the 1-norm, which is within n of the 2-norm, and is
	// seldom off by a factor of 10.
	estimate := goLAPACK.Dtrcon(lapack.MaxColumnSum, gblas.Upper, gblas.NonUnit, n, r.Data, r.Stride, make([]float64, 3*n), make([]int, n))
	if estimate <= 10*float64(n)*cutoff {
		return pseudoSolve(r, x, cutoff)
	}
	productsFor(n, n, x.Cols).trsm(plain(r), x)
	return x, n, nil
}

func pseudoSolve(a, b general, cutoff float64) (x general, rank int, err error) {
	u, s, v, err := factorSVD(a)
	if err != nil {
		return x, 0, err
	}
	y := multiply(transposed(u), plain(b))
	for i, value := range s {
		if value > cutoff*s[0] {
			floats.Scale(1/value, row(y, i))
			rank++
		} else {
			clear(row(y, i))
		}
	}
	return multiply(plain(v), plain(y)), rank, nil
}

// Cholesky returns the lower triangular l with a = l·lᵀ, or
// [ErrNotPositiveDefinite]. It uses the lower triangle of a.
func Cholesky(a *mat.Dense) (*mat.Dense, error) {
	g, scale, err := checkSquare("Cholesky", a)
	if err != nil {
		return nil, err
	}
	n, l := g.Rows, clone(g)
	if !productsFor(n, n, n/6).cholesky(l) || !finite(squaredNorm(l)) {
		return nil, fmt.Errorf("blas: Cholesky: %w", ErrNotPositiveDefinite)
	}
	for i := range n {
		clear(row(l, i)[i+1:])
	}
	if scale != 1 {
		floats.Scale(math.Sqrt(scale), l.Data)
	}
	return dense(l), nil
}
