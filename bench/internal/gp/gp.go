// Package gp is a plain Gaussian process, the yardstick of bench/accuracy: a
// Matérn 5/2 kernel with a length scale for each column and a learnt noise, by
// maximum likelihood. It shares no code with the library that it measures.
package gp

import (
	"embed"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// Source is this package, for a copy and for the key of a cache.
//
//go:embed gp.go likelihood.go descend.go
var Source embed.FS

var errSingular = errors.New("the Gaussian process's covariance is singular")

// Predict learns from the values y at the rows of x, and returns the posterior mean at other points.
func Predict(x [][]float64, y []float64, points [][]float64) ([]float64, error) {
	if len(x) != len(y) || len(y) < 2 {
		return nil, errors.New("a Gaussian process needs at least two rows, and a value for each")
	}
	centre, z := stat.Mean(y, nil), append([]float64(nil), y...)
	floats.AddConst(-centre, z)
	units := inverseSpans(x)
	x, points = stretch(x, units), stretch(points, units)
	values, err := learn(x, z).mean(x, z, points)
	floats.AddConst(centre, values)
	return values, err
}

// inverseSpans returns one over the width of each column, or 0 if it has none.
func inverseSpans(x [][]float64) []float64 {
	inverses := make([]float64, len(x[0]))
	for k := range inverses {
		low, high := x[0][k], x[0][k]
		for _, row := range x {
			low, high = min(low, row[k]), max(high, row[k])
		}
		if high > low {
			inverses[k] = 1 / (high - low)
		}
	}
	return inverses
}

// stretch returns x with each column multiplied by its factor.
func stretch(x [][]float64, factors []float64) [][]float64 {
	rows := make([][]float64, len(x))
	for i, row := range x {
		rows[i] = floats.MulTo(make([]float64, len(row)), row, factors)
	}
	return rows
}

// A kernel is a correlation function. The signal's variance cancels from the mean, so it has none.
type kernel struct {
	noise float64   // its variance over the signal's
	rates []float64 // one over each length scale
}

// matern returns the correlation of two stretched rows, and its derivative by their squared distance.
func matern(a, b []float64) (value, slope float64) {
	var squares float64
	for k := range a {
		squares += (a[k] - b[k]) * (a[k] - b[k])
	}
	r := math.Sqrt(5 * squares)
	decay := math.Exp(-r)
	return (1 + r + r*r/3) * decay, -5.0 / 6 * (1 + r) * decay
}

// solve factors the covariance K of the stretched rows u, and returns K⁻¹z too.
func (k kernel) solve(u [][]float64, z []float64) (*mat.Cholesky, []float64, error) {
	n := len(u)
	covariance := mat.NewSymDense(n, nil)
	for i := range n {
		covariance.SetSym(i, i, 1+k.noise)
		for j := i + 1; j < n; j++ {
			value, _ := matern(u[i], u[j])
			covariance.SetSym(i, j, value)
		}
	}
	var factor mat.Cholesky
	weights := make([]float64, n)
	if !factor.Factorize(covariance) || factor.SolveVecTo(mat.NewVecDense(n, weights), mat.NewVecDense(n, z)) != nil {
		return nil, nil, errSingular
	}
	return &factor, weights, nil
}

// mean returns the posterior mean at points, under a prior mean of zero.
func (k kernel) mean(x [][]float64, z []float64, points [][]float64) ([]float64, error) {
	u := stretch(x, k.rates)
	_, weights, err := k.solve(u, z)
	if err != nil {
		return nil, err
	}
	values := make([]float64, len(points))
	for c, point := range stretch(points, k.rates) {
		for i, weight := range weights {
			value, _ := matern(point, u[i])
			values[c] += weight * value
		}
	}
	return values, nil
}
