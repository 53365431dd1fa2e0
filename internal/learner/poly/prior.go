package poly

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// learnPriors updates the variances by MacKay's rule: in any group of coefficients, their
// squares over their variances should add up to the number that the entries have settled.
func (m *model) learnPriors(settled []float64) {
	type sums struct{ squares, count, squaresByDegree, countByDegree, countBySquare float64 }
	gather := func(place func(term) int) map[[2]int]*sums {
		groups := map[[2]int]*sums{}
		for at, t := range m.terms {
			key := [2]int{t.mode, place(t)}
			if groups[key] == nil {
				groups[key] = &sums{}
			}
			s, square, degree := groups[key], m.coefficients[at]*m.coefficients[at]/m.variance(t), float64(t.degree-1)
			s.squares, s.squaresByDegree = s.squares+square, s.squaresByDegree+square*degree
			s.count, s.countByDegree, s.countBySquare = s.count+settled[at], s.countByDegree+settled[at]*degree, s.countBySquare+settled[at]*degree*degree
		}
		return groups
	}
	for key, s := range gather(func(t term) int { return t.degree }) {
		v := &m.byDegree[key[0]][key[1]]
		*v = *v*s.squares/s.count + 1e-60
	}
	for key, s := range gather(func(t term) int { return min(t.degree, 1)*(t.component+1) - 1 }) {
		if key[1] < 0 {
			continue
		}
		line := &m.byColumn[key[0]][key[1]]
		ratio, centre := (s.squares+columnTrust*math.Exp(-line.level))/(s.count+columnTrust), s.countByDegree/s.count
		turn := ((s.squaresByDegree-centre*s.squares)/ratio - slopeTrust*line.slope) / (s.countBySquare - centre*s.countByDegree + slopeTrust)
		turn = min(max(turn, -mostTurn), mostTurn)
		line.level, line.slope = line.level+math.Log(ratio)-turn*centre, line.slope+turn
	}
}

// A column's level and slope are drawn to those of its mode, as if by so many coefficients.
// The slope turns by at most mostTurn at a time.
const columnTrust, slopeTrust, mostTurn = 0.3, 20, 0.2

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

// inUse returns the coefficient of each term of m.
func (m *model) inUse() map[term]float64 {
	coefficients := make(map[term]float64, len(m.terms))
	for at, t := range m.terms {
		coefficients[t] = m.coefficients[at]
	}
	return coefficients
}

// revive widens the prior of a degree that has been given up, if the residuals pull hard at it.
// Their pull is measured against what it would be with random signs. Otherwise one miss at the end of a range would
// bring back hundreds of degrees, and the model would ring with them. An eager call skips that in the modes that may have no order.
func (l *fitter) revive(m *model, eager bool) {
	var idle []term
	factors, old := l.factors(m, m.coefficients), m.inUse()
	for k, variances := range m.byDegree {
		for degree := range variances {
			for c := range m.rank {
				if _, used := old[term{k, c, degree}]; !used {
					idle = append(idle, term{k, c, degree})
				}
			}
		}
	}
	reach, residuals := l.reach(factors), l.residuals(factors)
	squares := floats.MulTo(make([]float64, len(residuals)), residuals, residuals)
	floats.Mul(squares, l.roots)
	byChance := l.pull(idle, squared(l.bases), squared(factors), squares)
	for at, pull := range l.pull(idle, l.bases, factors, residuals) {
		t := idle[at]
		if pull*pull <= reviveAt*byChance[at] && (!eager || l.axes[t.mode].table == nil) {
			continue
		}
		if curvature, variances := reach[t.mode*m.rank+t.component], m.byDegree[t.mode]; curvature > faint*m.noise && pull*pull > reviveAt*curvature*m.noise {
			variances[t.degree] *= max(1, min(pull*pull/(curvature*curvature), variances[0])/m.variance(t))
		}
	}
}

// choose sets the terms of m to those that could show above the noise. Where they are too
// many, those that the fit rests on come first: a few steps would not make up for their loss.
func (l *fitter) choose(m *model) {
	reach, old := l.reach(l.factors(m, m.coefficients)), m.inUse()
	m.terms, m.coefficients, m.root = nil, nil, nil
	type candidate struct {
		term
		shows float64 // its prior variance at the entries, over the noise
		bears bool    // its loss would add more than the noise to the misses
	}
	var candidates []candidate
	for k, variances := range m.byDegree {
		for degree := range variances {
			for c := range m.rank {
				t := term{k, c, degree}
				if shows := m.variance(t) * reach[k*m.rank+c] / m.noise; degree == 0 {
					candidates = append(candidates, candidate{t, math.Inf(1), true})
				} else if shows > faint {
					candidates = append(candidates, candidate{t, shows, old[t]*old[t]*reach[k*m.rank+c] > float64(len(l.y))*m.noise})
				}
			}
		}
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int {
		switch {
		case a.bears == b.bears:
			return cmp.Compare(b.shows, a.shows)
		case a.bears:
			return -1
		}
		return 1
	})
	candidates = candidates[:min(len(candidates), max(l.mostTerms()*5/4, len(l.bases)*m.rank))]
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(a.mode, b.mode) })
	for _, c := range candidates {
		m.terms, m.coefficients = append(m.terms, c.term), append(m.coefficients, old[c.term])
	}
}
