package tensor

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/legendre"
)

// Model is a fitted tensor with its labels and its report. Its CP is the best model of low rank, and
// can be used alone. Its methods use the local term too, and keep to the domain, the bounds and the limits.
type Model struct {
	CP
	Modes []Mode // empty, or one for each mode
	// Unseen lists for each mode, rising, the indices that had no entries.
	// It may be empty.
	Unseen [][]int
	// Variance gives each cell its standard deviation. It may be nil.
	Variance *Variance
	Report   Report
	// Local is nil if the components are the whole model.
	Local *Local
	// Series holds the coefficients of each factor that is made of polynomials, and nil for any other. It may be empty.
	Series []*legendre.Series
	// Region, if set, is a model of the chance that a cell has a value at all. See [Surrogate.Failing].
	Region *Model
	// Domain, if set, marks the cells that exist. The model has no value at the others.
	Domain *Mask
	// Bounds and Limits are those of its data. Its values keep to them.
	Bounds []Bound
	Limits []Limit
}

// cp returns m's CP. The methods that m would inherit from it panic on a nil m.
func (m *Model) cp() *CP {
	if m == nil {
		return nil
	}
	return &m.CP
}

// Rank returns the number of components.
func (m *Model) Rank() int { return m.cp().Rank() }

// Shape returns the sides of the tensor.
func (m *Model) Shape() Shape { return m.cp().Shape() }

// Normalized is [CP.Normalized] of the model's components.
func (m *Model) Normalized() *CP { return m.cp().Normalized() }

// LowRank returns the model without its local term, or m itself if it has none. The report's errors are
// then those of the components.
func (m *Model) LowRank() *Model {
	if m == nil || m.Local == nil {
		return m
	}
	low, whole := *m, &m.Report
	r := &low.Report
	low.Local, r.HoldoutError, r.HoldoutRMSE, r.HoldoutR2 = nil, whole.LowRankError, nil, nil
	r.MeasuredError, r.TrainError, r.Learners, r.Variables = nil, nil, nil, nil
	if whole.LowRankError != nil && whole.HoldoutError != nil && *whole.HoldoutError > 0 && whole.HoldoutRMSE != nil && whole.HoldoutR2 != nil {
		ratio := *whole.LowRankError / *whole.HoldoutError
		if rmse, r2 := ratio**whole.HoldoutRMSE, 1-ratio*ratio*(1-*whole.HoldoutR2); finite([]float64{rmse, r2}) {
			r.HoldoutRMSE, r.HoldoutR2 = &rmse, &r2
		}
	}
	if r.HoldoutR2 == nil || *r.HoldoutR2 <= 0 {
		r.Status = Undetermined
	} else if r.Status == Exact {
		r.Status = Approximate
	}
	return &low
}

// Validate reports whether the parts of m fit together and are finite.
func (m *Model) Validate() error {
	if m == nil {
		return errors.New("no model was given")
	}
	if err := m.CP.Validate(); err != nil {
		return err
	}
	shape := m.Shape()
	if len(m.Unseen) > len(shape) {
		return fmt.Errorf("unseen indices are listed for %d modes, but shape %v has %d", len(m.Unseen), shape, len(shape))
	}
	for k, unseen := range m.Unseen {
		if len(unseen) > 0 && (!slices.IsSorted(unseen) || unseen[0] < 0 || unseen[len(unseen)-1] >= shape[k]) {
			return fmt.Errorf("the unseen indices of mode %d must rise and lie between 0 and %d", k, shape[k]-1)
		}
	}
	err := errors.Join(validateModes(m.Modes, shape), m.Variance.validate(shape, m.Rank()), m.validateSeries(), m.Local.validate(shape), m.Region.validateAsPart(shape),
		m.Domain.validate(shape), validateBounds(m.Bounds, shape), validateLimits(m.Limits, shape))
	if err != nil {
		return err
	}
	return m.validateTable()
}

func (m *Model) validateSeries() (err error) {
	if len(m.Series) > 0 && len(m.Series) != len(m.Factors) {
		return fmt.Errorf("there are series for %d modes, but the model has %d", len(m.Series), len(m.Factors))
	}
	for _, s := range m.Series {
		draws := 0
		if s != nil && m.Variance != nil {
			draws = len(m.Variance.Draws)
		} else if s != nil {
			draws = len(s.Draws)
		}
		err = cmp.Or(err, s.Validate(m.Rank(), draws))
	}
	return err
}

// Predict returns the model's value at each cell. It is NaN at an index that
// had no entries, since nothing is known there, and outside the Domain.
func (m *Model) Predict(cells Cells) ([]float64, error) {
	if m == nil {
		return nil, errors.New("no model was given")
	}
	values, _, err := m.evaluate(cells, false)
	return values, err
}

// evaluate returns the values at some cells, and their standard deviations if uncertain is set.
func (m *Model) evaluate(cells Cells, uncertain bool) (values, stds []float64, err error) {
	if values, stds, err = m.unconfined(cells, uncertain); err != nil {
		return nil, nil, err
	}
	if err := m.Domain.validate(m.Shape()); err != nil {
		return nil, nil, err
	}
	if err := m.confine(values, stds, cells, sortedLimits(m.Limits), func(c int) bool { return m.Domain.Has(cells.At(c)) }); err != nil {
		return nil, nil, err
	}
	return values, stds, nil
}

// unconfined is evaluate without the domain, the bounds and the limits.
func (m *Model) unconfined(cells Cells, uncertain bool) (values, stds []float64, err error) {
	if values, err = m.CP.Predict(cells); err != nil {
		return nil, nil, err
	}
	if uncertain && m.HasStd() && m.Local != nil && m.Local.Term == nil {
		stds = make([]float64, len(values)) // The parts or the table have their own.
	} else if uncertain {
		if stds, err = m.Variance.stds(&m.CP, cells, values); err != nil {
			return nil, nil, err
		}
	}
	if err := m.Local.add(values, stds, m.Shape(), cells); err != nil {
		return nil, nil, err
	}
	if slices.ContainsFunc(m.Unseen, func(unseen []int) bool { return len(unseen) > 0 }) {
		blank(values, stds, func(c int) bool { return m.seen(cells.At(c)) })
	}
	return values, stds, nil
}

// confined reports whether m has a domain, bounds or limits.
func (m *Model) confined() bool { return m.Domain != nil || len(m.Bounds)+len(m.Limits) > 0 }

// confine keeps values and stds, which may be nil, to those three. It is given the limits sorted. The cells may have
// noIndex, so inside says which are in the domain.
func (m *Model) confine(values, stds []float64, cells Cells, limits []Limit, inside func(c int) bool) error {
	if err := m.cutOff(values, stds, cells, limits); err != nil {
		return err
	}
	if clip(values, cells, m.Bounds); m.Domain != nil {
		blank(values, stds, inside)
	}
	return nil
}

// blank sets to NaN the values, and any stds, that are not to be kept.
func blank(values, stds []float64, keep func(c int) bool) {
	for c := range values {
		if keep(c) {
			continue
		}
		if values[c] = math.NaN(); stds != nil {
			stds[c] = math.NaN()
		}
	}
}

// seen reports whether every index of a cell had entries.
func (m *Model) seen(cell []int32) bool {
	for k, unseen := range m.Unseen[:min(len(m.Unseen), len(cell))] {
		if _, found := slices.BinarySearch(unseen, int(cell[k])); found {
			return false
		}
	}
	return true
}
