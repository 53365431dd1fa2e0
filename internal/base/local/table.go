package local

// A Table holds a whole model's value and standard deviation at every cell. The last index runs fastest.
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
