package poly

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/legendre"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/tensor"
)

// posterior returns that of the best model, with up to so many draws. No row has a doubt
// of its own, since all rows of a factor move together.
func (l *fitter) posterior(draws int) *learner.Posterior {
	const fewest, mostNumbers = 2, 1 << 25 // draws; in all of them
	m, rng, rows := l.best, rand.New(rand.NewPCG(l.o.Seed, 0x6472617773)), 0
	for _, side := range l.data.Shape {
		rows += side
	}
	all, normal := [][]*mat.Dense{m.matrices(m.coefficients)}, make([]float64, len(m.terms))
	for range min(draws, max(fewest, mostNumbers/rows/m.rank)) {
		for at := range normal {
			normal[at] = math.Sqrt(m.noise) * rng.NormFloat64()
		}
		change := make([]float64, len(m.terms))
		for at := range change {
			change[at] = floats.Dot(m.root.RawRowView(at), normal)
		}
		all = append(all, m.matrices(change))
	}
	post := &learner.Posterior{
		CP: &tensor.CP{Weights: slices.Repeat([]float64{l.scale}, m.rank)}, Outliers: tensor.Cells{Order: len(l.shape)},
		Residual: l.scale * l.miss(m), Smooth: l.smooth(), Settled: true, Capped: l.o.MaxRank > 0 && m.rank >= l.o.MaxRank,
	}
	post.Variance = learner.EvenNoise(l.data.Shape, l.scale, math.Sqrt(m.noise))
	if l.o.Loss != fit.Squared { // The noise grows beyond the peak, as the weights have assumed.
		post.Variance = learner.EvenNoise(l.data.Shape, l.scale, math.Sqrt(m.noise/math.Pow(peak, l.power())))
		post.Variance.Floor, post.Variance.Power = peak, l.power()
	}
	post.Variance.Draws, post.Series = make([][]*mat.Dense, len(all)-1), make([]*legendre.Series, len(l.axes))
	for k, a := range l.axes {
		var coefficients []*mat.Dense
		for _, matrices := range all {
			coefficients = append(coefficients, matrices[k])
		}
		factors := a.tabulate(coefficients)
		post.CP.Factors = append(post.CP.Factors, factors[0])
		for d, draw := range factors[1:] {
			post.Variance.Draws[d] = append(post.Variance.Draws[d], draw)
		}
		if a.series != nil {
			post.Series[k] = new(*a.series)
			post.Series[k].Factor, post.Series[k].Draws = coefficients[0], coefficients[1:]
		}
	}
	return post
}

// smooth lists the modes that are named so, and those whose series have all but
// ended halfway. A factor without order has as much in each term.
func (l *fitter) smooth() (modes []int) {
	const ended, fewest = 0.05, 4 // a share of the squares; indices
	all, sizes := l.best.series()
	for k, side := range l.shape {
		var varying, late float64
		for c, size := range sizes {
			series := all[c][k]
			varying += size * size * floats.Dot(series[1:], series[1:])
			late += size * size * floats.Dot(series[(len(series)+1)/2:], series[(len(series)+1)/2:])
		}
		if slices.Contains(l.o.Smooth, k) || !l.axes[k].nominal && side >= fewest && late <= ended*varying {
			modes = append(modes, k)
		}
	}
	return modes
}
