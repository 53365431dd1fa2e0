package tensor

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A wide is a number of about 30 digits: the sum of two floats, of which the second is what the first rounds off.
type wide struct{ high, low float64 }

func exactProduct(a, b float64) wide {
	p := float64(a * b)
	return wide{p, math.FMA(a, b, -p)}
}

func exactSum(a, b float64) wide {
	sum := a + b
	part := sum - a
	return wide{sum, (a - (sum - part)) + (b - part)}
}

func (a wide) plus(b wide) wide {
	sum := exactSum(a.high, b.high)
	return exactSum(sum.high, sum.low+a.low+b.low)
}

func (a wide) times(b wide) wide {
	p := exactProduct(a.high, b.high)
	return wide{p.high, p.low + a.high*b.low + a.low*b.high}
}

// A split is a vector as its leading bits, and after those the rest. The leading parts of two such have a
// product that is exact in any order of summing, which is Ozaki's scheme.
type split []float64

// newSplit rounds v to multiples of 2⁻²⁵ of its norm. By Cauchy and Schwarz, no partial sum then has over 53 bits.
func newSplit(v []float64) split {
	_, exponent := math.Frexp(floats.Norm(v, 2))
	s, step := make(split, 2*len(v)), math.Ldexp(1, max(exponent-25, -1022))
	for i, x := range v {
		s[i] = math.Round(x/step) * step
		s[len(v)+i] = x - s[i]
	}
	return s
}

// dot returns a function that gives the product of s with another, to about 22 digits of their norms.
func (s split) dot() func(split) wide {
	n := len(s) / 2
	rest := append(s[n:2*n:2*n], s[:n]...)
	floats.Add(rest[n:], s[n:])
	return func(other split) wide { return exactSum(floats.Dot(s[:n], other[:n]), floats.Dot(rest, other)) }
}
