package poly

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/kernels"
)

// shrink replaces the best model by one of much lower rank, if there is one as good.
// Components are often added while it is degrees that are lacking, and then share
// the work of a few.
func (l *fitter) shrink(ctx context.Context) error {
	const (
		highest = 6
		precise = 1e-3 // the error under which a low rank could be exact
		asGood  = 1e3  // a ratio of mean squares, which a few steps can make up
	)
	for rank := 1; rank <= min(highest, l.best.rank*2/3) && l.leftOut() < precise; rank++ {
		m := l.approximation(l.best, rank)
		if miss := l.miss(m); !(miss*miss < asGood*l.best.missed) {
			continue
		}
		if err := l.settle(ctx, m, usualYouth, usualSteps); err != nil || m.missed > l.best.missed/plunge {
			return unlessDiverged(err)
		}
		l.best = m
		return nil
	}
	return nil
}

// approximation returns a model of the given rank that is near m, by alternating
// least squares on the coefficients. The bases are orthogonal, so that needs no cell.
func (l *fitter) approximation(m *model, rank int) *model {
	const sweeps = 60
	given, own := m.matrices(m.coefficients), make([]*mat.Dense, len(l.bases))
	for k, series := range given {
		own[k] = mat.NewDense(series.RawMatrix().Rows, rank, nil)
	}
	for at, t := range m.terms {
		for c := range rank {
			own[t.mode].RawRowView(t.degree)[c] += m.coefficients[at] * l.rng.NormFloat64()
		}
	}
	var gram, both, part, crossed mat.Dense
	for turn := range sweeps * len(own) {
		k := turn % len(own)
		gram.CloneFrom(measure.Ones(rank))
		both.CloneFrom(measure.Ones(m.rank).Slice(0, m.rank, 0, rank))
		for j := range own {
			if j != k {
				part.Mul(own[j].T(), own[j])
				crossed.Mul(given[j].T(), own[j])
				gram.MulElem(&gram, &part)
				both.MulElem(&both, &crossed)
			}
		}
		if !kernels.Factorize(gram.RawMatrix().Data, rank) {
			break
		}
		own[k].Mul(given[k], &both)
		for degree := range own[k].RawMatrix().Rows {
			kernels.Solve(gram.RawMatrix().Data, own[k].RawRowView(degree))
		}
	}
	near := m.clone()
	near.rank, near.terms, near.coefficients, near.damping = rank, nil, nil, birthDamping
	for c := range rank {
		series := make([][]float64, len(own))
		for k := range own {
			series[k], near.byColumn[k] = mat.Col(nil, c, own[k]), near.byColumn[k][:c]
		}
		near.add(c, series)
	}
	return near
}

// add gives m the terms of its last component c, with the same norm in each mode.
func (m *model) add(c int, all [][]float64) {
	const tiny = 1e-150
	size := 0.0
	for _, series := range all {
		size += math.Log(floats.Norm(series, 2)+tiny) / float64(len(all))
	}
	for k, series := range all {
		floats.Scale(math.Exp(size)/(floats.Norm(series, 2)+tiny), series)
		for degree, v := range series {
			m.terms, m.coefficients = append(m.terms, term{k, c, degree}), append(m.coefficients, v)
		}
		m.byColumn[k] = append(m.byColumn[k], line{})
	}
}
