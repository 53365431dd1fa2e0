package poly

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/parallel"
)

// block is the number of cells whose derivatives are held at once.
const block = 512

// curvature returns the lower triangle of JᵀJ.
func (l *Learner) curvature(m *model, factors []*mat.Dense) (*mat.Dense, error) {
	const mostTasks = 4
	blocks := (len(l.y) + block - 1) / block
	sums := make([]*mat.Dense, min(blocks, mostTasks))
	err := parallel.For(l.o.Threads, len(sums), func(_, task int) error {
		for b := task; b < blocks; b += len(sums) {
			start, end := b*len(l.y)/blocks, (b+1)*len(l.y)/blocks
			gram, err := blas.LowerGram(l.jacobian(m, factors, l.cells.Slice(start, end), l.roots[start:end]))
			if err != nil {
				return err
			}
			if sums[task] == nil {
				sums[task] = gram
			} else {
				floats.Add(sums[task].RawMatrix().Data, gram.RawMatrix().Data)
			}
		}
		return nil
	})
	for task := 1; task < len(sums) && err == nil; task++ {
		floats.Add(sums[0].RawMatrix().Data, sums[task].RawMatrix().Data)
	}
	return sums[0], err
}

// factorize returns the Cholesky factor of h with more on its diagonal, or nil if
// rounding has made that indefinite.
func factorize(h *mat.Dense, more func(at int, diagonal float64) float64) (*mat.Dense, error) {
	diagonal := make([]float64, h.RawMatrix().Rows)
	for at := range diagonal {
		diagonal[at] = h.At(at, at)
		h.Set(at, at, diagonal[at]+more(at, diagonal[at]))
	}
	factor, err := blas.Cholesky(h)
	for at, v := range diagonal {
		h.Set(at, at, v)
	}
	if errors.Is(err, blas.ErrNotPositiveDefinite) {
		return nil, nil
	}
	return factor, err
}

// solve replaces x by (L·Lᵀ)⁻¹x.
func solve(factor *mat.Dense, x []float64) []float64 {
	for i := range x {
		row := factor.RawRowView(i)
		x[i] = (x[i] - floats.Dot(row[:i], x[:i])) / row[i]
	}
	for i := len(x) - 1; i >= 0; i-- {
		row := factor.RawRowView(i)
		x[i] /= row[i]
		floats.AddScaled(x[:i], -x[i], row[:i])
	}
	return x
}

// jitter is the share of its diagonal that keeps a rounded curvature definite.
const jitter = 1e-14

// step takes one step of Levenberg and Marquardt's method, given the curvature h.
// Nearly parallel components lie in a curved valley, so the step follows the
// geodesic to second order (Transtrum and Sethna, 2012).
func (l *Learner) step(m *model, factors []*mat.Dense, h *mat.Dense) error {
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
	for range tries {
		factor, err := factorize(h, func(at int, diagonal float64) float64 {
			return ridges[at] + m.damping*meanCurvature + jitter*diagonal
		})
		if err != nil {
			return err
		}
		if factor != nil {
			velocity := solve(factor, slices.Clone(gradient))
			bend := l.residuals(l.factors(m, moved(probe, velocity)))
			floats.Add(bend, l.residuals(l.factors(m, moved(-probe, velocity))))
			floats.AddScaled(bend, -2, residuals)
			floats.AddScaled(velocity, 0.5/(probe*probe), solve(factor, l.pull(m, factors, bend)))
			next := moved(1, velocity)
			if after := cost(l.residuals(l.factors(m, next)), next); after < before {
				m.coefficients, m.damping = next, max(m.damping/5, 1e-18)
				return nil
			}
		}
		m.damping *= 4
	}
	return nil
}
