package sdp

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
)

// thinQR returns a = q·r. Once the subspace has settled, a's columns are nearly
// orthogonal. The Cholesky factor of their cosines is then as accurate as
// Householder's method, and leaves the long side to two matrix products.
func thinQR(a *mat.Dense) (q, r *mat.Dense, err error) {
	cosines, err := blas.Mul(a.T(), a)
	if err != nil {
		return nil, nil, err
	}
	width, _ := cosines.Dims()
	norms := make([]float64, width)
	for i := range norms {
		norms[i] = math.Sqrt(cosines.At(i, i))
	}
	cosines.Apply(func(i, j int, v float64) float64 { return v / (norms[i] * norms[j]) }, cosines)
	lower, err := blas.Cholesky(cosines)
	if err != nil {
		return blas.QR(a)
	}
	// q loses orthogonality as the square of the inverse's norm.
	var inverse mat.TriDense
	if inverse.InverseTri(mat.NewTriDense(width, mat.Lower, lower.RawMatrix().Data)) != nil || !(mat.Norm(&inverse, 2) < 2*math.Sqrt(float64(width))) {
		return blas.QR(a)
	}
	r, solve := mat.NewDense(width, width, nil), mat.NewDense(width, width, nil)
	for i := range width {
		for j := i; j < width; j++ {
			r.Set(i, j, lower.At(j, i)*norms[j])
			solve.Set(i, j, inverse.At(j, i)/norms[i])
		}
	}
	q, err = blas.Mul(a, solve)
	return q, r, err
}
