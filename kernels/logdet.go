package kernels

import "math"

// LogDet returns the logarithm of the determinant of G, where factor is G after
// [Factorize]. It is NaN if factor has the wrong length.
func LogDet(factor []float64, rank int) float64 {
	if !isSquare(factor, rank) {
		return math.NaN()
	}
	product, exponent := 1.0, 0
	for l := range rank {
		fraction, power := math.Frexp(product * factor[l*rank+l])
		product, exponent = fraction, exponent+power
	}
	return math.Log(product) + float64(exponent)*math.Ln2
}
