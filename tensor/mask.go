package tensor

import "fmt"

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

// validate reports whether m, which may be nil, goes with a tensor of that shape.
func (m *Mask) validate(shape Shape) error {
	if m != nil && (!m.Shape.broadcasts(shape) || float64(len(m.Marks)) != m.Shape.Size()) {
		return fmt.Errorf("the domain has shape %v and %d marks, but needs a mark for each cell of shape %v, of which any side may be 1", m.Shape, len(m.Marks), shape)
	}
	return nil
}

// shapeAlong returns the mask's shape if it changes along mode k, and else nil.
func (m *Mask) shapeAlong(k int) Shape {
	if m == nil || m.Shape[k] == 1 {
		return nil
	}
	return m.Shape
}
