package fit

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/fit/als"
)

// A model is the state of the loop. Only its factors are changed in place.
type model struct {
	f       *als.Factors // nil for no components
	priors  []*prior
	moments []*moments // nil where not yet known
	noise   weighing
	// evidence is −2 log of the likelihood of the entries, with the factors
	// integrated out by Laplace's method. Lower is better.
	evidence float64
	// Outliers apart: the weighted mean square of the values, that of the residuals
	// over it, and the residuals' plain root mean square.
	energy, misfit, residual float64
	// settled says that the loop has converged, and draft that it was cut short.
	settled, draft bool
}

// exactMisfit is the misfit at which only rounding is left.
const exactMisfit = 1e-26

func (m *model) rank() int {
	if m.f == nil {
		return 0
	}
	return m.f.Rank
}

func (m *model) clone() *model {
	c := *m
	c.priors, c.moments = slices.Clone(m.priors), slices.Clone(m.moments)
	if m.f != nil {
		c.f = m.f.Clone()
	}
	return &c
}

// keep drops all components but the given ones.
func (m *model) keep(components []int) {
	if len(components) == 0 {
		m.f = nil
		clear(m.moments)
		return
	}
	m.f = m.f.Select(components)
	for k := range m.priors {
		if m.priors[k] = m.priors[k].selected(components); m.moments[k] != nil {
			m.moments[k] = m.moments[k].selected(components)
		}
	}
}

const (
	// tolerance is the evidence for each entry that a sweep must gain to count as
	// progress. It stands for a thousandth of the error.
	tolerance = 2e-3
	// falling and plunge are such gains too: from the first the residuals are still
	// mostly signal, and from the second they are nothing like those before.
	falling, plunge = 0.1, 1
	// mostSweeps bounds one run of the loop.
	mostSweeps = 100
	// newtonMisfit is that below which sweeps crawl, and Gauss–Newton joins in.
	newtonMisfit = 1e-4
	// newtonIterations bounds the conjugate gradients of one step.
	newtonIterations = 50
	// How many times as much such a step must gain, for what it costs; and a sweep in a hurry.
	newtonPrice, hurriedPrice = 10, 3
)

// noiseEvery is the number of sweeps that share their weights.
const noiseEvery = 3

// A birth says how new components find their place, before anything is learnt
// from them or held against them: in how many sweeps, and under what share of
// their priors. Its zero value is for a model without new components.
type birth struct {
	sweeps int
	share  float64
}

var (
	usual = birth{3, 1}
	// bold is for components that the priors would smother, as where the entries are
	// barely enough.
	bold = birth{30, 0.1}
)

// settle runs the loop until the evidence stops improving: factors, priors,
// noise, and then the components that are not worth their price.
//
// If m is only to be compared with a rival, which may be nil, a hurried loop ends as soon as
// that comparison is decided.
func (l *Learner) settle(ctx context.Context, m *model, b birth, rival *model) error {
	l.p.Weigh(m.noise.roots)
	var momentum als.Momentum
	var newton *als.Newton
	m.evidence, m.settled, m.draft = math.Inf(1), false, false
	helped, slow := false, 0
	if b == usual && l.hurried(m) {
		b.sweeps--
	}
	for age := -b.sweeps; age < mostSweeps && !m.settled && !m.draft; age++ {
		before, misfit, rank, cost := m.evidence, m.misfit, m.rank(), 0.0
		l.sweeps++
		l.o.progress(fmt.Sprintf("fitting rank %d, error %.2g, sweep", rank, math.Sqrt(m.misfit)), l.sweeps, 0)
		if m.f != nil {
			if newton == nil && age > 0 && m.misfit < newtonMisfit && l.known == nil {
				newton = l.p.Newton(m.f)
			} else if newton == nil {
				momentum.Push(l.p, m.f, helped)
			}
			level := m.noise.level * m.noise.caution
			if age < 0 {
				level *= b.share
			}
			var err error
			if cost, err = l.sweep(ctx, m, level, age < 0, newton); err != nil {
				return err
			}
		} else {
			m.evidence = l.observe(m)
		}
		if age < 0 {
			helped = m.misfit < misfit
			continue
		}
		if fall := (before - m.evidence) / float64(l.p.Len()); (age%noiseEvery == 0 || fall > plunge) && l.learnNoise(m, math.Log(misfit/m.misfit), age) {
			m.evidence = cost + l.observe(m)
		}
		gain := (before - m.evidence) / float64(l.p.Len())
		least := tolerance
		if newton != nil {
			least *= newtonPrice
		} else if l.hurried(m) {
			least *= hurriedPrice
		}
		if helped, slow = gain > 0, slow+1; math.Abs(gain) > least && m.misfit > exactMisfit || age == 0 {
			slow = 0
		}
		if age == 0 && b.sweeps > 0 {
			l.record(m)
		} else if age > 0 {
			if l.trim(m, m.rank()); l.dropSpikes(m) {
				l.weigh(m)
				l.observe(m)
			}
		}
		if m.rank() != rank {
			newton, slow = nil, 0
		}
		m.settled = slow >= noiseEvery || age > 0 && m.misfit < l.o.Enough*l.o.Enough
		if age > 0 && m.rank() == rank && l.hurried(m) {
			m.settled = m.settled || math.Abs(gain) < tolerance/8 && !l.lost(m)
			m.draft = !m.settled && rival != nil && l.decided(m, rival, gain)
		}
	}
	return ctx.Err()
}

// sweep solves for each factor in turn and learns its prior, and then takes a
// step of newton unless that is nil. It sets the evidence, and returns the factors' part of it.
func (l *Learner) sweep(ctx context.Context, m *model, level float64, young bool, newton *als.Newton) (cost float64, err error) {
	penalty := make(als.Penalty, len(m.priors))
	for k, x := range m.f.Modes {
		if l.frozen(k) {
			continue
		}
		if penalty[k] = m.priors[k].penalty(l.axes[k], level); !young && m.misfit > leastNoise {
			penalty[k].Blur = m.blur(k, level)
		}
		penalty[k].Coarse = l.hurried(m)
		if m.moments[k], err = l.solve(ctx, m.f, k, penalty[k], level); err != nil {
			return 0, err
		}
		cost += m.moments[k].logDet
		for c := range m.rank() {
			cost += m.priors[k].logDet(c, l.axes[k])
		}
		if l.known != nil {
			m.priors[k] = l.known.widened(x, m.moments[k], l.axes[k])
		} else if !young {
			m.priors[k] = learnPrior(x, m.moments[k], l.axes[k])
		}
	}
	if newton != nil {
		l.newtonSteps++
		_, _, err = newton.Step(ctx, penalty, newtonIterations)
	}
	for k, prior := range penalty {
		if prior != nil {
			cost += prior.Distance(m.f.Modes[k]) / level
		}
	}
	if cost += float64(m.rank()) * l.componentCost(); newton == nil {
		m.evidence = cost + l.observeSwept(m, penalty[l.last])
	} else {
		m.evidence = cost + l.observe(m)
	}
	return cost, err
}

// componentCost is the evidence that a component pays for its priors: as in
// Schwarz's criterion, log m for each.
func (l *Learner) componentCost() float64 {
	return float64(len(l.axes)) * math.Log(float64(l.p.Len()+1))
}

// learnNoise sets all of the noise but its level. fall is the logarithm of the
// factor by which the last sweep lowered the misfit. While that is large the
// residuals are not noise, and after a plunge those before it were none either.
// It reports whether the weights may have changed.
func (l *Learner) learnNoise(m *model, fall float64, age int) bool {
	switch {
	case l.o.Loss == Squared:
		return false
	case fall > plunge || m.misfit <= exactMisfit:
		m.noise.Shape = l.plainNoise()
	case age == 0 && l.hurried(m) && l.lost(m): // More components may explain it first.
	case fall < falling && l.o.Ridge == nil && m.f != nil:
		m.noise.Shape = m.noise.Learn(l.residuals(m))
	}
	even := m.noise.roots == nil
	l.weigh(m)
	return !even || m.noise.roots != nil
}
