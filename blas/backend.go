package blas

import (
	gblas "gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/tensordeli/tensordeli/kernels"
)

// Backend returns "openblas" or "gonum".
func Backend() string { return backendName }

type general = blas64.General

// A backend works in place on row-major matrices that are finite, not empty
// and of fitting shapes. A false result means that the routine failed.
type backend interface {
	// gemm sets c = op(a)·op(b).
	gemm(ta, tb gblas.Transpose, a, b, c general)
	// syrk sets the lower triangle of c to that of aᵀa.
	syrk(a, c general)
	// trsm sets b = r⁻¹b for an upper triangular r, and reads only that triangle.
	trsm(r operand, b general)
	// qr overwrites a with Q in its leading columns, and sets r's upper triangle.
	qr(a, r general)
	// pivot returns the column order of a pivoted QR, and leaves R in a.
	pivot(a general) []int
	svd(a general, s []float64, u, vt general) bool
	// eigenSym reads the upper triangle and overwrites a with the vectors, by rising value.
	eigenSym(a general, values []float64) bool
	eigen(a general, re, im []float64, vectors general) bool
	// cholesky reads and overwrites the lower triangle, and may spoil the upper.
	cholesky(a general) bool
}

// tinyWork is the number of multiplications up to which a call to C, with its
// locks and its copies, costs more than it saves.
const tinyWork = 512

// backendFor returns the back end for a problem of about m·n·k multiplications.
func backendFor(m, n, k int) backend {
	if float64(m)*float64(n)*float64(k) <= tinyWork {
		return pure{}
	}
	return preferred
}

// productsFor is backendFor for gemm, syrk, trsm and cholesky. With AVX-512 the pure ones are about as fast as
// OpenBLAS's, and twice as fast where that falls back on AVX2.
func productsFor(m, n, k int) backend {
	if kernels.Name() == "avx512" {
		return pure{}
	}
	return backendFor(m, n, k)
}

// withWork calls a LAPACK routine twice: to ask for the size of its work
// space, and with that space.
func withWork(routine func(work []float64, size int)) {
	var size [1]float64
	routine(size[:], -1)
	work := make([]float64, max(1, int(size[0])))
	routine(work, len(work))
}

func copyUpper(r, a general) {
	for i := range r.Rows {
		copy(row(r, i)[i:], row(a, i)[i:])
	}
}
