//go:build cgo && !gonum

package blas

import (
	"slices"

	gblas "gonum.org/v1/gonum/blas"
	"gonum.org/v1/netlib/blas/netlib"
	"gonum.org/v1/netlib/lapack/lapacke"

	"github.com/tensordeli/tensordeli/cgo"
)

const backendName = "openblas"

var preferred backend = native{}

// native is the back end on OpenBLAS. LAPACKE transposes each row-major
// argument into a copy, so tall matrices reach it only in blocks.
type native struct{}

var cBLAS netlib.Implementation

func runWithWork(routine func(work []float64, size int)) {
	cgo.Run(func() { withWork(routine) })
}

func (native) gemm(ta, tb gblas.Transpose, a, b, c general) {
	cgo.Run(func() {
		cBLAS.Dgemm(ta, tb, c.Rows, c.Cols, inner(ta, a), 1, a.Data, a.Stride, b.Data, b.Stride, 0, c.Data, c.Stride)
	})
}

func (native) syrk(a, c general) {
	cgo.Run(func() {
		cBLAS.Dsyrk(gblas.Lower, gblas.Trans, a.Cols, a.Rows, 1, a.Data, a.Stride, 0, c.Data, c.Stride)
	})
}

func (native) trsm(r operand, b general) {
	cgo.Run(func() {
		cBLAS.Dtrsm(gblas.Left, r.upper(), r.trans, gblas.NonUnit, b.Rows, b.Cols, 1, r.stored.Data, r.stored.Stride, b.Data, b.Stride)
	})
}

func (native) qr(a, r general) {
	tau := make([]float64, r.Rows)
	runWithWork(func(work []float64, size int) {
		lapacke.Dgeqrf(a.Rows, a.Cols, a.Data, a.Stride, tau, work, size)
	})
	copyUpper(r, a)
	runWithWork(func(work []float64, size int) {
		lapacke.Dorgqr(a.Rows, r.Rows, r.Rows, a.Data, a.Stride, tau, work, size)
	})
}

func (native) pivot(a general) []int {
	columns := make([]int32, a.Cols) // LAPACKE marks a free column with 0, and counts from 1
	tau := make([]float64, min(a.Rows, a.Cols))
	runWithWork(func(work []float64, size int) {
		lapacke.Dgeqp3(a.Rows, a.Cols, a.Data, a.Stride, columns, tau, work, size)
	})
	order := make([]int, len(columns))
	for j, column := range columns {
		order[j] = int(column) - 1
	}
	return order
}

// svd falls back on QR iteration where divide and conquer does not converge.
func (native) svd(a general, s []float64, u, vt general) (ok bool) {
	spare, integers := slices.Clone(a.Data), make([]int32, 8*len(s))
	runWithWork(func(work []float64, size int) {
		ok = lapacke.Dgesdd('S', a.Rows, a.Cols, spare, a.Stride, s, u.Data, u.Stride, vt.Data, vt.Stride, work, size, integers)
	})
	return ok || pure{}.svd(a, s, u, vt)
}

func (native) eigenSym(a general, values []float64) (ok bool) {
	integers := make([]int32, 3+5*a.Rows)
	runWithWork(func(work []float64, size int) {
		ok = lapacke.Dsyevd('V', 'U', a.Rows, a.Data, a.Stride, values, work, size, integers, len(integers))
	})
	return ok
}

func (native) eigen(a general, re, im []float64, vectors general) (ok bool) {
	runWithWork(func(work []float64, size int) {
		ok = lapacke.Dgeev('N', 'V', a.Rows, a.Data, a.Stride, re, im, nil, a.Rows, vectors.Data, vectors.Stride, work, size) == 0
	})
	return ok
}

func (native) cholesky(a general) (ok bool) {
	cgo.Run(func() { ok = lapacke.Dpotrf('L', a.Rows, a.Data, a.Stride) })
	return ok
}

// inner returns the length of the sums in op(a)·op(b).
func inner(ta gblas.Transpose, a general) int {
	if ta == gblas.Trans {
		return a.Rows
	}
	return a.Cols
}

// upper returns the triangle in which the operand's upper one is stored.
func (o operand) upper() gblas.Uplo {
	if o.trans == gblas.Trans {
		return gblas.Lower
	}
	return gblas.Upper
}
