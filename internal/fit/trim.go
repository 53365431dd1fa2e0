package fit

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/kernels"
)

// priceShare is the share of its price that a component has to earn to stay for
// now. The price is rough, and what is dropped cannot come back.
const priceShare = 0.5

// trim drops the components that explain less than they cost, and the least
// useful of the rest down to the given rank.
//
// With H the Gram matrix of the components at the entries, the loss rises by
// wₗ²/(H⁻¹)ₗₗ without component l, once the others' weights w have made up for
// it. So one of two equal components goes before a weak one.
func (l *Learner) trim(m *model, rank int) {
	if m.f == nil || l.known != nil {
		return
	}
	gram, sizes, kept := mat.DenseCopyOf(m.moments[l.last].components), make([]float64, m.rank()), dense.Indices(m.rank())
	for c := range sizes {
		sizes[c] = math.Sqrt(max(gram.At(c, c), tiny))
	}
	inverse := inverseCosines(gram, 1e-10) // Two equal components must not make it singular.
	if inverse == nil {
		return
	}
	weights, prices := slices.Clone(sizes), l.prices(m)
	for len(kept) > 0 {
		worth := make([]float64, len(kept))
		for at, c := range kept {
			worth[at] = weights[c] * weights[c] / inverse.At(c, c) / m.noise.level / prices[c]
		}
		at := floats.MinIdx(worth)
		if worth[at] >= 1 && len(kept) <= rank {
			break
		}
		row, pivot := slices.Clone(inverse.RawRowView(kept[at])), inverse.At(kept[at], kept[at])
		floats.AddScaled(weights, -weights[kept[at]]/pivot, row)
		for c, v := range row {
			floats.AddScaled(inverse.RawRowView(c), -v/pivot, row)
		}
		kept = slices.Delete(kept, at, at+1)
	}
	if len(kept) == m.rank() {
		return
	}
	for _, c := range kept {
		if column := m.f.Modes[l.last].ColView(c).(*mat.VecDense); weights[c] > 0 {
			column.ScaleVec(weights[c]/sizes[c], column)
		}
	}
	m.keep(kept)
}

// dropSpare drops the component of which least lies outside the others' spans, and solves
// again for the mode in which most does. Where three components do the work of two, or two that
// of one, trim takes each for useful.
func (l *Learner) dropSpare(ctx context.Context, m *model) (err error) {
	const floor = 1e-4 // under a squared sine, so that the size still counts in a short mode
	outside, inverses := make([]float64, m.rank()), make([]*mat.Dense, len(m.priors))
	for k, x := range m.f.Modes {
		gram := measure.Gram(x, nil)
		for c := range outside {
			outside[c] += math.Log(gram.At(c, c) + tiny)
		}
		if inverses[k] = inverseCosines(gram, floor); inverses[k] == nil {
			return als.ErrDiverged
		}
		for c := range outside {
			outside[c] -= math.Log(inverses[k].At(c, c))
		}
	}
	spare, mode := floats.MinIdx(outside), 0
	for k, inverse := range inverses {
		if inverse.At(spare, spare) < inverses[mode].At(spare, spare) {
			mode = k
		}
	}
	m.keep(slices.Delete(dense.Indices(m.rank()), spare, spare+1))
	l.p.Weigh(m.noise.roots)
	m.moments[mode], err = l.solve(ctx, m.f, mode, m.priors[mode].penalty(l.axes[mode], m.noise.level), m.noise.level)
	return err
}

// inverseCosines returns the inverse of the cosines of a Gram matrix, which it spoils, with
// so much more on the diagonal; or nil.
func inverseCosines(gram *mat.Dense, more float64) *mat.Dense {
	rank := gram.RawMatrix().Rows
	measure.ToCorrelation(gram)
	for c := range rank {
		gram.Set(c, c, 1+more)
	}
	if !kernels.Factorize(gram.RawMatrix().Data, rank) {
		return nil
	}
	inverse := mat.NewDense(rank, rank, nil)
	kernels.Invert(gram.RawMatrix().Data, inverse.RawMatrix().Data, rank)
	return inverse
}

// prices returns the evidence that each component costs: the information that
// its columns hold beyond their priors.
func (l *Learner) prices(m *model) []float64 {
	prices, logs := make([]float64, m.rank()), make([]measure.LogSum, m.rank())
	for k, p := range m.priors {
		a, mode := l.axes[k], m.moments[k]
		for c := range prices {
			prices[c] += p.logDet(c, a)
		}
		for i := range a.side {
			before, lagged := mode.variance.RawRowView(max(i-1, 0)), mode.lagged.RawRowView(i)
			for c, v := range mode.variance.RawRowView(i) {
				logs[c].Add(max(v-lagged[c]*lagged[c]/before[c], 1e-9*v, 1e-300))
			}
		}
	}
	for c, price := range prices {
		prices[c] = priceShare*max(price-logs[c].Log(), 0) + l.componentCost()
	}
	return prices
}

// dropSpikes drops the components that rest on a single entry, which is then free to
// be an outlier. It reports whether there were any.
func (l *Learner) dropSpikes(m *model) bool {
	const (
		peaked = 0.05 // the share of a component's squares in one cell, from which the entries are looked at
		single = 0.9  // and that in one entry
	)
	var kept []int
	for c := range m.rank() {
		share := 1.0
		for _, x := range m.f.Modes {
			share *= math.Pow(mat.Norm(x.ColView(c), math.Inf(1))/mat.Norm(x.ColView(c), 2), 2)
		}
		if !(share > peaked) || l.o.Loss == Squared || l.known != nil || !(l.largestShare(m.f.Select([]int{c})) > single) {
			kept = append(kept, c)
		}
	}
	if len(kept) == m.rank() {
		return false
	}
	m.keep(kept)
	return true
}

// largestShare returns that of one entry in the squares of a model at all.
func (l *Learner) largestShare(f *als.Factors) float64 {
	var sums, largest [als.MaxTasks]float64
	l.p.Scan(f, func(task, _ int, fitted []float64) {
		sums[task], largest[task] = sums[task]+floats.Dot(fitted, fitted), max(largest[task], floats.Norm(fitted, math.Inf(1)))
	})
	return math.Pow(floats.Max(largest[:]), 2) / floats.Sum(sums[:])
}
