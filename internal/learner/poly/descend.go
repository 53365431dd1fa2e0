package poly

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/kernels"
)

// jitter is the share of its diagonal that keeps a rounded curvature definite.
const jitter = 1e-14

// step takes one step of Levenberg and Marquardt's method, given the curvature h.
func (l *fitter) step(m *model, factors []*mat.Dense, h *mat.Dense) {
	const tries, change, leastDamping = 8, 10, 1e-18
	count, system := len(m.terms), borrow()
	defer system.release()
	d := descent{
		l: l, m: m, factors: factors, residuals: l.residuals(factors),
		ridges: make([]float64, count), dampings: make([]float64, count), factor: system.matrix(count, count).RawMatrix().Data,
	}
	for at, t := range m.terms {
		d.ridges[at] = m.noise / m.variance(t)
	}
	meanCurvature := mat.Trace(h) / float64(count)
	for range tries {
		copy(d.factor, h.RawMatrix().Data)
		for at, ridge := range d.ridges {
			d.dampings[at] = m.damping*meanCurvature + jitter*h.At(at, at)
			d.factor[at*count+at] += ridge + d.dampings[at]
		}
		if kernels.Factorize(d.factor, count) {
			if next := d.follow(); next != nil {
				m.coefficients, m.damping = next, max(m.damping/change, leastDamping)
				return
			}
		}
		m.damping *= change
	}
}

// A descent is the damped problem of one step, with the derivatives at the coefficients of m.
type descent struct {
	l         *fitter
	m         *model
	factors   []*mat.Dense
	residuals []float64
	// What the prior and the damping add to the diagonal of the curvature, and the
	// factorization of that sum.
	ridges, dampings, factor []float64
}

// follow returns coefficients of lower cost than the model's, or nil. Nearly parallel components
// lie in a curved valley, which a straight step soon leaves. So the step is corrected several times
// for the residuals at its end. That is the chord method: it needs no new curvature, and costs little.
func (d *descent) follow() (best []float64) {
	const (
		corrections = 8
		astray      = 2    // the factor on the cost from which a correction has failed
		worthwhile  = 0.05 // the share of the step's gain that one must add
	)
	next, residuals := d.m.coefficients, d.residuals
	before := d.cost(next, residuals)
	least, last := before, math.Inf(1)
	for range 1 + corrections {
		move := d.l.pull(d.m.terms, d.l.bases, d.factors, residuals)
		for at, c := range next {
			move[at] -= d.ridges[at]*c + d.dampings[at]*(c-d.m.coefficients[at])
		}
		kernels.Solve(d.factor, move)
		next = floats.AddTo(move, move, next)
		residuals = d.l.residuals(d.l.factors(d.m, next))
		cost := d.cost(next, residuals)
		if cost < least {
			best, least = next, cost
		}
		if !(cost < astray*last) || best != nil && last-cost < worthwhile*(before-least) {
			break
		}
		last = cost
	}
	return best
}

func (d *descent) cost(coefficients, residuals []float64) float64 {
	sum := floats.Dot(residuals, residuals)
	for at, c := range coefficients {
		sum += d.ridges[at] * c * c
	}
	return sum
}
