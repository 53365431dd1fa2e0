// Package blas offers whole dense operations on gonum matrices, on OpenBLAS
// and LAPACKE by default, and in pure Go with the build tag gonum or with
// CGO_ENABLED=0. It never calls gonum's blas64.Use or lapack64.Use, so the
// methods of package mat run as they did before it was imported.
//
// Inputs are never changed and may have any stride; results are new matrices,
// except in [MulTo]. A nil or empty matrix, or shapes that do not fit, give
// [ErrShape]. NaN or Inf gives [ErrNotFinite], since LAPACK may hang on them or
// pass them by. Any number of goroutines may call at once.
//
// # Same bytes on any number of cores
//
// OpenBLAS runs on one thread. Large products and tall factorisations are cut
// into blocks that depend on the shapes alone, and the blocks are spread over
// GOMAXPROCS goroutines. Results still differ in rounding, in signs and in tied
// pivots between the back ends, and between processor types.
//
// # Tall and tiny matrices
//
// A tall matrix is factorised in blocks of rows that fit the cache; their
// triangles are stacked and factorised in turn. [QR] and [SVD] of a 10⁶×10
// matrix thus allocate little beside their result, and [PivotRows] does not
// copy it. Problems too small to repay a call to C run in Go on both back ends,
// and so do products, triangular solves and [Cholesky] where there is AVX-512.
package blas
