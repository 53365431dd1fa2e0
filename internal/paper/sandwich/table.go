package sandwich

import (
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/tensor"
)

// A table holds entries slice by slice, in an order that does not depend on
// the order in which they came.
type table struct {
	data     *tensor.Entries
	row, col int
	groups   []*group // by rising place
	at       map[string]*group
}

// A group is the entries of one slice.
type group struct {
	place   place
	members []int // positions in data
	// reserve is the number of members that may not be held out.
	reserve int
	used    bool // the slice is dense or on an anchor's line
}

// newTable groups the finite entries of e by the slices of l.
func newTable(e *tensor.Entries, l *layout) *table {
	t := &table{data: e, row: l.row, col: l.col, at: make(map[string]*group)}
	slice := make(place, len(e.Shape))
	for c, v := range e.Values {
		if math.IsNaN(v) {
			continue
		}
		copy(slice, e.Cells.At(c))
		slice[l.row], slice[l.col] = 0, 0
		key := slice.key()
		g := t.at[key]
		if g == nil {
			g = &group{place: slices.Clone(slice)}
			t.at[key], t.groups = g, append(t.groups, g)
		}
		g.members = append(g.members, c)
	}
	slices.SortFunc(t.groups, func(a, b *group) int { return slices.Compare(a.place, b.place) })
	for _, g := range t.groups {
		slices.SortFunc(g.members, func(a, b int) int { return slices.Compare(e.Cells.At(a), e.Cells.At(b)) })
	}
	return t
}

// each calls do with every entry of one slice.
func (t *table) each(slice place, do func(i, j int, v float64)) {
	if g := t.at[slice.key()]; g != nil {
		for _, c := range g.members {
			cell := t.data.Cells.At(c)
			do(int(cell[t.row]), int(cell[t.col]), t.data.Values[c])
		}
	}
}

// entries returns a copy of the entries in the table.
func (t *table) entries() *tensor.Entries {
	var members []int
	for _, g := range t.groups {
		members = append(members, g.members...)
	}
	return t.pick(members)
}

// pick returns a copy of the entries at the given positions.
func (t *table) pick(members []int) *tensor.Entries {
	order := len(t.data.Shape)
	e := &tensor.Entries{Shape: t.data.Shape, Values: make([]float64, len(members))}
	e.Cells = tensor.Cells{Order: order, Index: make([]int32, 0, order*len(members))}
	for at, c := range members {
		e.Cells.Index = append(e.Cells.Index, t.data.Cells.At(c)...)
		e.Values[at] = t.data.Values[c]
	}
	return e
}

// subtensors returns the entries on the line of each anchor.
func (l *layout) subtensors(known *table) [][]subtensor {
	all := make([][]subtensor, len(l.outer))
	for at, k := range l.outer {
		for _, anchor := range l.anchors[at] {
			sub := subtensor{cells: tensor.Cells{Order: 3}}
			for index := range l.shape[k] {
				known.each(anchor.with(k, index), func(i, j int, v float64) {
					sub.cells.Index = append(sub.cells.Index, int32(i), int32(j), int32(index))
					sub.values = append(sub.values, v)
				})
			}
			all[at] = append(all[at], sub)
		}
	}
	return all
}
