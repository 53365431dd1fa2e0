package tensor

import (
	"errors"
	"fmt"
	"math"
)

// Mode names an axis and its indices. Either part may be empty.
type Mode struct {
	Name   string   `json:"name"`
	Labels []string `json:"labels"`
	// Interval is set for a continuous parameter; see [Continuous].
	Interval Interval `json:"interval,omitempty"`
}

// Entries are the known cells of a tensor, with their values. All other cells
// are gaps.
type Entries struct {
	Shape  Shape
	Modes  []Mode // empty, or one for each mode
	Cells  Cells
	Values []float64 // one for each cell; NaN is a gap
	// Limits lists gaps of which one side is known.
	Limits []Limit
}

// Len returns the number of entries.
func (e *Entries) Len() int {
	if e == nil {
		return 0
	}
	return len(e.Values)
}

// Validate reports whether the parts of e fit together and no value is infinite.
func (e *Entries) Validate() error {
	if e == nil {
		return errors.New("no entries were given")
	}
	if err := e.Shape.Validate(); err != nil {
		return err
	}
	if err := validateModes(e.Modes, e.Shape); err != nil {
		return err
	}
	if err := e.Cells.Validate(e.Shape); err != nil {
		return err
	}
	if e.Cells.Len() != len(e.Values) {
		return fmt.Errorf("there are %d cells but %d values; give one value for each cell", e.Cells.Len(), len(e.Values))
	}
	for i, v := range e.Values {
		if math.IsInf(v, 0) {
			return fmt.Errorf("cell %v is infinite (%v); use NaN for a value that is not known", e.Cells.At(i), v)
		}
	}
	return nil
}

// Select returns a copy of the entries whose position in the list passes keep.
// It leaves out the Limits, and calls keep twice for each entry, to allocate once. The result is nil if e or keep
// is, or if a value has no cell.
func (e *Entries) Select(keep func(i int) bool) *Entries {
	if e == nil || keep == nil || e.Cells.Len() < len(e.Values) {
		return nil
	}
	count := 0
	for i := range e.Values {
		if keep(i) {
			count++
		}
	}
	order := len(e.Shape)
	kept := &Entries{Shape: e.Shape, Modes: e.Modes, Cells: Cells{order, make([]int32, 0, count*order)}, Values: make([]float64, 0, count)}
	for i, v := range e.Values {
		if keep(i) {
			kept.Cells.Index = append(kept.Cells.Index, e.Cells.At(i)...)
			kept.Values = append(kept.Values, v)
		}
	}
	return kept
}

func validateModes(modes []Mode, shape Shape) error {
	if len(modes) != 0 && len(modes) != len(shape) {
		return fmt.Errorf("%d modes are named, but shape %v has %d", len(modes), shape, len(shape))
	}
	for k, mode := range modes {
		if len(mode.Labels) != 0 && len(mode.Labels) != shape[k] {
			return fmt.Errorf("mode %d has %d labels for %d indices; give one label for each", k, len(mode.Labels), shape[k])
		}
		if err := mode.validateInterval(); err != nil {
			return fmt.Errorf("mode %d: %w", k, err)
		}
	}
	return nil
}
