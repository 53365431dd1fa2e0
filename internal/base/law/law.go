// Package law has the distributions that an input may have.
package law

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"
)

// The names of the laws. Fixed is no distribution that [New] makes.
const (
	Fixed     = "fixed"
	Normal    = "normal"
	Lognormal = "lognormal"
	Uniform   = "uniform"
)

// A Law is a rising function of a standard variable, which is normal or uniform.
type Law struct {
	standard interface {
		CDF(float64) float64
		Survival(float64) float64
		Prob(float64) float64
		Quantile(float64) float64
	}
	shift, scale float64
	log          bool
}

// New returns the law of that name, with its two numbers.
func New(name string, a, b float64) (Law, error) {
	switch {
	case name != Normal && name != Lognormal && name != Uniform:
		return Law{}, fmt.Errorf("there is no distribution %.40q; write normal(MEAN, STD), lognormal(MU, SIGMA), uniform(LO, HI) or one value", name)
	case math.IsNaN((b - a) * 0):
		return Law{}, fmt.Errorf("%s(%v, %v) needs finite numbers", name, a, b)
	case name == Uniform && a >= b:
		return Law{}, fmt.Errorf("uniform(%v, %v) needs two different ends, the lower one first; to fix a mode, give the value alone", a, b)
	case name == Uniform:
		return Law{distuv.UnitUniform, a, b - a, false}, nil
	case b <= 0:
		return Law{}, fmt.Errorf("%s(%v, %v) needs a standard deviation above 0; to fix a mode, give the value alone", name, a, b)
	}
	return Law{distuv.UnitNormal, a, b, name == Lognormal}, nil
}

func (l Law) from(z float64) float64 {
	if l.log {
		return math.Exp(l.shift + l.scale*z)
	}
	return l.shift + l.scale*z
}

func (l Law) to(x float64) float64 {
	if l.log {
		x = math.Log(max(x, 0))
	}
	return (x - l.shift) / l.scale
}

// Quantile returns the number below which a share, from 0 to 1, lies.
func (l Law) Quantile(share float64) float64 { return l.from(l.standard.Quantile(share)) }

// Outside returns the share that lies below low or above high.
func (l Law) Outside(low, high float64) float64 {
	return l.standard.CDF(l.to(low)) + l.standard.Survival(l.to(high))
}

// Quadrature returns numbers from low to high, and the share that each stands for. The ends stand for all beyond them.
// It is Gauss's rule on even stretches of the standard variable, so a narrow law is taken as well as a wide one.
func (l Law) Quadrature(low, high float64) (numbers, shares []float64) {
	const nodes, stretches, tail = 12, 32, 1e-15
	first, last := max(l.to(low), l.standard.Quantile(tail)), min(l.to(high), l.standard.Quantile(1-tail))
	numbers, shares = make([]float64, nodes*stretches), make([]float64, nodes*stretches)
	for i, width := 0, (last-first)/stretches; i < stretches; i++ {
		quad.Legendre{}.FixedLocations(numbers[i*nodes:][:nodes], shares[i*nodes:][:nodes], float64(i), float64(i+1))
		for j := i * nodes; j < (i+1)*nodes; j++ {
			z := first + width*numbers[j]
			numbers[j], shares[j] = min(max(l.from(z), low), high), width*shares[j]*l.standard.Prob(z)
		}
	}
	numbers, shares = append(numbers, low, high), append(shares, l.standard.CDF(l.to(low)), l.standard.Survival(l.to(high)))
	floats.Scale(1/floats.Sum(shares), shares)
	return numbers, shares
}
