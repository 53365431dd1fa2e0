package blas_test

import (
	"errors"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
)

// With L·Lᵀ = aᵀa, the columns of a·L⁻ᵀ are orthonormal.
func TestGramCholeskyAndInverseOrthonormalise(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{1, 5, 230} {
		a := mat.NewDense(2*n+3, n, nil)
		a.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, a)
		gram, err1 := blas.LowerGram(a)
		l, err2 := blas.Cholesky(gram)
		inverse, err3 := blas.InverseTranspose(l)
		if err := errors.Join(err1, err2, err3); err != nil {
			t.Fatal(err)
		}
		var q, product mat.Dense
		q.Mul(a, inverse)
		product.Mul(q.T(), &q)
		for i := range n {
			product.Set(i, i, product.At(i, i)-1)
		}
		if miss := mat.Norm(&product, 2); !(miss < 1e-10) {
			t.Errorf("%d columns are off by %g", n, miss)
		}
	}
	if _, err := blas.InverseTranspose(mat.NewDense(2, 2, nil)); !errors.Is(err, blas.ErrNotFinite) {
		t.Errorf("a singular matrix gave %v", err)
	}
}
