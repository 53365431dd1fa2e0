package skeleton

import (
	"cmp"
	"slices"

	"github.com/tensordeli/tensordeli/tensor"
)

// A Grouping views a tensor as a stack of matrices: the modes in Rows index the
// rows, those in Columns the columns, and all others the slices.
type Grouping struct{ Rows, Columns []int }

// Slices returns the modes of an order-d tensor that index the slices.
func (g Grouping) Slices(d int) []int {
	var rest []int
	for k := range d {
		if !slices.Contains(g.Rows, k) && !slices.Contains(g.Columns, k) {
			rest = append(rest, k)
		}
	}
	return rest
}

// LongModes returns the modes whose side exceeds 1, the longest first.
func LongModes(shape tensor.Shape) []int {
	var modes []int
	for k, n := range shape {
		if n > 1 {
			modes = append(modes, k)
		}
	}
	slices.SortStableFunc(modes, func(a, b int) int { return cmp.Compare(shape[b], shape[a]) })
	return modes
}

// Groupings lists the groupings that a skeleton can have, for rising ranks. The
// first takes the two longest modes. Each next one merges another mode into the
// smaller group, as long as one is left for the slices. They depend on the
// shape alone, so that the reader of a plan can try them all.
func Groupings(shape tensor.Shape) []Grouping {
	modes := LongModes(shape)
	if len(modes) < 2 {
		return nil
	}
	g := Grouping{modes[:1:1], modes[1:2:2]}
	all := []Grouping{g}
	for _, k := range modes[2:max(2, len(modes)-1)] {
		if Product(shape, g.Rows) < Product(shape, g.Columns) {
			g.Rows = append(slices.Clone(g.Rows), k)
		} else {
			g.Columns = append(slices.Clone(g.Columns), k)
		}
		all = append(all, g)
	}
	return all
}

// Product returns that of the sides of some modes.
func Product(sides, modes []int) float64 {
	p := 1.0
	for _, k := range modes {
		p *= float64(sides[k])
	}
	return p
}

// A layout gives the sizes of a skeleton's parts.
type layout struct {
	shape tensor.Shape
	rank  int
	Grouping
	side   int // the core has at least this many rows and columns, if the shape does
	depth  int // and at least this many slices
	fibres int // whole fibres in each mode
}

// maxDepth bounds the core's slices: later ones add little to Jennrich's method.
const maxDepth = 8

// leanest returns the smallest layout that determines a tensor of the given
// rank, or false if no grouping has that many rows and columns.
func leanest(shape tensor.Shape, rank int) (layout, bool) {
	for _, g := range Groupings(shape) {
		if min(Product(shape, g.Rows), Product(shape, g.Columns)) >= float64(rank) {
			return layout{shape, rank, g, max(rank, 2), 2, rank}, true
		}
	}
	return layout{}, false
}

// widths returns how many indices of each mode the core takes.
func (l layout) widths() []int {
	widths := slices.Repeat([]int{1}, len(l.shape))
	l.widen(widths, l.Rows, l.side)
	l.widen(widths, l.Columns, l.side)
	l.widen(widths, l.Slices(len(l.shape)), l.depth)
	return widths
}

// widen raises the widths of modes in turn until their product reaches want.
func (l layout) widen(widths, modes []int, want int) {
	for grew := true; grew; {
		grew = false
		for _, k := range modes {
			if widths[k] < l.shape[k] && Product(widths, modes) < float64(want) {
				widths[k]++
				grew = true
			}
		}
	}
}

// cost returns the number of cells in the core and the fibres.
func (l layout) cost() float64 {
	widths := l.widths()
	core := tensor.Shape(widths).Size()
	cells := core
	for k, n := range l.shape {
		cells += min(float64(l.fibres), core/float64(widths[k])) * float64(n-widths[k])
	}
	return cells
}

// grown returns l with as much slack as the given cells pay for. The parts grow
// in turn, so that none is left as the weak one.
func (l layout) grown(cells float64) layout {
	raise := func(part *int, most int) {
		if *part < most {
			if *part++; l.cost() > cells {
				*part--
			}
		}
	}
	for round := range 3*l.rank + maxDepth*2 {
		raise(&l.side, 2*l.rank+4)
		raise(&l.fibres, 4*l.rank+4)
		if round%max(2, l.rank/5) == 1 {
			raise(&l.depth, maxDepth)
		}
	}
	return l
}
