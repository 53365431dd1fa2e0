package gp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// blockRows bounds the cubic cost: a longer table is dealt into blocks, whose likelihoods multiply.
const blockRows = 500

// A bound keeps a logarithm within reach of its centre, for a search that knows no bounds.
type bound struct{ centre, reach float64 }

// The noise stays from e⁻²¹ to e³, and a length scale from e⁻⁵ to e⁹ times its column's width.
var noiseBound, rateBound = bound{-9, 12}, bound{-2, 7}

// at returns the number that a free variable stands for, and the derivative of its logarithm.
func (b bound) at(free float64) (value, slope float64) {
	t := math.Tanh((free - b.centre) / b.reach)
	return math.Exp(b.centre + b.reach*t), 1 - t*t
}

// kernelAt returns the kernel of the free variables, the noise's first, and the slope of each.
func kernelAt(free []float64) (k kernel, slopes []float64) {
	k.rates, slopes = make([]float64, len(free)-1), make([]float64, len(free))
	k.noise, slopes[0] = noiseBound.at(free[0])
	for j := range k.rates {
		k.rates[j], slopes[j+1] = rateBound.at(free[j+1])
	}
	return k, slopes
}

// learn returns the likeliest kernel that it finds, for columns of width 1.
// It starts where opposite corners are one length scale apart.
func learn(x [][]float64, z []float64) kernel {
	columns := len(x[0])
	start := append([]float64{-6}, slices.Repeat([]float64{-math.Log(float64(columns)) / 2}, columns)...)
	best, _ := kernelAt(descend(func(free, gradient []float64) float64 {
		k, slopes := kernelAt(free)
		cost := k.blockCost(x, z, gradient)
		floats.Mul(gradient, slopes)
		return cost
	}, start))
	return best
}

// blockCost sums cost over the blocks, and sets gradient.
func (k kernel) blockCost(x [][]float64, z, gradient []float64) (sum float64) {
	clear(gradient)
	blocks := (len(z) + blockRows - 1) / blockRows
	for b := range blocks {
		var rows [][]float64
		var values []float64
		for i := b; i < len(z); i += blocks {
			rows, values = append(rows, x[i]), append(values, z[i])
		}
		sum += k.cost(rows, values, gradient)
	}
	return sum
}

// cost is (n log zᵀK⁻¹z + log det K) / 2: minus the log likelihood at the best signal variance, up to
// a constant. It adds to gradient the derivatives by the logarithms of the noise and of the rates.
// Each is tr(S ∂K) / 2, where S = K⁻¹ − n aaᵀ / zᵀa and a = K⁻¹z.
func (k kernel) cost(x [][]float64, z, gradient []float64) float64 {
	u := stretch(x, k.rates)
	factor, a, err := k.solve(u, z)
	var inverse mat.SymDense
	if err != nil || factor.InverseTo(&inverse) != nil {
		return math.Inf(1)
	}
	n, energy := float64(len(z)), floats.Dot(z, a)
	s := func(i, j int) float64 { return inverse.At(i, j) - n*a[i]*a[j]/energy }
	for i := range u {
		gradient[0] += s(i, i) * k.noise / 2
		for j := i + 1; j < len(u); j++ {
			_, slope := matern(u[i], u[j])
			weight := 2 * s(i, j) * slope
			for c, v := range u[i] {
				gradient[c+1] += weight * (v - u[j][c]) * (v - u[j][c])
			}
		}
	}
	return (n*math.Log(energy) + factor.LogDet()) / 2
}
