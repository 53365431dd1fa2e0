package poly

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// MostTerms bounds the series of one mode. A side up to this has as many terms as
// indices, so that any factor can be written, smooth or not.
const MostTerms = 48

// newBasis returns, as rows, the polynomials of rising degree that are orthogonal
// over the positions, each with a mean square of 1. Nil stands for even steps.
func newBasis(side int, positions []float64) *mat.Dense {
	x, basis := make([]float64, side), mat.NewDense(min(side, MostTerms), side, nil)
	for i := range x {
		if x[i] = float64(i); positions != nil {
			x[i] = positions[i]
		}
		basis.Set(0, i, 1)
	}
	floats.AddConst(-x[0]/2-x[side-1]/2, x)
	floats.Scale(1/math.Abs(x[0]), x)
	for j := 1; j < min(side, MostTerms); j++ {
		next := floats.MulTo(basis.RawRowView(j), basis.RawRowView(j-1), x)
		for pass := range 2 * j { // Twice is enough.
			earlier := basis.RawRowView(pass % j)
			floats.AddScaled(next, -floats.Dot(next, earlier)/float64(side), earlier)
		}
		floats.Scale(math.Sqrt(float64(side))/floats.Norm(next, 2), next)
	}
	return basis
}

// Arcsine draws an index with that distribution. It favours the ends of a mode, where
// a polynomial would otherwise swing.
func Arcsine(rng *rand.Rand, side int) int {
	return min(int((1-math.Cos(math.Pi*rng.Float64()))/2*float64(side)), side-1)
}
