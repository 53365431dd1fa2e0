package blas

import (
	gblas "gonum.org/v1/gonum/blas"
	goblas "gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/lapack"
	golapack "gonum.org/v1/gonum/lapack/gonum"
)

// pure is the back end in Go. Its Dgemm is parallel over fixed blocks of the
// result, each summed in order, so the number of cores does not show.
type pure struct{}

var (
	goBLAS   goblas.Implementation
	goLAPACK golapack.Implementation
)

func (pure) gemm(ta, tb gblas.Transpose, a, b, c general) {
	goBLAS.Dgemm(ta, tb, c.Rows, c.Cols, inner(ta, a), 1, a.Data, a.Stride, b.Data, b.Stride, 0, c.Data, c.Stride)
}

func (pure) syrk(a, c general) {
	goBLAS.Dsyrk(gblas.Lower, gblas.Trans, a.Cols, a.Rows, 1, a.Data, a.Stride, 0, c.Data, c.Stride)
}

func (pure) trsm(r operand, b general) {
	goBLAS.Dtrsm(gblas.Left, r.upper(), r.trans, gblas.NonUnit, b.Rows, b.Cols, 1, r.stored.Data, r.stored.Stride, b.Data, b.Stride)
}

func (pure) qr(a, r general) {
	tau := make([]float64, r.Rows)
	withWork(func(work []float64, size int) {
		goLAPACK.Dgeqrf(a.Rows, a.Cols, a.Data, a.Stride, tau, work, size)
	})
	copyUpper(r, a)
	withWork(func(work []float64, size int) {
		goLAPACK.Dorgqr(a.Rows, r.Rows, r.Rows, a.Data, a.Stride, tau, work, size)
	})
}

func (pure) pivot(a general) []int {
	order := make([]int, a.Cols)
	for j := range order {
		order[j] = -1 // gonum's mark of a free column; 0 would fix it in place
	}
	tau := make([]float64, min(a.Rows, a.Cols))
	withWork(func(work []float64, size int) {
		goLAPACK.Dgeqp3(a.Rows, a.Cols, a.Data, a.Stride, order, tau, work, size)
	})
	return order
}

func (pure) svd(a general, s []float64, u, vt general) (ok bool) {
	withWork(func(work []float64, size int) {
		ok = goLAPACK.Dgesvd(lapack.SVDStore, lapack.SVDStore, a.Rows, a.Cols, a.Data, a.Stride,
			s, u.Data, u.Stride, vt.Data, vt.Stride, work, size)
	})
	return ok
}

func (pure) eigenSym(a general, values []float64) (ok bool) {
	withWork(func(work []float64, size int) {
		ok = goLAPACK.Dsyev(lapack.EVCompute, gblas.Upper, a.Rows, a.Data, a.Stride, values, work, size)
	})
	return ok
}

func (pure) eigen(a general, re, im []float64, vectors general) (ok bool) {
	withWork(func(work []float64, size int) {
		ok = goLAPACK.Dgeev(lapack.LeftEVNone, lapack.RightEVCompute, a.Rows, a.Data, a.Stride,
			re, im, nil, 1, vectors.Data, vectors.Stride, work, size) == 0
	})
	return ok
}

func (pure) cholesky(a general) bool {
	return goLAPACK.Dpotrf(gblas.Lower, a.Rows, a.Data, a.Stride)
}
