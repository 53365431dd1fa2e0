package tensor

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
)

// Sensitivity says how a model's values vary, and with which modes. The modes are
// taken to be independent. Each is uniform over its indices, or over its Interval
// or the logarithm of that. Indices that had no entries are left out, and so are cells outside the model's Domain.
// A domain can tie the modes together. A mode's first-order index may then exceed its total one.
type Sensitivity struct {
	Mean float64 `json:"mean"`
	Std  float64 `json:"std"`
	// FirstOrder holds, for each mode, the share of the variance that it causes
	// alone, and Total the share that it has a part in. These are Sobol's indices.
	// All are 0 if the values are constant.
	FirstOrder []float64 `json:"first_order"`
	Total      []float64 `json:"total"`
	// ErrorOverStd is the model's expected error, in units of Std; nil if there is
	// none. An index may be off by about twice as much.
	ErrorOverStd *float64 `json:"error_over_std"`
	// MainEffects holds, for each index of each mode, the mean over all other modes,
	// less Mean. It is NaN at an index that had no entries.
	MainEffects [][]float64 `json:"-"`
	// Variables has the same for each of the report's, if it has any. The other fields are then the first one's.
	Variables []VariableSensitivity `json:"variables,omitempty"`
}

// VariableSensitivity is the Sensitivity of one of several results.
type VariableSensitivity struct {
	Label string `json:"label"`
	*Sensitivity
}

// Sensitivity returns the mean, the spread and Sobol's indices, in closed form
// from the whole model. It takes O(r²) time for each index of each mode, where r counts the anchors of a local term too.
//
// A model with a table, a domain, bounds or limits has no closed form, and its cells are summed. If they are too
// many, it is refused, unless it has only limits, and bounds that hardly change it. Those are then left out.
func (s *Surrogate) Sensitivity() (*Sensitivity, error) {
	if s == nil || s.model == nil {
		return nil, errNoSurrogate
	}
	report, last := &s.model.Report, len(s.parameters)-1
	if len(report.Variables) != s.parameters[last].side() {
		return s.sensitivity(noIndex, report.HoldoutRMSE)
	}
	var all []VariableSensitivity
	for i, v := range report.Variables {
		own, err := s.sensitivity(i, v.RMSE)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", v.Label, err)
		}
		all = append(all, VariableSensitivity{v.Label, own})
	}
	first := *all[0].Sensitivity
	first.Variables = all
	return &first, nil
}

// sensitivity holds the last mode at an index, unless that is noIndex. rmse is the model's error there, or nil.
func (s *Surrogate) sensitivity(held int, rmse *float64) (out *Sensitivity, err error) {
	if s.model.table() != nil || s.model.confined() {
		out, err = s.summed(held)
	} else {
		out, err = s.closedForm(held)
	}
	if err != nil {
		return nil, err
	}
	if rmse != nil && out.Std > 0 {
		out.ErrorOverStd = new(*rmse / out.Std)
	} else if expected := s.model.Report.HoldoutError; expected != nil && out.Std > 0 {
		out.ErrorOverStd = new(*expected * math.Hypot(out.Mean/out.Std, 1))
	}
	return out, nil
}

var errTooLarge = errors.New("the model's values are too large for a float; divide the weights by a power of ten")

func (p *parameter) errUnseen() error {
	return fmt.Errorf("no index of %v had entries, so the model has no values", p)
}

func (s *Surrogate) closedForm(held int) (*Sensitivity, error) {
	weights, modes := s.model.terms(), make([]*moments, len(s.parameters))
	for k, p := range s.parameters {
		indices, numbers, shares := p.quadrature(len(weights))
		if k == len(modes)-1 && held != noIndex {
			indices, numbers, shares = []int{held}, []float64{0}, []float64{1}
		}
		if len(shares) == 0 {
			return nil, p.errUnseen()
		}
		b, rows := s.newBlock(false), mat.NewDense(len(shares), len(weights), nil)
		b.move(k, indices, numbers)
		for j := range shares {
			b.appendRow(rows.RawRowView(j)[:0], k, j)
		}
		modes[k] = newMoments(rows, shares)
		floats.Mul(weights, modes[k].units)
	}
	unit := floats.Norm(weights, math.Inf(1))
	if math.IsInf(unit, 0) {
		return nil, errTooLarge
	}
	for l := 0; l < len(weights) && unit > 0; l++ {
		weights[l] /= unit
	}
	out := &Sensitivity{Mean: unit * floats.SumCompensated(timesMeans(weights, modes, -1))}
	variance, err := out.apportion(weights, modes)
	if err != nil {
		return nil, err
	}
	out.Std = unit * math.Sqrt(variance)
	for k, p := range s.parameters {
		effect := make([]float64, p.side())
		if k < len(modes)-1 || held == noIndex {
			modes[k].effect(effect, p, timesMeans(weights, modes, k))
		}
		floats.Scale(unit, effect)
		out.MainEffects = append(out.MainEffects, effect)
	}
	return out, nil
}

// quadrature returns indices, or noIndex and a number, with the share of the mode that each stands for.
// The model is a sum of so many terms.
func (p *parameter) quadrature(terms int) (indices []int, numbers, shares []float64) {
	const (
		nodes = 12      // in each stretch; they take the square of a stencil's polynomial exactly
		most  = 48      // stretches, where a local term makes the rows long
		work  = 1 << 30 // rows times pairs of terms
	)
	if p.input != nil {
		return p.inputQuadrature()
	}
	kind := p.described().Interval
	if kind == "" || len(p.knots) < 2 {
		indices = p.seen()
		// Rows of a local term are long, and the middles of even groups of many smooth ones stand for them all.
		if plenty := max(nodes*most, work/terms/terms); len(p.rows) > plenty && p.model.Local != nil {
			indices = indices[:plenty]
			for j := range indices {
				indices[j] = p.rows[(2*j+1)*len(p.rows)/(2*plenty)]
			}
		}
		return indices, make([]float64, len(indices)), slices.Repeat([]float64{1 / float64(len(indices))}, len(indices))
	}
	to, from := func(x float64) float64 { return x }, func(x float64) float64 { return x }
	if kind == Logarithmic {
		to, from = func(x float64) float64 { return math.Log(x / p.knots[0]) }, func(u float64) float64 { return p.knots[0] * math.Exp(u) }
	}
	gaps := len(p.knots) - 1
	count := gaps
	if p.model.Local != nil && p.model.table() == nil {
		count = min(gaps, most)
	}
	numbers, shares = make([]float64, nodes*count), make([]float64, nodes*count)
	for i := range count {
		if low, high := to(p.knots[i*gaps/count]), to(p.knots[(i+1)*gaps/count]); low < high {
			quad.Legendre{}.FixedLocations(numbers[i*nodes:][:nodes], shares[i*nodes:][:nodes], low, high)
		}
	}
	for j, u := range numbers {
		numbers[j] = min(max(from(u), math.Nextafter(p.knots[0], math.Inf(1))), p.knots[gaps])
	}
	floats.Scale(1/floats.Sum(shares), shares)
	return slices.Repeat([]int{noIndex}, len(shares)), numbers, shares
}

// moments are those of a factor's columns, each in units of its largest value.
type moments struct {
	units, mean []float64
	// centred holds the columns less their means, times the roots of the shares. Their products are the covariances.
	centred []split
}

// newMoments centres the columns, so that a large mean costs no digits.
func newMoments(rows *mat.Dense, shares []float64) *moments {
	_, rank := rows.Dims()
	m, column := &moments{}, make([]float64, len(shares))
	for l := range rank {
		unit := floats.Norm(mat.Col(column, l, rows), math.Inf(1))
		for j := 0; j < len(column) && unit > 0; j++ {
			column[j] /= unit
		}
		first := column[0]
		floats.AddConst(-first, column)
		rest := floats.Dot(column, shares)
		for j, share := range shares {
			column[j] = (column[j] - rest) * math.Sqrt(share)
		}
		m.units, m.mean, m.centred = append(m.units, unit), append(m.mean, first+rest), append(m.centred, newSplit(column))
	}
	return m
}

// timesMeans returns the weights times the means of every mode but one.
func timesMeans(weights []float64, modes []*moments, but int) []float64 {
	product := slices.Clone(weights)
	for k, m := range modes {
		if k != but {
			floats.Mul(product, m.mean)
		}
	}
	return product
}

// effect sets its first argument to the centred rows of p's factor, times the given numbers.
func (m *moments) effect(effect []float64, p *parameter, times []float64) {
	row := make([]float64, len(times))
	for i := range effect {
		for l, v := range p.model.appendRow(row[:0], p.mode, i) {
			if m.units[l] > 0 {
				effect[i] += times[l] * (v/m.units[l] - m.mean[l])
			}
		}
		if p.unseen(i) {
			effect[i] = math.NaN()
		}
	}
}

// pairSums are sums over pairs of terms. With Mₖ the product of a pair's means in mode k, Cₖ its
// covariance, and Sₖ = Mₖ + Cₖ,
//
//	variance = ΠS − ΠM = Σₖ Π_{j<k} Mⱼ · Cₖ · Π_{j>k} Sⱼ,
//	first order = Cₖ · Π_{j≠k} Mⱼ,  total = Cₖ · Π_{j≠k} Sⱼ,
//
// each times the pair's weights. None holds the square of the mean. They are wide, since the coefficients of
// a process without noise are a million times its values, and the sums have their squares.
type pairSums struct {
	variance     wide
	first, total []wide
	// gross is the norm of the variance's terms, whose roundings add in squares, and square the mean square.
	gross, square float64
}

func newPairSums(order int) *pairSums {
	return &pairSums{first: make([]wide, order), total: make([]wide, order)}
}

// sumPairs returns those of term a with itself and, twice, with each earlier one.
func sumPairs(a int, weights []float64, modes []*moments) *pairSums {
	order, s := len(modes), newPairSums(len(modes))
	if weights[a] == 0 {
		return s
	}
	dots, all := make([]func(split) wide, order), make([]struct{ m, c, s, laterM, laterS wide }, order)
	for k, m := range modes {
		dots[k] = m.centred[a].dot()
	}
	for b, weight := range weights[:a+1] {
		if weight == 0 {
			continue
		}
		if b < a {
			weight *= 2
		}
		m := exactProduct(weights[a], weight)
		square := m
		for k, mode := range slices.Backward(modes) {
			at := &all[k]
			at.m, at.c, at.laterM, at.laterS = exactProduct(mode.mean[a], mode.mean[b]), dots[k](mode.centred[b]), m, square
			at.s = at.m.plus(at.c)
			m, square = m.times(at.m), square.times(at.s)
		}
		s.square += square.high
		earlierM, earlierS := wide{high: 1}, wide{high: 1}
		for k, at := range all {
			alone := earlierM.times(at.c)
			term := alone.times(at.laterS)
			s.variance, s.gross = s.variance.plus(term), s.gross+term.high*term.high
			s.first[k], s.total[k] = s.first[k].plus(alone.times(at.laterM)), s.total[k].plus(earlierS.times(at.c).times(at.laterS))
			earlierM, earlierS = earlierM.times(at.m), earlierS.times(at.s)
		}
	}
	s.gross = math.Sqrt(s.gross)
	return s
}

// apportion sets the indices, and returns the variance.
func (s *Sensitivity) apportion(weights []float64, modes []*moments) (variance float64, err error) {
	const (
		flat = 1e-28 // of the mean square; such a variance is the factors' own rounding
		lost = 1e-18 // of the terms; such a sum has under four digits left
	)
	byTerm, sum := make([]*pairSums, len(weights)), newPairSums(len(modes))
	parallel.Each(0, len(weights), func(_, a int) { byTerm[a] = sumPairs(a, weights, modes) })
	for _, own := range byTerm {
		sum.variance, sum.gross, sum.square = sum.variance.plus(own.variance), math.Hypot(sum.gross, own.gross), sum.square+own.square
		for k := range modes {
			sum.first[k], sum.total[k] = sum.first[k].plus(own.first[k]), sum.total[k].plus(own.total[k])
		}
	}
	s.FirstOrder, s.Total = make([]float64, len(modes)), make([]float64, len(modes))
	switch variance = sum.variance.high; {
	case sum.gross <= flat*sum.square || sum.gross == 0:
		return 0, nil
	case !(variance > lost*sum.gross):
		return 0, errors.New("the model's terms cancel so far that its variance is lost in rounding; fit it again with a low `Rank`")
	}
	for k := range modes { // Rounding may cross the bounds.
		s.FirstOrder[k] = min(max(sum.first[k].high/variance, 0), 1)
		s.Total[k] = min(max(sum.total[k].high/variance, s.FirstOrder[k]), 1)
	}
	return variance, nil
}
