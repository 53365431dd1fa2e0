// Package spectral is the learner for sensors and fields: a Gaussian process along even steps, whose spectrum is learnt,
// with what the indices of the other modes share in each band of frequencies. A round draws the gaps given the
// entries, and takes the spectrum anew. It fits the data, or what another model leaves of it.
package spectral

import (
	"context"
	"math"
	"math/bits"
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
	whole    planes // see [solver]
}

// New returns a learner for a pattern that runs along some modes.
func New(o fit.Options) *Learner { return &Learner{o: o} }

// Fit is that of [learner.Learner]. The task needs a base: a table is a guess at the gaps, and components are taken out first.
func (l *Learner) Fit(ctx context.Context, t learner.Task) (_ *learner.Posterior, err error) {
	// The last fit goes on from a fold, unless the array is small. A round takes a few steps, and the last more.
	const small = 1 << 12
	const firstRounds, laterRounds, someSteps, lastSteps = 5, 2, 15, 30
	values, fresh, rounds, steps := t.Array(t.Base.Outliers), t.Held != nil || l.spectrum == nil || l.spectrum.size() <= small, laterRounds, someSteps
	if fresh {
		l.spectrum, rounds = newSpectrum(newTorus(t.Pattern, period(t.Pattern, values), l.o.Threads)), firstRounds
		l.rooted, l.whole = t.Base.Table != nil && likelierRooted(t.Pattern, values), planes{}
	}
	var f frame
	if l.rooted = l.rooted && !slices.ContainsFunc(values, func(v float64) bool { return v < 0 }); t.Base.Table != nil {
		f = l.spectrum.frameOfData(values, t.Base.Table.Values, l.rooted)
	} else if f, err = l.spectrum.frameOfRest(t); err != nil {
		return nil, err
	}
	v := newSolver(l.spectrum, func(at int) float64 { return f.standard(at, values[at]) }, l.whole)
	for round := range rounds {
		if l.o.Progress != nil {
			l.o.Progress("learning a spectrum, round", round+1, rounds)
		}
		if round == rounds-1 {
			steps = lastSteps
		}
		if fresh || round > 0 {
			err = v.learn()
		}
		if err == nil {
			err = v.solve(ctx, steps, l.o.Seed)
		}
		if err != nil {
			return nil, err
		}
	}
	l.whole = v.whole
	table := &local.Table{Shape: t.Shape, Values: values, Stds: l.deviations(horizons(t.Pattern, t.Depths(values)), v.whole[1])}
	for at, place := range v.places {
		value, std := f.value(at, float64(v.whole[0][place]), table.Stds[at])
		if table.Stds[at] = std; math.IsNaN(values[at]) {
			values[at] = value
		}
	}
	return &learner.Posterior{Table: table, Outliers: t.Base.Outliers, Smooth: slices.Sorted(slices.Values(t.Along)), Settled: true}, nil
}

// horizons returns the depths with a further one for each doubling of the steps ahead, so that a forecast's deviation grows.
func horizons(p *pattern.Pattern, depths []pattern.Depth) []int {
	classes, steps := make([]int, len(depths)), make([]int, len(depths))
	for at, depth := range depths {
		if classes[at] = int(depth); depth != pattern.Ahead {
			continue
		}
		for _, k := range p.Along {
			if stride := p.Stride(k); at/stride%p.Shape[k] > 0 {
				steps[at] = max(steps[at], steps[at-stride])
			}
		}
		steps[at]++
		classes[at] = int(pattern.Depths) + min(bits.Len(uint(steps[at])), int(pattern.Ahead)-1)
	}
	return classes
}

// deviations returns one for each cell, from a draw. Their squares are pooled: a cell's variance is
// that of its depth times a factor of its channel. An entry gets that of a single gap.
func (l *Learner) deviations(depths []int, draw []float32) []float64 {
	const prior = 20 // cells
	t := l.spectrum.torus
	square := func(place int) float64 { return measure.Square(float64(draw[place])) }
	var sums, counts, variances [2 * pattern.Depths]float64
	for at, depth := range depths {
		sums[depth], counts[depth] = sums[depth]+square(t.places[at]), counts[depth]+1
	}
	for depth := 1; depth < len(variances); depth++ {
		// A step ahead is no easier than a gap as far from its entries.
		if variances[depth] = variances[depth%int(pattern.Depths)]; depth != int(pattern.Depths) {
			variances[depth] = max(variances[depth], variances[depth-1])
		}
		if counts[depth] > 0 {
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
