package local

import (
	"fmt"
	"slices"
)

// A Table holds a whole model's value and standard deviation at every cell. The last index runs fastest.
// Both may be NaN where the model has no value: at an unseen index, or outside its domain.
type Table struct {
	Shape        []int
	Values, Stds []float64
}

// Offset returns the place of a cell.
func (t *Table) Offset(cell []int32) (offset int) {
	for k, side := range t.Shape {
		offset = offset*side + int(cell[k])
	}
	return offset
}

// Fits reports whether t has both numbers for each cell of a tensor with these sides.
func (t *Table) Fits(sides []int) error {
	size := 1.0
	for _, side := range sides {
		size *= float64(side)
	}
	if !slices.Equal(t.Shape, sides) || float64(len(t.Values)) != size || len(t.Stds) != len(t.Values) {
		return fmt.Errorf("the table has shape %v, %d values and %d deviations, but the model has shape %v", t.Shape, len(t.Values), len(t.Stds), sides)
	}
	return nil
}

// At sets the values at the cells of index, and their standard deviations unless those are nil.
func (t *Table) At(values, stds []float64, index []int32) {
	for c := range values {
		offset := t.Offset(index[c*len(t.Shape):])
		if values[c] = t.Values[offset]; stds != nil {
			stds[c] = t.Stds[offset]
		}
	}
}
