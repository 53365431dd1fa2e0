//go:build cgo && !gonum

package main

import (
	"slices"

	gblas "gonum.org/v1/gonum/blas"
	"gonum.org/v1/netlib/blas/netlib"

	"github.com/tensordeli/tensordeli/bench/internal/harness"
	"github.com/tensordeli/tensordeli/cgo"
)

// dgemmRate returns the Gflop/s of an n×n product on one thread. It calls
// OpenBLAS directly, as package blas would add its checks to the time.
func dgemmRate(r *harness.Run, n int) (rate float64, library string, err error) {
	a, b, c := slices.Repeat([]float64{0.3}, n*n), slices.Repeat([]float64{0.7}, n*n), make([]float64, n*n)
	seconds, err := r.Best(func() error {
		cgo.Run(func() { netlib.Implementation{}.Dgemm(gblas.NoTrans, gblas.NoTrans, n, n, n, 1, a, n, b, n, 0, c, n) })
		return nil
	})
	return 2 * float64(n*n) * float64(n) / seconds / 1e9, cgo.Config(), err
}
