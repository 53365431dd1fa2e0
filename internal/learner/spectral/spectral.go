// Package spectral is the learner for sensors and fields: a Gaussian process along even steps, whose spectrum is learnt,
// with what the indices of the other modes share in each band of frequencies. A round draws the gaps given the
// entries, and takes the spectrum anew. It fits the data, or what another model leaves of it.
package spectral

import (
	"context"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/local"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/internal/pattern"
)

// A Learner keeps the spectrum and the solution of its last fold, for the last fit to go on from.
type Learner struct {
	o        fit.Options
	spectrum *spectrum
	rooted   bool
	whole    []complex128 // the entries, and the solution at the gaps
}

// New returns a learner for a pattern that runs along some modes.
func New(o fit.Options) *Learner { return &Learner{o: o} }

// Fit is that of [learner.Learner]. The task needs a base. A table gives each channel's mean and spread; components are taken out first.
func (l *Learner) Fit(ctx context.Context, t learner.Task) (*learner.Posterior, error) {
	rounds, steps, lastSteps := int(knob("R", 6)), int(knob("I", 15)), int(knob("L", 40))
	fresh := t.Held != nil || l.spectrum == nil
	values := t.Array(t.Base.Outliers)
	if fresh {
		l.spectrum = newSpectrum(newTorus(t.Pattern, period(t.Pattern, values), l.o.Threads))
	} else {
		rounds = int(knob("R2", 2))
	}
	f, err := l.frame(t, values, fresh)
	if err != nil {
		return nil, err
	}
	known := slices.Repeat([]float64{math.NaN()}, l.spectrum.size())
	for at, place := range l.spectrum.places {
		known[place] = f.standard(at, values[at])
	}
	v := newSolver(l.spectrum, known)
	x := make([]complex128, len(v.gaps))
	for g := 0; g < len(x) && !fresh; g++ {
		x[g] = l.whole[v.gaps[g]]
	}
	if fresh {
		v.guess(x)
	}
	for round := range rounds {
		if l.o.Progress != nil {
			l.o.Progress("learning a spectrum, round", round+1, rounds)
		}
		if round == rounds-1 {
			steps = lastSteps
		}
		if fresh || round > 0 {
			err = v.learn(x)
		}
		if err == nil {
			err = v.solve(ctx, x, steps, l.o.Seed)
		}
		if err != nil {
			return nil, err
		}
	}
	v.fill(1, x)
	l.whole = v.work
	table := &local.Table{Shape: t.Shape, Values: values, Stds: l.deviations(t.Depths(values), v.work)}
	for at, place := range v.places {
		value, slope := f.value(at, real(v.work[place]))
		if table.Stds[at] *= slope; math.IsNaN(values[at]) {
			values[at] = value
		}
	}
	return &learner.Posterior{Table: table, Outliers: t.Base.Outliers, Smooth: slices.Sorted(slices.Values(t.Along)), Settled: true}, nil
}

// deviations returns one for each cell, from the imaginary parts of a draw. Their squares are pooled: a cell's variance is
// that of its depth times a factor of its channel. An entry gets that of a single gap.
func (l *Learner) deviations(depths []pattern.Depth, draw []complex128) []float64 {
	const prior = 20 // cells
	t := l.spectrum.torus
	square := func(place int) float64 { return imag(draw[place]) * imag(draw[place]) }
	var sums, counts [pattern.Depths]float64
	for at, depth := range depths {
		sums[depth], counts[depth] = sums[depth]+square(t.places[at]), counts[depth]+1
	}
	variances := [pattern.Depths]float64{}
	for depth := 1; depth < len(variances); depth++ {
		if variances[depth] = variances[depth-1]; counts[depth] > 0 {
			variances[depth] = max(variances[depth], sums[depth]/counts[depth])
		}
	}
	variances[0] = variances[1]
	factors, cells := slices.Repeat([]float64{prior}, t.channels), slices.Repeat([]float64{prior}, t.channels)
	for at, depth := range depths {
		if place := t.places[at]; depth > 0 && variances[depth] > 0 {
			factors[place%t.channels] += square(place) / variances[depth]
			cells[place%t.channels]++
		}
	}
	stds := make([]float64, len(depths))
	for at, depth := range depths {
		channel := t.places[at] % t.channels
		stds[at] = math.Sqrt(variances[depth] * factors[channel] / cells[channel])
	}
	return stds
}

// A frame takes the values of the data's array to those of the process: (root of the value − centre) / scale.
type frame struct {
	rooted          bool
	centres, scales []float64
}

func (f frame) standard(at int, value float64) float64 {
	if f.rooted {
		value = math.Sqrt(max(value, 0))
	}
	return (value - f.centres[at]) / f.scales[at]
}

// value is the inverse of standard, with its slope.
func (f frame) value(at int, z float64) (value, slope float64) {
	value = f.centres[at] + f.scales[at]*z
	if f.rooted {
		return max(value, 0) * max(value, 0), f.scales[at] * math.Hypot(2*value, f.scales[at])
	}
	return value, f.scales[at]
}

// frame returns one in which the channels are alike. That of a base has its values and its noise.
func (l *Learner) frame(t learner.Task, values []float64, fresh bool) (frame, error) {
	if t.Base.Table == nil {
		base := learner.Posterior{CP: t.Base.CP, Variance: new(*t.Base.Variance)}
		base.Variance.Draws = nil
		at, err := base.At(t.AllCells())
		for c := range at.Noise {
			at.Noise[c] += math.SmallestNonzeroFloat64
		}
		return frame{centres: at.Values, scales: at.Noise}, err
	}
	torus := l.spectrum.torus
	if fresh {
		l.rooted = likelierRooted(t.Pattern, values)
	}
	f := frame{l.rooted, make([]float64, len(values)), slices.Repeat([]float64{1}, len(values))}
	lists := make([][]float64, torus.channels)
	for at, place := range torus.places {
		lists[place%torus.channels] = append(lists[place%torus.channels], f.standard(at, t.Base.Table.Values[at]))
	}
	means, spreads := make([]float64, len(lists)), make([]float64, len(lists))
	for channel, list := range lists {
		means[channel], spreads[channel] = measure.MeanAndSpread(list)
	}
	for at, place := range torus.places {
		f.centres[at], f.scales[at] = means[place%torus.channels], spreads[place%torus.channels]
	}
	return f, nil
}

// likelierRooted reports whether the steps between neighbours are likelier as those of the values' roots, as for counts
// and concentrations. They are taken to have Laplace's distribution, with a scale for each fibre.
func likelierRooted(p *pattern.Pattern, values []float64) bool {
	gain, stride, side := 0.0, p.Stride(p.Along[0]), p.Shape[p.Along[0]]
	for _, first := range p.Fibres(p.Along[0]) {
		var count, plain, rooted, slopes float64
		for at := first + stride; at < first+side*stride; at += stride {
			if a, b := values[at-stride], values[at]; math.Abs(a-b) > 0 {
				slope := 1 / (math.Sqrt(a) + math.Sqrt(b))
				count, plain, rooted, slopes = count+1, plain+math.Abs(a-b), rooted+slope*math.Abs(a-b), slopes+math.Log(slope)
			}
		}
		if count > 0 {
			gain += slopes - count*math.Log(rooted/plain)
		}
	}
	return gain > 0 && knob("ROOT", 1) == 1 && !slices.ContainsFunc(values, func(v float64) bool { return v < 0 })
}
