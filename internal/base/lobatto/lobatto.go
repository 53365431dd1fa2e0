// Package lobatto places the points of a continuous parameter.
package lobatto

import "math"

// Count is the number of points. They carry a polynomial of degree 24, which
// follows a few waves of a sine to rounding.
const Count = 25

// Between returns, rising, the Gauss–Lobatto–Legendre points from low to high,
// or those whose logarithms are. The ends are low and high exactly.
func Between(low, high float64, logarithmic bool) []float64 {
	points := make([]float64, Count)
	for i := range points {
		points[i] = At(low, high, logarithmic, node(i))
	}
	points[0], points[Count-1] = low, high
	return points
}

// At returns the number that is at t, where low is at −1 and high at 1.
func At(low, high float64, logarithmic bool, t float64) float64 {
	below, above := (1-t)/2, (1+t)/2
	if logarithmic {
		return math.Pow(low, below) * math.Pow(high, above)
	}
	// The conversions bar a fused multiply-add, so that all machines agree.
	return float64(below*low) + float64(above*high)
}

// node returns point i on [−1, 1]: a root of xPₙ − Pₙ₋₁, which is (x² − 1)Pₙ′/n and
// has the slope (n+1)Pₙ. Newton's method finds it from Chebyshev's point.
func node(i int) float64 {
	const (
		n     = Count - 1
		steps = 8 // Each doubles the digits.
	)
	if 2*i == n {
		return 0
	}
	x := -math.Cos(math.Pi * float64(i) / n)
	for range steps {
		before, p := 1.0, x
		for j := 2.0; j <= n; j++ {
			before, p = p, (float64((2*j-1)*x*p)-float64((j-1)*before))/j
		}
		x -= (float64(x*p) - before) / ((n + 1) * p)
	}
	return x
}
