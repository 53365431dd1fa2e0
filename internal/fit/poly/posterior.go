package poly

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/tensor"
)

// Posterior returns that of the best model, with so many draws. No row has a doubt
// of its own, since all rows of a factor move together.
func (l *Learner) Posterior(_ context.Context, draws int) (*fit.Posterior, error) {
	m, rng := l.best, rand.New(rand.NewPCG(l.o.Seed, 0x6472617773))
	post := &fit.Posterior{
		CP: l.Model(), Outliers: tensor.Cells{Order: len(l.shape)},
		Smooth: l.smooth(), Settled: true, Capped: l.o.MaxRank > 0 && m.rank >= l.o.MaxRank, Polynomial: true,
	}
	post.Variance = fit.EvenNoise(l.shape, l.scale, math.Sqrt(m.noise))
	if l.o.Loss != fit.Squared { // The noise grows beyond the peak, as the weights have assumed.
		post.Variance = fit.EvenNoise(l.shape, l.scale, math.Sqrt(m.noise/math.Pow(peak, l.power())))
		post.Variance.Floor, post.Variance.Power = peak, l.power()
	}
	post.Residual = l.scale * measure.RMS(l.residuals(post.CP.Factors))
	for _, side := range l.shape {
		post.Doubts, post.Scatters = append(post.Doubts, make([]float64, side)), append(post.Scatters, make([]float64, side))
	}
	normal, change := make([]float64, len(m.terms)), make([]float64, len(m.terms))
	for range draws {
		for at := range normal {
			normal[at] = math.Sqrt(m.noise) * rng.NormFloat64()
		}
		for at := range change {
			change[at] = floats.Dot(m.root.RawRowView(at), normal)
		}
		post.Variance.Draws = append(post.Variance.Draws, l.factors(m, change))
	}
	return post, nil
}

// smooth lists the modes that are named so, and those whose series have all but
// ended halfway. A factor without order has as much in each term.
func (l *Learner) smooth() (modes []int) {
	const ended, fewest = 0.05, 4 // a share of the squares; indices
	all, sizes := l.best.series()
	for k, side := range l.shape {
		var varying, late float64
		for c, size := range sizes {
			series := all[c][k]
			varying += size * size * floats.Dot(series[1:], series[1:])
			late += size * size * floats.Dot(series[(len(series)+1)/2:], series[(len(series)+1)/2:])
		}
		if slices.Contains(l.o.Smooth, k) || !l.nominal[k] && side >= fewest && late <= ended*varying {
			modes = append(modes, k)
		}
	}
	return modes
}
