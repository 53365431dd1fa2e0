package direct

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/jennrich"
	"github.com/tensordeli/tensordeli/tensor"
)

// Split returns the components of a core, which is a stack of slices, in normal
// form and with their relative misfit. They may be fewer than rank. If the core
// has no such model, that is nil and the misfit infinite.
//
// Jennrich's method amplifies noise, and the fibres would amplify it again. So a
// model that misses by up to hopeless is fitted to known: the core's entries as a
// tensor of order 3, without any that were filled in.
func Split(ctx context.Context, stack []*mat.Dense, known *tensor.Entries, rank int, hopeless float64, rng *rand.Rand) (*tensor.CP, float64, error) {
	const rounding = 1e-13
	var a, b, c *mat.Dense
	err := jennrich.ErrParallel
	if len(stack) > 1 {
		a, b, c, err = jennrich.Factors(stack, rank, rng)
	}
	if errors.Is(err, jennrich.ErrParallel) {
		a, b, c, err = splitMatrix(stack, rank)
	}
	if err != nil {
		return nil, math.Inf(1), ctx.Err() // A singular pencil is no fault of the input.
	}
	core := (&tensor.CP{Weights: slices.Repeat([]float64{1}, a.RawMatrix().Cols), Factors: []*mat.Dense{a, b, c}}).Normalized()
	if core == nil {
		return nil, math.Inf(1), nil
	}
	misfit := measure.Error(core, known, 1)
	if misfit <= rounding || misfit > hopeless {
		return core, misfit, nil
	}
	p := als.New(known, nil, 1, nil)
	f := p.Import(core)
	if lower, err := settle(ctx, p, f, 1e-3, usualRidge); err == nil && lower < misfit {
		return p.Export(f).Normalized(), lower, nil
	}
	return core, misfit, ctx.Err()
}

// splitMatrix serves slices that are multiples of one matrix. Any factorisation of
// that matrix will do, and this takes its SVD.
func splitMatrix(stack []*mat.Dense, rank int) (a, b, c *mat.Dense, err error) {
	norms := make([]float64, len(stack))
	for t, slice := range stack {
		norms[t] = mat.Norm(slice, 2)
	}
	u, sigma, v, err := blas.SVD(stack[floats.MaxIdx(norms)])
	if err != nil {
		return nil, nil, nil, err
	}
	rank = min(rank, len(sigma))
	a, b, c = dense.Columns(u, rank), dense.Columns(v, rank), mat.NewDense(len(stack), rank, nil)
	for t, slice := range stack {
		product, err := blas.Mul(slice, b)
		if err != nil {
			return nil, nil, nil, err
		}
		for l := range rank {
			c.Set(t, l, mat.Dot(a.ColView(l), product.ColView(l)))
		}
	}
	return a, b, c, nil
}
