package tensor

import (
	"fmt"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/local"
)

// table returns that of the local term, or nil.
func (m *Model) table() *local.Table {
	if m.Local == nil {
		return nil
	}
	return m.Local.Table
}

// validateTable checks the numbers of a table that fits, if there is one.
func (m *Model) validateTable() error {
	t := m.table()
	if t == nil {
		return nil
	}
	cell := make([]int32, len(t.Shape))
	for at, value := range t.Values {
		if std := t.Stds[at]; (!finite([]float64{value, std}) || std < 0) && m.seen(cell) && m.Domain.Has(cell) {
			return fmt.Errorf("the table has %v ± %v at cell %v; both must be finite, and the deviation at least 0", value, std, cell)
		}
		Shape(t.Shape).next(cell)
	}
	return nil
}

// corners visits the cells around a point in an array of that shape, with the offset and the weight of each.
// The point's cell has noIndex between two labels.
func (s *Surrogate) corners(shape Shape, cell []int32, point []float64, visit func(offset int, weight float64)) {
	s.cornersFrom(0, 0, 1, shape, cell, point, visit)
}

func (s *Surrogate) cornersFrom(k, offset int, weight float64, shape Shape, cell []int32, point []float64, visit func(int, float64)) {
	for ; k < len(shape); k++ {
		if shape[k] == 1 {
			continue
		}
		n := s.parameters[k].beside(int(cell[k]), point[k])
		if n.share >= 1 {
			n.below = n.above
		} else if n.share > 0 {
			s.cornersFrom(k+1, offset*shape[k]+n.above, weight*n.share, shape, cell, point, visit)
			weight *= 1 - n.share
		}
		offset = offset*shape[k] + n.below
	}
	visit(offset, weight)
}

// lookUp interpolates the model's table at some points.
func (s *Surrogate) lookUp(cells Cells, points [][]float64) (values, stds []float64) {
	t := s.model.table()
	values, stds = make([]float64, len(points)), make([]float64, len(points))
	for c, point := range points {
		s.corners(t.Shape, cells.At(c), point, func(offset int, weight float64) {
			values[c] += weight * t.Values[offset]
			stds[c] += weight * t.Stds[offset]
		})
	}
	blank(values, stds, func(c int) bool { return s.model.seen(cells.At(c)) })
	return values, stds
}

// inDomain reports whether all cells around a point are in the model's, which is not nil.
func (s *Surrogate) inDomain(cell []int32, point []float64) bool {
	domain, inside := s.model.Domain, true
	s.corners(domain.Shape, cell, point, func(offset int, _ float64) { inside = inside && domain.Marks[offset] })
	return inside
}

// moveCells is [block.move] for all that is held by cell: the table, the domain, the limits and the bounds of variables.
func (b *block) moveCells(k int, indices []int, numbers []float64) error {
	const most = 1 << 26 // cells
	from, moved := make([]neighbours, len(indices)), map[int][]int{}
	for at, i := range indices {
		from[at], moved[i] = b.from.parameters[k].beside(i, numbers[at]), append(moved[i], at)
	}
	t, domain := b.table(), b.Domain
	for _, shape := range []Shape{tableShape(t), domain.shapeAlong(k)} {
		if shape != nil && shape.with(k, len(from)).Size() > most {
			return fmt.Errorf("on these labels the model's table or domain would have shape %v, which is too large; ask for fewer labels at a time, or predict at the points", shape.with(k, len(from)))
		}
	}
	if t != nil {
		b.Local.Table = &local.Table{Shape: Shape(t.Shape).with(k, len(from)), Values: resample(t.Values, t.Shape, k, from, line), Stds: resample(t.Stds, t.Shape, k, from, line)}
	}
	if shape := domain.shapeAlong(k); shape != nil {
		b.Domain = &Mask{shape.with(k, len(from)), resample(domain.Marks, shape, k, from, func(below, above bool, _ float64) bool { return below && above })}
	}
	limits, bounds := b.Limits, b.Bounds
	b.Limits, b.Bounds = nil, nil
	for _, limit := range limits {
		for _, at := range moved[int(limit.Cell[k])] {
			limit.Cell = slices.Clone(limit.Cell)
			limit.Cell[k] = int32(at)
			b.Limits = append(b.Limits, limit)
		}
	}
	for _, bound := range bounds {
		if bound.Variable == nil || k < len(b.Factors)-1 {
			b.Bounds = append(b.Bounds, bound)
			continue
		}
		for _, at := range moved[*bound.Variable] {
			b.Bounds = append(b.Bounds, Bound{bound.Low, bound.High, &at})
		}
	}
	return nil
}

func tableShape(t *local.Table) Shape {
	if t == nil {
		return nil
	}
	return t.Shape
}

// resample returns an array of that shape with other indices in mode k, each a mix of its neighbours.
func resample[T any](old []T, shape Shape, k int, from []neighbours, mix func(below, above T, share float64) T) []T {
	inner := int(shape[k+1:].Size())
	mixed := make([]T, 0, len(old)/shape[k]*len(from))
	for slab := range slices.Chunk(old, shape[k]*inner) {
		for _, n := range from {
			for j := range inner {
				mixed = append(mixed, mix(slab[n.below*inner+j], slab[n.above*inner+j], n.share))
			}
		}
	}
	return mixed
}
