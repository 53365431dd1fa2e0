package score

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/runs"
	"github.com/tensordeli/tensordeli/tensor"
)

// Known returns the entries of e that m can speak for, and the number of
// others; gaps are in neither. The free mode, unless it is −1, keeps the data's
// side.
func Known(m *tensor.Model, e *tensor.Entries, free int) (known *tensor.Entries, skipped int, err error) {
	if err := errors.Join(m.Validate(), e.Validate()); err != nil {
		return nil, 0, err
	}
	shape, err := commonShape(m, runs.WithAhead(e, m), free)
	if err != nil {
		return nil, 0, err
	}
	keep, domain := make([]bool, e.Len()), Domain(m, free)
	for c, v := range e.Values {
		if keep[c] = !math.IsNaN(v); keep[c] && !domain.Has(e.Cells.At(c)) {
			keep[c] = false
			skipped++
		}
		for k, unseen := range m.Unseen {
			if _, found := slices.BinarySearch(unseen, int(e.Cells.At(c)[k])); found && keep[c] && k != free {
				keep[c] = false
				skipped++
			}
		}
	}
	known = e.Select(func(c int) bool { return keep[c] })
	known.Shape = shape
	switch {
	case known.Len() > 0:
		return known, skipped, nil
	case skipped > 0:
		return nil, 0, fmt.Errorf("all %d entries lie at indices of which the model knows nothing, or outside its domain; check that the data belongs to this model", skipped)
	}
	return nil, 0, errors.New("the data has no values, only gaps")
}

// Domain returns that of m if it holds for any index of the free mode, which may be −1, and else nil.
func Domain(m *tensor.Model, free int) *tensor.Mask {
	if m.Domain == nil || free >= 0 && m.Domain.Shape[free] > 1 {
		return nil
	}
	return m.Domain
}

// commonShape checks that an index means the same in e as in m. The data's
// sides may be shorter, as a list's inferred ones are.
func commonShape(m *tensor.Model, e *tensor.Entries, free int) (tensor.Shape, error) {
	shape := m.Shape()
	if len(e.Shape) != len(shape) {
		return nil, fmt.Errorf("the data has shape %v, but the model has shape %v; their orders must agree", e.Shape, shape)
	}
	for k, side := range e.Shape {
		ours, theirs := given.At(m.Modes, k), given.At(e.Modes, k)
		moved := theirs.Name != "" && theirs.Name != ours.Name &&
			slices.ContainsFunc(m.Modes, func(mode tensor.Mode) bool { return mode.Name == theirs.Name })
		relabelled := len(theirs.Labels) > 0 && (side != shape[k] || len(ours.Labels) > 0 && !slices.Equal(ours.Labels, theirs.Labels))
		switch {
		case moved || relabelled && k != free:
			return nil, fmt.Errorf("mode %d has another name or other labels in the data than in the model; match them with tensorio.Align", k)
		case k == free:
			shape[k] = side
		case side > shape[k]:
			return nil, fmt.Errorf("the data has shape %v, but the model has shape %v: mode %d is too long", e.Shape, m.Shape(), k)
		}
	}
	return shape, nil
}
