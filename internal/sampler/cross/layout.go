package cross

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/tensordeli/tensordeli/internal/direct/skeleton"
	"github.com/tensordeli/tensordeli/tensor"
)

// A group is a set of modes that act as one. It may be empty.
type group struct {
	modes []int
	size  float64 // the product of their sides
}

func newGroup(shape tensor.Shape, modes []int) group {
	g := group{size: 1}
	for _, k := range modes {
		if shape[k] > 1 {
			g.modes, g.size = append(g.modes, k), g.size*float64(shape[k])
		}
	}
	return g
}

// A layout makes a tensor one of order 3, with rows, columns and slices.
type layout [3]group

// The axes of a layout.
const (
	rows = iota
	columns
	depth
)

// newLayout takes the larger of two groups as the rows.
func newLayout(a, b, sliced group) layout {
	if a.size < b.size {
		a, b = b, a
	}
	return layout{a, b, sliced}
}

// capacity is the highest rank that Jennrich's method can find in l.
func (l layout) capacity() float64 { return l[columns].size }

func anyHolds(all []layout, rank float64) bool {
	return slices.ContainsFunc(all, func(l layout) bool { return l.capacity() >= rank })
}

// layouts lists the layouts to try: first the two longest modes, which cost the
// fewest cells; then merged modes, for higher ranks; and last those that slice
// along a factor which may lack full rank.
func layouts(shape tensor.Shape) []layout {
	var all []layout
	for _, g := range skeleton.Groupings(shape) {
		all = append(all, newLayout(newGroup(shape, g.Rows), newGroup(shape, g.Columns), newGroup(shape, g.Slices(len(shape)))))
	}
	if len(all) == 0 {
		return []layout{balanced(shape)}
	}
	// Past a capacity that any rank fits in, only the last is different enough.
	for i := len(all) - 2; i > 0; i-- {
		if all[i-1].capacity() >= 64 || all[i].capacity() == all[i-1].capacity() {
			all = slices.Delete(all, i, i+1)
		}
	}
	if l := all[len(all)-1]; l[depth].size > 1 {
		all = append(all, newLayout(l[rows], l[depth], l[columns]), newLayout(l[columns], l[depth], l[rows]))
	}
	return all
}

// balanced returns the layout whose groups are most alike in size. The fewer
// modes a group has, the less its components differ in strength from one index
// to the next, which matters under noise.
func balanced(shape tensor.Shape) layout {
	l := layout{{size: 1}, {size: 1}, {size: 1}}
	for _, k := range skeleton.LongModes(shape) {
		l[depth] = newGroup(shape, append(l[depth].modes, k))
		slices.SortStableFunc(l[:], func(a, b group) int { return cmp.Compare(b.size, a.size) })
	}
	return l
}

// An axis holds the grid's indices in one group. Such an index is a point: a
// cell with zeros outside the group, so that three of them add up to a cell.
type axis struct {
	group
	shape  tensor.Shape
	rng    *rand.Rand
	points [][]int32      // all that were ever taken
	number map[string]int // of each point
	active []int          // the points in the grid
	spare  []int          // points that were set aside, and return first
}

// newAxis seeds the points by the group, so that layouts share their cells.
func newAxis(shape tensor.Shape, g group, seed uint64) *axis {
	var stream uint64
	for _, k := range g.modes {
		stream |= 1 << k
	}
	return &axis{group: g, shape: shape, rng: rand.New(rand.NewPCG(seed^0x63726f7373, stream)), number: map[string]int{}}
}

func (a *axis) len() int { return len(a.active) }

func (a *axis) point(i int) []int32 { return a.points[a.active[i]] }

// whole reports whether the axis cannot grow.
func (a *axis) whole() bool { return len(a.spare) == 0 && float64(len(a.points)) >= a.size }

// grow adds random points until there are count, or the axis is whole.
func (a *axis) grow(count int) {
	cell := make([]int32, len(a.shape))
	for a.len() < count && !a.whole() {
		if len(a.spare) > 0 {
			a.active, a.spare = append(a.active, a.spare[0]), a.spare[1:]
			continue
		}
		for _, k := range a.modes {
			cell[k] = int32(a.rng.IntN(a.shape[k]))
		}
		a.include(cell)
	}
}

// include adds the point of a cell, unless it is there or was dropped.
func (a *axis) include(cell []int32) {
	point := make([]int32, len(cell))
	for _, k := range a.modes {
		point[k] = cell[k]
	}
	name := fmt.Sprint(point)
	if number, known := a.number[name]; !known {
		a.number[name] = len(a.points)
		a.active, a.points = append(a.active, len(a.points)), append(a.points, point)
	} else if at := slices.Index(a.spare, number); at >= 0 {
		a.active, a.spare = append(a.active, number), slices.Delete(a.spare, at, at+1)
	}
}

// keep sets aside all points but those at the given places.
func (a *axis) keep(places []int) {
	var kept []int
	for i, number := range a.active {
		if slices.Contains(places, i) {
			kept = append(kept, number)
		} else {
			a.spare = append(a.spare, number)
		}
	}
	a.active = kept
}

// drop removes for good the points at the given places.
func (a *axis) drop(places []int) {
	spare := len(a.spare)
	var others []int
	for i := range a.active {
		if !slices.Contains(places, i) {
			others = append(others, i)
		}
	}
	a.keep(others)
	a.spare = a.spare[:spare]
}

// appendCell appends the cell where three points meet.
func appendCell(index, a, b, c []int32) []int32 {
	for k := range a {
		index = append(index, a[k]+b[k]+c[k])
	}
	return index
}
