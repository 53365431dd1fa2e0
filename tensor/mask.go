package tensor

// A Mask marks some cells of a tensor. Each of its sides is the tensor's, or 1 for a mode along which it does not change.
type Mask struct {
	Shape Shape
	// Marks has one for each cell of Shape. The last index runs fastest.
	Marks []bool
}

// Has reports whether a cell is marked. A nil mask marks all.
func (m *Mask) Has(cell []int32) bool {
	if m == nil {
		return true
	}
	offset := 0
	for k, side := range m.Shape[:min(len(m.Shape), len(cell))] {
		if side > 1 {
			offset = offset*side + int(cell[k])
		}
	}
	return offset >= 0 && offset < len(m.Marks) && m.Marks[offset]
}
