package poly

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/kernels"
)

// The damping of a model that is far from the entries, and of one with new components.
const firstDamping, birthDamping = 1e-2, 1e-6

// steep is the factor by which a prior variance is taken to fall with each degree, where
// nothing is known.
const steep = 0.05

// first returns a constant, under a prior that falls steeply with the degree. With
// a flat one the first component would go astray.
func (l *fitter) first() *model {
	m := &model{rank: 1, noise: 0.01, damping: firstDamping}
	for k, basis := range l.bases {
		variances := make([]float64, basis.RawMatrix().Rows)
		for degree := range variances {
			if variances[degree] = math.Pow(steep, float64(degree)); l.axes[k].nominal && degree > 0 {
				variances[degree] = steep
			}
		}
		m.byDegree, m.byColumn = append(m.byDegree, variances), append(m.byColumn, []line{{}})
		m.terms, m.coefficients = append(m.terms, term{k, 0, 0}), append(m.coefficients, 1)
	}
	m.coefficients[0] = math.Copysign(1, floats.Sum(l.y))
	return m
}

// grown returns m with more degrees, and count more components. Each is the best of a
// few fits to the residuals, which start near the largest component, near another, and
// near a constant.
func (l *fitter) grown(m *model, count int) *model {
	const births = 6
	m = m.clone()
	// Finer structure is about to show, so each degree gets a chance beside the one before,
	// and the one before that in case the function is even or odd.
	for _, v := range m.byDegree {
		for degree := len(v) - 1; degree > 0; degree-- {
			v[degree] = max(v[degree], steep*v[degree-1], steep/2*v[max(degree-2, 0)], m.noise*math.Pow(steep, float64(degree-1))/3)
		}
	}
	factors := l.factors(m, m.coefficients)
	all, sizes := m.series()
	residuals, constant := l.residuals(factors), make([][]float64, len(l.bases))
	for k, v := range m.byDegree {
		constant[k] = make([]float64, len(v))
		constant[k][0] = 1
	}
	for range count {
		var best [][]float64
		var left []float64
		for try := range births {
			lead := [][][]float64{all[floats.MaxIdx(sizes)], all[l.rng.IntN(len(all))], constant}[try%3]
			series, rest := l.birth(m, lead, residuals, 0.2+0.4*float64(try%2))
			if best == nil || floats.Norm(rest, 2) < floats.Norm(left, 2) {
				best, left = series, rest
			}
		}
		m.add(m.rank, best)
		residuals, m.rank = left, m.rank+1
	}
	m.damping = birthDamping
	return m
}

// series returns those of each component, with norm 1, and the components' sizes.
func (m *model) series() (all [][][]float64, sizes []float64) {
	all, sizes = make([][][]float64, m.rank), slices.Repeat([]float64{1}, m.rank)
	for c := range all {
		for _, v := range m.byDegree {
			all[c] = append(all[c], make([]float64, len(v)))
		}
	}
	for at, t := range m.terms {
		all[t.component][t.mode][t.degree] = m.coefficients[at]
	}
	for c, component := range all {
		for _, series := range component {
			norm := floats.Norm(series, 2) + 1e-150
			floats.Scale(1/norm, series)
			sizes[c] *= norm
		}
	}
	return all, sizes
}

// birth fits one component to the residuals by a few sweeps from a start that is
// so far from lead, and returns its series and the residuals that it leaves.
func (l *fitter) birth(m *model, lead [][]float64, residuals []float64, far float64) (series [][]float64, rest []float64) {
	const sweeps, ridge, least = 6, 1e-4, 1e-12
	order := len(lead)
	series, columns := make([][]float64, order), make([][]float64, order)
	evaluate := func(k int) {
		columns[k] = make([]float64, l.shape[k])
		for degree, c := range series[k] {
			floats.AddScaled(columns[k], c, l.bases[k].RawRowView(degree))
		}
	}
	for k, v := range m.byDegree {
		for degree, variance := range v {
			if share := variance / floats.Max(v); share > least || len(series[k]) == degree && degree == 0 {
				series[k] = append(series[k], make([]float64, degree+1-len(series[k]))...)
				series[k][degree] = lead[k][degree] + far*l.rng.NormFloat64()*math.Pow(share, 0.25)
			}
		}
		evaluate(k)
	}
	for turn := range sweeps * order {
		k, terms := turn%order, len(series[turn%order])
		squares, products := make([]float64, l.shape[k]), make([]float64, l.shape[k])
		for c, r := range residuals {
			cell, z := l.cells.At(c), l.roots[c]
			for j, i := range cell {
				if j != k {
					z *= columns[j][i]
				}
			}
			squares[cell[k]], products[cell[k]] = squares[cell[k]]+z*z, products[cell[k]]+z*r
		}
		gram, weighted := mat.NewDense(terms, terms, nil), make([]float64, l.shape[k])
		for a := range terms {
			floats.MulTo(weighted, squares, l.bases[k].RawRowView(a))
			for b := range a + 1 {
				sum := floats.Dot(weighted, l.bases[k].RawRowView(b))
				gram.Set(a, b, sum)
				gram.Set(b, a, sum)
			}
			gram.Set(a, a, gram.At(a, a)+ridge*floats.Sum(squares)*math.Sqrt(floats.Max(m.byDegree[k])/m.byDegree[k][a]))
			series[k][a] = floats.Dot(products, l.bases[k].RawRowView(a))
		}
		if kernels.Factorize(gram.RawMatrix().Data, terms) {
			kernels.Solve(gram.RawMatrix().Data, series[k])
		}
		if k < order-1 {
			floats.Scale(1/(floats.Norm(series[k], 2)+1e-150), series[k])
		}
		evaluate(k)
	}
	rest = slices.Clone(residuals)
	for c := range rest {
		value := l.roots[c]
		for k, i := range l.cells.At(c) {
			value *= columns[k][i]
		}
		rest[c] -= value
	}
	return series, rest
}
