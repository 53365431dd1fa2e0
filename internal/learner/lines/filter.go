package lines

import (
	"math"

	"github.com/tensordeli/tensordeli/internal/base/measure"
)

// Along a fibre the value is a random walk with a drift, plus noise. The drift is an Ornstein–Uhlenbeck process.
// Without drift and noise, the best guess in a gap is the straight line across it.

// A walk holds the logarithms of the noise's variance and the drift's, over what the walk gains in a usual step, and
// that of the steps for which a drift lasts.
type walk [3]float64

// A state is a belief about the value and the drift: their means, and their covariances.
type state struct{ value, drift, vv, vd, dd float64 }

// A step takes a state to the next index.
type step struct{ reach, keep, vv, vd, dd float64 }

// steps returns those over some distances.
func (w walk) steps(distances []float64) []step {
	drift, lasts, steps := math.Exp(w[1]), math.Exp(w[2]), make([]step, len(distances))
	for i, d := range distances {
		if i > 0 && d == distances[i-1] {
			steps[i] = steps[i-1]
			continue
		}
		lost := -math.Expm1(-d / lasts)
		steps[i] = step{lost * lasts, 1 - lost, d + drift*lasts*lasts*max(2*(d/lasts-lost)-lost*lost, 0), drift * lasts * lost * lost, drift * lost * (2 - lost)}
	}
	return steps
}

// vague is the variance of a value before any entry, in units of a step's.
const vague = 1e12

// filter is Kalman's. It passes visit the state at each index, given the values before it. Those are NaN at gaps.
func (w walk) filter(values []float64, steps []step, visit func(i int, s state)) {
	noise, s := math.Exp(w[0]), state{vv: vague, dd: math.Exp(w[1])}
	for i, v := range values {
		if visit(i, s); !math.IsNaN(v) {
			miss, all := v-s.value, s.vv+noise
			s = state{s.value + s.vv/all*miss, s.drift + s.vd/all*miss, s.vv / all * noise, s.vd / all * noise, s.dd - s.vd*s.vd/all}
		}
		if i < len(steps) {
			t := steps[i]
			s = state{s.value + t.reach*s.drift, t.keep * s.drift, s.vv + t.reach*(2*s.vd+t.reach*s.dd) + t.vv, t.keep*(s.vd+t.reach*s.dd) + t.vd, t.keep*t.keep*s.dd + t.dd}
		}
	}
}

// evidence returns the number of a fibre's entries after the first, the sum of their squared surprises, and that of the
// logarithms of the variances by which those have been divided.
func (w walk) evidence(values []float64, steps []step) (count, squares, logs float64) {
	noise, sum := math.Exp(w[0]), measure.LogSum{}
	w.filter(values, steps, func(i int, s state) {
		if miss := values[i] - s.value; s.vv < vague && !math.IsNaN(miss) {
			count, squares = count+1, squares+miss*miss/(s.vv+noise)
			sum.Add(s.vv + noise)
		}
	})
	return count, squares, sum.Log()
}

// smooth returns the mean and the variance of a new measurement at each index, given the values at all others. back
// holds the steps from the last index to the first.
func (w walk) smooth(values []float64, steps, back []step) (means, variances []float64) {
	last, noise, prior := len(values)-1, math.Exp(w[0]), math.Exp(-w[1])
	before, turned := make([]state, len(values)), make([]float64, len(values))
	w.filter(values, steps, func(i int, s state) { before[i], turned[last-i] = s, values[i] })
	means, variances = make([]float64, len(values)), make([]float64, len(values))
	w.filter(turned, back, func(i int, b state) {
		// The precisions of both sides add up, but each has the drift's prior.
		vv, vd, dd, value, drift := 0.0, 0.0, -prior, 0.0, 0.0
		for _, s := range [2]state{before[last-i], {b.value, -b.drift, b.vv, -b.vd, b.dd}} {
			det := s.vv*s.dd - s.vd*s.vd
			vv, vd, dd = vv+s.dd/det, vd-s.vd/det, dd+s.vv/det
			value, drift = value+(s.dd*s.value-s.vd*s.drift)/det, drift+(s.vv*s.drift-s.vd*s.value)/det
		}
		det := vv*dd - vd*vd
		means[last-i], variances[last-i] = (dd*value-vd*drift)/det, dd/det+noise
	})
	return means, variances
}
