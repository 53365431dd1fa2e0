package blas

import (
	gblas "gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack"
	golapack "gonum.org/v1/gonum/lapack/gonum"

	"github.com/tensordeli/tensordeli/internal/base/vector"
)

// pure is the back end without C: gonum's factorisations, and the products of package vector.
type pure struct{}

var goLAPACK golapack.Implementation

func view(g general, trans gblas.Transpose) vector.Matrix[float64] {
	m := vector.Matrix[float64]{Data: g.Data, Rows: g.Rows, Cols: g.Cols, Stride: g.Stride, Step: 1}
	if trans == gblas.Trans {
		return m.T()
	}
	return m
}

func (pure) gemm(ta, tb gblas.Transpose, a, b, c general) {
	vector.Mul(view(c, gblas.NoTrans), vector.Set, view(a, ta), view(b, tb))
}

func (pure) syrk(a, c general) {
	vector.Gram(view(c, gblas.NoTrans), vector.Set, view(a, gblas.NoTrans))
	for i := range c.Rows {
		clear(row(c, i)[i+1:])
	}
}

func (pure) trsm(r operand, b general) {
	vector.Solve(view(r.stored, r.trans), vector.Upper, view(b, gblas.NoTrans))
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
	return vector.Cholesky(view(a, gblas.NoTrans))
}
