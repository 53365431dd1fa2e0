package blas

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// SVD returns the thin factorisation a = u·diag(s)·vᵀ of an m×n matrix, with
// min(m, n) falling singular values.
func SVD(a *mat.Dense) (u *mat.Dense, s []float64, v *mat.Dense, err error) {
	g, scale, err := checkScaled("SVD", a)
	if err != nil {
		return nil, nil, nil, err
	}
	left, s, right, err := factorSVD(g)
	if err == nil {
		err = rescale("SVD", scale, s)
	}
	if err != nil {
		return nil, nil, nil, err
	}
	return dense(left), s, dense(right), nil
}

func factorSVD(a general) (u general, s []float64, v general, err error) {
	if a.Rows < a.Cols {
		v, s, u, err = factorSVD(transpose(a))
		return u, s, v, err
	}
	n := a.Cols
	s, vt := make([]float64, n), newGeneral(n, n)
	u = reduce(a, func(core general) general {
		left := newGeneral(core.Rows, n)
		if !backendFor(core.Rows, n, 4*n).svd(core, s, left, vt) {
			err = fmt.Errorf("blas: SVD: %w", ErrNoConvergence)
		}
		return left
	})
	return u, s, transpose(vt), err
}

// EigenSym returns the falling eigenvalues of a symmetric matrix, and
// orthonormal eigenvectors as columns. It uses the upper triangle of a.
func EigenSym(a *mat.Dense) (values []float64, vectors *mat.Dense, err error) {
	const name = "symmetric eigenproblem"
	g, scale, err := checkSquare(name, a)
	if err != nil {
		return nil, nil, err
	}
	n := g.Rows
	g, values = clone(g), make([]float64, n)
	if !backendFor(n, n, 4*n).eigenSym(g, values) {
		return nil, nil, fmt.Errorf("blas: %s: %w", name, ErrNoConvergence)
	}
	if err := rescale(name, scale, values); err != nil {
		return nil, nil, err
	}
	slices.Reverse(values)
	for i := range n {
		slices.Reverse(row(g, i))
	}
	return values, dense(g), nil
}

// Eigen returns the eigenvalues of a square matrix, in no set order, and its
// right eigenvectors, of unit norm. A conjugate pair takes places j and j+1,
// with the positive imaginary part first; columns j and j+1 then hold the real
// and the imaginary part of the vector of values[j].
func Eigen(a *mat.Dense) (values []complex128, vectors *mat.Dense, err error) {
	const name = "eigenproblem"
	g, scale, err := checkSquare(name, a)
	if err != nil {
		return nil, nil, err
	}
	n := g.Rows
	parts, right := make([]float64, 2*n), newGeneral(n, n)
	if !backendFor(n, n, 4*n).eigen(clone(g), parts[:n], parts[n:], right) {
		return nil, nil, fmt.Errorf("blas: %s: %w", name, ErrNoConvergence)
	}
	if err := rescale(name, scale, parts); err != nil {
		return nil, nil, err
	}
	values = make([]complex128, n)
	for j := range values {
		values[j] = complex(parts[j], parts[n+j])
	}
	return values, dense(right), nil
}
