package poly

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/kernels"
)

// jitter is the share of its diagonal that keeps a rounded curvature definite.
const jitter = 1e-14

// step takes one step of Levenberg and Marquardt's method, given the curvature h.
// Nearly parallel components lie in a curved valley, so the step follows the
// geodesic to second order (Transtrum and Sethna, 2012).
func (l *Learner) step(m *model, factors []*mat.Dense, h *mat.Dense) {
	const tries, probe = 12, 0.1
	ridges, meanCurvature := make([]float64, len(m.terms)), 0.0
	for at, t := range m.terms {
		ridges[at], meanCurvature = m.noise/m.variance(t), meanCurvature+h.At(at, at)/float64(len(ridges))
	}
	cost := func(residuals, coefficients []float64) float64 {
		sum := floats.Dot(residuals, residuals)
		for at, c := range coefficients {
			sum += ridges[at] * c * c
		}
		return sum
	}
	moved := func(by float64, direction []float64) []float64 {
		return floats.AddScaledTo(make([]float64, len(direction)), m.coefficients, by, direction)
	}
	residuals := l.residuals(factors)
	before, gradient := cost(residuals, m.coefficients), l.pull(m, factors, residuals)
	for at, c := range m.coefficients {
		gradient[at] -= ridges[at] * c
	}
	l.system = slices.Grow(l.system[:0], len(ridges)*len(ridges))
	factor := l.system[:len(ridges)*len(ridges)]
	solve := func(x []float64) []float64 {
		kernels.Solve(factor, x)
		return x
	}
	for range tries {
		symmetric(factor, h)
		for at, ridge := range ridges {
			factor[at*len(ridges)+at] += ridge + m.damping*meanCurvature + jitter*h.At(at, at)
		}
		if kernels.Factorize(factor, len(ridges)) {
			velocity := solve(slices.Clone(gradient))
			bend := l.residuals(l.factors(m, moved(probe, velocity)))
			floats.Add(bend, l.residuals(l.factors(m, moved(-probe, velocity))))
			floats.AddScaled(bend, -2, residuals)
			floats.AddScaled(velocity, 0.5/(probe*probe), solve(l.pull(m, factors, bend)))
			next := moved(1, velocity)
			if after := cost(l.residuals(l.factors(m, next)), next); after < before {
				m.coefficients, m.damping = next, max(m.damping/5, 1e-18)
				return
			}
		}
		m.damping *= 4
	}
}

// symmetric sets dst to the matrix whose lower triangle h has.
func symmetric(dst []float64, h *mat.Dense) {
	const tile = 32
	n, lower := h.RawMatrix().Rows, h.RawMatrix().Data
	for start := 0; start < n; start += tile {
		end := min(start+tile, n)
		for i := start; i < end; i++ {
			copy(dst[i*n:], lower[i*n:i*n+i+1])
		}
		for j := range end {
			row := dst[j*n : j*n+end]
			for i := max(start, j+1); i < len(row); i++ {
				row[i] = lower[i*n+j]
			}
		}
	}
}
