package deli

import (
	"cmp"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/tensor"
)

// This file checks what the user knows beside the entries: a domain, bounds, limits and standard deviations.

func (s *CompleteSettings) validateKnown(e *tensor.Entries) error {
	switch {
	case s.plain() && (s.Domain != nil || len(s.Bounds) > 0 || s.Sigma != nil || len(s.Ahead) > 0):
		return notice.Settingf("`Ahead`, `Bounds`, `Domain` and `Sigma` apply only to the default method; drop them")
	case s.plain() && len(e.Limits) > 0:
		return notice.Settingf("only the default method takes limits such as <10; use it, or make plain gaps of them with `Missing`")
	}
	return cmp.Or(validateLimits(e), s.validateDomain(e), s.validateBounds(e), s.validateSigma(e))
}

func validateLimits(e *tensor.Entries) error {
	for _, limit := range e.Limits {
		if len(limit.Cell) != len(e.Shape) || (tensor.Cells{Order: len(e.Shape), Index: limit.Cell}).Validate(e.Shape) != nil || math.IsNaN(limit.Value-limit.Value) {
			return notice.Settingf("a limit needs a finite value and a cell of shape %v, not %v at %v", e.Shape, limit.Value, limit.Cell)
		}
	}
	return nil
}

func (s *CompleteSettings) validateDomain(e *tensor.Entries) error {
	m := s.Domain
	if m == nil {
		return nil
	}
	if !slices.EqualFunc(m.Shape, e.Shape, func(own, side int) bool { return own == side || own == 1 }) || float64(len(m.Marks)) != m.Shape.Size() {
		return notice.Settingf("`Domain` has shape %v and %d marks, but needs a mark for each cell of shape %v, of which any side may be 1", m.Shape, len(m.Marks), e.Shape)
	}
	var first []int32
	known, outside := 0, 0
	visit := func(cell []int32) {
		if known++; !m.Has(cell) {
			if outside++; first == nil {
				first = cell
			}
		}
	}
	for i, v := range e.Values {
		if !math.IsNaN(v) {
			visit(e.Cells.At(i))
		}
	}
	for _, limit := range e.Limits {
		visit(limit.Cell)
	}
	switch outside {
	case 0:
		return nil
	case known:
		return notice.Settingf("every entry lies outside `Domain`, so it looks inverted; it must be true at the cells that exist")
	}
	return notice.Settingf("entries lie outside `Domain` (%d, the first at %s); make it true there, or leave them out with `Mask`", outside, notice.Cell(e.Modes, first))
}

func (s *CompleteSettings) validateBounds(e *tensor.Entries) error {
	last := len(e.Shape) - 1
	for j, b := range s.Bounds {
		holds := func(cell []int32) bool { return b.Variable == nil || *b.Variable == int(cell[last]) }
		clashes := func(a tensor.Bound) bool {
			return (a.Variable == nil || b.Variable == nil || *a.Variable == *b.Variable) && max(a.Low, b.Low) > min(a.High, b.High)
		}
		switch {
		case !(b.Low < b.High):
			return notice.Settingf("`Bounds` from %v to %v leave no room; put the lower end first", b.Low, b.High)
		case b.Variable != nil && (*b.Variable < 0 || *b.Variable >= e.Shape[last]):
			return notice.Settingf("`Bounds` names variable %d, but the last mode runs from 0 to %d", *b.Variable, e.Shape[last]-1)
		case slices.ContainsFunc(s.Bounds[:j], clashes):
			return notice.Settingf("two `Bounds` on the same values do not overlap; drop one of them")
		}
		for i, v := range e.Values {
			if (v < b.Low || v > b.High) && holds(e.Cells.At(i)) {
				return notice.Settingf("cell %s is %v, outside `Bounds` from %v to %v; widen them, or pass that value to `Missing` if it marks a gap",
					notice.Cell(e.Modes, e.Cells.At(i)), v, b.Low, b.High)
			}
		}
		for _, limit := range e.Limits {
			if (limit.Above && limit.Value > b.High || !limit.Above && limit.Value < b.Low) && holds(limit.Cell) {
				return notice.Settingf("cell %s lies beyond the limit %v, outside `Bounds` from %v to %v; widen them", notice.Cell(e.Modes, limit.Cell), limit.Value, b.Low, b.High)
			}
		}
	}
	return nil
}

func (s *CompleteSettings) validateSigma(e *tensor.Entries) error {
	if s.Sigma == nil {
		return nil
	}
	if err := s.Sigma.Validate(); err != nil {
		return notice.Settingf("`Sigma`: %v", err)
	}
	if !slices.Equal(s.Sigma.Shape, e.Shape) {
		return notice.Settingf("`Sigma` has shape %v, but the data has shape %v; give it the same", s.Sigma.Shape, e.Shape)
	}
	if i := slices.IndexFunc(s.Sigma.Values, func(v float64) bool { return v < 0 }); i >= 0 {
		return notice.Settingf("`Sigma` is %v at cell %s, but no standard deviation is negative; correct it, or leave it empty", s.Sigma.Values[i], notice.Cell(e.Modes, s.Sigma.Cells.At(i)))
	}
	return nil
}

// adviseDomain warns of cells that may not exist. It looks along the modes of times, or else along those that are ordered.
func (s *CompleteSettings) adviseDomain(e *tensor.Entries, ordered []int) []tensor.Notice {
	if s.Domain != nil || s.plain() || len(e.Shape) < 3 {
		return nil
	}
	var timed []int
	for k, mode := range e.Modes {
		if mode.Times() != nil {
			timed = append(timed, k)
		}
	}
	if timed != nil {
		ordered = timed
	}
	for _, k := range slices.Sorted(slices.Values(ordered)) {
		if empty, all := pattern.EmptyFibres(e, k); empty > 0 {
			return []tensor.Notice{notice.New("fibres-unseen", "%d of the %d fibres along %s have no entry, far more than chance leaves, and were filled from the others. "+
				"If those cells do not exist, as land in a field at sea, mark the ones that do with `Domain`.", empty, all, notice.Mode(e.Modes, k))}
		}
	}
	return nil
}
