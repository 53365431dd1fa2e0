package tensor

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/local"
)

// Local is all that a model has beside its components. It holds the cells of up to a few thousand entries and
// numbers from which their values follow, or else a value for every cell. Programs should only test it for nil: its fields may change.
// docs/models.md has the formulas.
type Local struct {
	// Term blends the components with a Gaussian process. It is nil if there are Parts.
	Term *local.Term
	// Table, if set, is the whole model, and there is neither Term nor Parts.
	Table *local.Table
	// Parts are models with a side of 1 in Mode. The whole is their sum, each times its column of Loadings,
	// and has the further standard deviation Rest.
	Parts    []*Model
	Mode     int
	Loadings *mat.Dense
	Rest     float64
}

// add takes the components' values at some cells to the whole model's, and likewise their deviations unless those are nil.
func (l *Local) add(values, stds []float64, shape Shape, cells Cells) error {
	if l == nil || len(values) == 0 {
		return nil
	}
	if err := l.fits(shape); err != nil {
		return err
	}
	if l.Table != nil {
		l.Table.At(values, stds, cells.Index)
		return nil
	}
	if l.Term == nil {
		return l.sum(values, stds, cells)
	}
	if err := l.Term.Mix(values, stds, cells.Index); err != nil || stds == nil {
		return err
	}
	untested, err := l.Term.Untested(cells.Index)
	for c, more := range untested {
		stds[c] = math.Hypot(stds[c], more)
	}
	return err
}

// sum sets values and stds to those of the parts. Cells on one fibre often follow one another, and then share the work.
func (l *Local) sum(values, stds []float64, cells Cells) error {
	fibres, of, cell := Cells{Order: cells.Order}, make([]int, len(values)), make([]int32, cells.Order)
	for c := range values {
		copy(cell, cells.At(c))
		if cell[l.Mode] = 0; c == 0 || !slices.Equal(cell, fibres.At(of[c-1])) {
			fibres.Index = append(fibres.Index, cell...)
		}
		if values[c], of[c] = 0, fibres.Len()-1; stds != nil {
			stds[c] = l.Rest
		}
	}
	for j, part := range l.Parts {
		scores, deviations, err := part.evaluate(fibres, stds != nil)
		if err != nil {
			return err
		}
		for c := range values {
			loading := l.Loadings.At(int(cells.At(c)[l.Mode]), j)
			if values[c] += loading * scores[of[c]]; stds != nil {
				stds[c] = math.Hypot(stds[c], loading*deviations[of[c]])
			}
		}
	}
	return nil
}

// fits checks the sizes that evaluating relies on.
func (l *Local) fits(shape Shape) error {
	switch {
	case l.Table != nil && (l.Term != nil || l.Parts != nil):
		return errors.New("a local term with a table can have neither a process nor parts")
	case l.Table != nil:
		return l.Table.Fits(shape)
	case l.Term != nil:
		return l.Term.Fits(shape)
	}
	if l.Mode < 0 || l.Mode >= len(shape) || l.Loadings == nil || len(l.Parts) == 0 || slices.Contains(l.Parts, nil) {
		return errors.New("the local term has neither a process nor parts along one of the modes")
	}
	if rows, columns := l.Loadings.Dims(); rows != shape[l.Mode] || columns != len(l.Parts) {
		return fmt.Errorf("the local term's loadings are %d×%d, but must be %d×%d", rows, columns, shape[l.Mode], len(l.Parts))
	}
	return nil
}

func (l *Local) validate(shape Shape) error {
	if l == nil {
		return nil
	}
	err := l.fits(shape)
	if err != nil || l.Term != nil || l.Table != nil {
		return cmp.Or(err, l.Term.Validate())
	}
	if !finite([]float64{mat.Sum(l.Loadings), l.Rest}) || l.Rest < 0 {
		return errors.New("the local term's loadings must be finite, and its rest at least 0")
	}
	shape = shape.with(l.Mode, 1)
	for _, part := range l.Parts {
		if !slices.Equal(part.Shape(), shape) || part.Local != nil && part.Local.Term == nil || part.Region != nil || part.confined() {
			return fmt.Errorf("a part of the local term must have shape %v, and no parts, table, region, domain, bounds or limits of its own", shape)
		}
		err = cmp.Or(err, part.Validate())
	}
	return err
}

// validateAsPart checks a model, which may be nil, that goes with one of the given shape. Each of its sides is the same, or 1.
func (m *Model) validateAsPart(shape Shape) error {
	if m == nil {
		return nil
	}
	if m.Region != nil || m.confined() || m.Local != nil && m.Local.Term == nil || !m.Shape().broadcasts(shape) {
		return fmt.Errorf("the model of the region has shape %v, which does not go with %v", m.Shape(), shape)
	}
	return m.Validate()
}

// The whole model is a sum of products too: the components, and one for the mean and for each anchor of a process.

// terms returns the weights of that sum.
func (m *Model) terms() (weights []float64) {
	switch l := m.Local; {
	case l == nil || l.Term != nil && l.Term.Process == nil:
		return slices.Clone(m.Weights)
	case l.Term != nil:
		for _, w := range m.Weights {
			weights = append(weights, l.Term.Share*w)
		}
		return append(weights, l.Term.Weights()...)
	}
	for _, part := range m.Local.Parts {
		weights = append(weights, part.terms()...)
	}
	return weights
}

// appendRow appends what index i of mode k contributes to each of its products.
func (m *Model) appendRow(row []float64, k, i int) []float64 {
	switch l := m.Local; {
	case l == nil || l.Term != nil && l.Term.Process == nil:
		return append(row, m.Factors[k].RawRowView(i)...)
	case l.Term != nil:
		return append(append(row, m.Factors[k].RawRowView(i)...), l.Term.Factor(k, i)...)
	}
	for j, part := range m.Local.Parts {
		if first := len(row); k != m.Local.Mode {
			row = part.appendRow(row, k, i)
		} else {
			row = part.appendRow(row, k, 0)
			floats.Scale(m.Local.Loadings.At(i, j), row[first:])
		}
	}
	return row
}
