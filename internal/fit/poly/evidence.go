package poly

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/tensor"
)

var (
	// leastNoise is the variance of rounding.
	leastNoise  = 1e-28
	missedShare = knob("MISSED", 0.3)
	columnTrust = knob("KAPPA", 0.3)
	degreeTrust = knob("KDEG", 0.0)
	faint       = knob("FAINT", 1e-2)
	reviveAt    = knob("REVIVE", 30)
	fall = knob("FALL", 0.03)
	rise = knob("RISE", 2)
	looCap      = knob("LOOCAP", 0.7)
)

// appraise sets the covariance of m from the curvature h, and from that the noise
// and the error left out. It returns each coefficient's share that the entries,
// and not the prior, have settled.
func (l *Learner) appraise(m *model, factors []*mat.Dense, h *mat.Dense, closely bool) (settled []float64, err error) {
	var factor *mat.Dense
	extra := jitter
	for factor == nil && err == nil {
		extra *= 10
		factor, err = factorize(h, func(at int, diagonal float64) float64 { return m.noise/m.variance(m.terms[at]) + extra*diagonal })
	}
	if err == nil {
		m.root, err = blas.InverseTranspose(factor)
	}
	if err != nil {
		return nil, err
	}
	residuals, count := l.residuals(factors), float64(len(l.y))
	squares := floats.Dot(residuals, residuals)
	settled, m.evidence = make([]float64, len(m.terms)), count*math.Log(m.noise)+squares/m.noise
	for at, t := range m.terms {
		row, ridge := m.root.RawRowView(at)[at:], m.noise/m.variance(t)
		settled[at] = max(1-(ridge+extra*h.At(at, at))*floats.Dot(row, row), 1e-12)
		m.evidence += math.Log(factor.At(at, at)*factor.At(at, at)/ridge) + m.coefficients[at]*m.coefficients[at]/m.variance(t)
	}
	// Without an entry of leverage h, its residual would be 1/(1−h) times as large.
	// Many entries for each coefficient all have about the mean leverage.
	spare := max(1-floats.Sum(settled)/count, 1e-4)
	usual := squares / count / (spare * spare)
	if closely {
		leverages, err := l.doubts(m, factors, l.cells)
		if err != nil {
			return nil, err
		}
		m.excess = 0
		for c, r := range residuals {
			m.excess += math.Pow(r/max(1-leverages[c], looCap*spare), 2) / count / (usual + 1e-300)
		}
	}
	m.missed = usual * m.excess
	m.noise = max(squares/count/max(spare, 0.1), min(missedShare*m.missed, m.noise*rise), leastNoise, m.noise*fall)
	return settled, nil
}

// doubts returns the variance of the model's values at some cells, over the noise.
func (l *Learner) doubts(m *model, factors []*mat.Dense, cells tensor.Cells) ([]float64, error) {
	doubts := make([]float64, cells.Len())
	for start := 0; start < len(doubts); start += block {
		z, err := blas.Mul(l.jacobian(m, factors, cells.Slice(start, min(start+block, len(doubts)))), m.root)
		if err != nil {
			return nil, err
		}
		for c := range z.RawMatrix().Rows {
			doubts[start+c] = floats.Dot(z.RawRowView(c), z.RawRowView(c))
		}
	}
	return doubts, nil
}

// learnPriors updates the variances by MacKay's rule: the squares of some
// coefficients, over the number of them that the entries have settled.
func (m *model) learnPriors(settled []float64) {
	update := func(variances [][]float64, place func(term) int, trust float64) {
		squares, counts := make([][]float64, len(variances)), make([][]float64, len(variances))
		for k, v := range variances {
			squares[k], counts[k] = make([]float64, len(v)), make([]float64, len(v))
		}
		for at, t := range m.terms {
			if i := place(t); i >= 0 {
				squares[t.mode][i] += m.coefficients[at] * m.coefficients[at] / m.variance(t) * variances[t.mode][i]
				counts[t.mode][i] += settled[at]
			}
		}
		for k, v := range variances {
			for i, count := range counts[k] {
				if count > 0 {
					v[i] = (squares[k][i]+trust)/(count+trust) + 1e-60
				}
			}
		}
	}
	update(m.byDegree, func(t term) int { return t.degree }, 0)
	if columnTrust >= 0 {
		update(m.byColumn, func(t term) int {
			if t.degree == 0 {
				return -1
			}
			return t.component
		}, columnTrust)
	}
}

// balance gives all modes the same norm, which changes neither the model nor its evidence.
func (m *model) balance() {
	logs := make([]float64, len(m.byDegree))
	for at, t := range m.terms {
		logs[t.mode] += m.coefficients[at] * m.coefficients[at]
	}
	for k, squares := range logs {
		logs[k] = math.Log(squares+1e-100) / 2
	}
	floats.AddConst(-floats.Sum(logs)/float64(len(logs)), logs)
	for at, t := range m.terms {
		m.coefficients[at] *= math.Exp(-logs[t.mode])
	}
	for k, v := range m.byDegree {
		floats.Scale(math.Exp(-2*logs[k]), v)
	}
}

// prune drops the components that the priors have shrunk to far below the noise.
func (m *model) prune(entries int) {
	places, kept := make([]int, m.rank), 0
	_, sizes := m.series()
	for c, size := range sizes {
		if places[c] = -1; size*size*float64(entries) > faint*m.noise || c == floats.MaxIdx(sizes) {
			for _, v := range m.byColumn {
				v[kept] = v[c]
			}
			places[c], kept = kept, kept+1
		}
	}
	terms, coefficients := m.terms, m.coefficients
	m.rank, m.terms, m.coefficients = kept, nil, nil
	for k, v := range m.byColumn {
		m.byColumn[k] = v[:kept]
	}
	for at, t := range terms {
		if t.component = places[t.component]; t.component >= 0 {
			m.terms, m.coefficients = append(m.terms, t), append(m.coefficients, coefficients[at])
		}
	}
}

// choose sets the terms of m to those that could show above the noise. A degree
// that has been given up comes back if the residuals pull hard at it.
func (l *Learner) choose(m *model) {
	factors := l.factors(m, m.coefficients)
	reach, pulls := l.reach(factors), l.pulls(factors, l.residuals(factors))
	old := make(map[term]float64, len(m.terms))
	for at, t := range m.terms {
		old[t] = m.coefficients[at]
	}
	m.terms, m.coefficients, m.root = nil, nil, nil
	for k, variances := range m.byDegree {
		for degree := range variances {
			for c := range m.rank {
				t, curvature, pull := term{k, c, degree}, reach[k*m.rank+c], pulls[k].At(c, degree)
				if _, used := old[t]; !used && curvature > faint*m.noise && pull*pull > reviveAt*curvature*m.noise {
					variances[degree] *= max(1, min(pull*pull/(curvature*curvature), variances[0])/m.variance(t))
				}
			}
			for c := range m.rank {
				if t := (term{k, c, degree}); degree == 0 || m.variance(t)*reach[k*m.rank+c] > faint*m.noise {
					m.terms, m.coefficients = append(m.terms, t), append(m.coefficients, old[t])
				}
			}
		}
	}
}
