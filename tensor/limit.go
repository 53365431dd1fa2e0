package tensor

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/law"
)

// A Limit says that a cell's value is unknown, but for lying beyond a number, as "<10" says.
// A model's value there is the mean of its normal distribution, cut off at that number.
type Limit struct {
	Cell  []int32
	Value float64
	// Above is set where the cell's value is above Value; otherwise it is below.
	Above bool
}

func byCell(a, b Limit) int { return slices.Compare(a.Cell, b.Cell) }

// sortedLimits returns them in the order of their cells. Of several at one cell, the first counts.
func sortedLimits(limits []Limit) []Limit {
	if slices.IsSortedFunc(limits, byCell) {
		return limits
	}
	return slices.SortedStableFunc(slices.Values(limits), byCell)
}

// cutOff takes the values at those of some cells that have one of the sorted limits to its far side, and likewise their deviations unless those are nil.
func (m *Model) cutOff(values, stds []float64, cells Cells, limits []Limit) error {
	limited := Cells{Order: cells.Order}
	var places, found []int
	for c := 0; c < len(values) && len(limits) > 0; c++ {
		if at, ok := slices.BinarySearchFunc(limits, Limit{Cell: cells.At(c)}, byCell); ok {
			places, found, limited.Index = append(places, c), append(found, at), append(limited.Index, cells.At(c)...)
		}
	}
	if places == nil {
		return nil
	}
	means, spreads, err := m.unconfined(limited, m.HasStd())
	if err != nil {
		return err
	}
	if spreads == nil {
		spreads = make([]float64, len(means))
	}
	for j, c := range places {
		limit := limits[found[j]]
		if values[c], spreads[j] = law.Beyond(means[j], spreads[j], limit.Value, limit.Above); stds != nil {
			stds[c] = spreads[j]
		}
	}
	return nil
}

func validateLimits(limits []Limit, shape Shape) error {
	for _, limit := range limits {
		if len(limit.Cell) != len(shape) || math.IsNaN(limit.Value-limit.Value) {
			return fmt.Errorf("a limit needs a finite value and a cell of %d indices, not %v at %v", len(shape), limit.Value, limit.Cell)
		}
		if err := (Cells{len(shape), limit.Cell}).Validate(shape); err != nil {
			return fmt.Errorf("a limit's %w", err)
		}
	}
	return nil
}

// A Bound says what values can be. An end that is left open is infinite. Where several hold, a value keeps to them all.
type Bound struct {
	Low, High float64
	// Variable, if set, is the one index of the last mode for which it holds.
	Variable *int
}

// clip moves the values at some cells into their bounds.
func clip(values []float64, cells Cells, bounds []Bound) {
	for _, b := range bounds {
		for c, value := range values {
			if b.Variable == nil || *b.Variable == int(cells.At(c)[cells.Order-1]) {
				values[c] = min(max(value, b.Low), b.High)
			}
		}
	}
}

func validateBounds(bounds []Bound, shape Shape) error {
	for j, b := range bounds {
		if !(b.Low <= b.High) || math.IsInf(b.Low, 1) || math.IsInf(b.High, -1) {
			return fmt.Errorf("the bounds from %v to %v leave no value; put the lower one first", b.Low, b.High)
		}
		if side := shape[len(shape)-1]; b.Variable != nil && (*b.Variable < 0 || *b.Variable >= side) {
			return fmt.Errorf("bounds are given for variable %d, but the last mode runs from 0 to %d", *b.Variable, side-1)
		}
		if slices.ContainsFunc(bounds[:j], func(a Bound) bool {
			return (a.Variable == nil || b.Variable == nil || *a.Variable == *b.Variable) && max(a.Low, b.Low) > min(a.High, b.High)
		}) {
			return errors.New("two bounds on the same values do not overlap; drop one of them")
		}
	}
	return nil
}
