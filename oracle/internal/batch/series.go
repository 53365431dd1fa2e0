package batch

import (
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

// Series is oracle.Series: the mode along which one solve gives every value.
type Series struct {
	Mode   int
	Length int
}

// None reports whether a solve gives one cell.
func (s Series) None() bool { return s == Series{} }

// Width returns the number of values that a solve gives.
func (s Series) Width() int { return max(s.Length, 1) }

// unit names what a command's line asks for.
func (s Series) unit() string {
	if s.None() {
		return "cell"
	}
	return "solve"
}

// check refuses a series that the cells cannot belong to.
func (s Series) check(cells tensor.Cells) error {
	if s.None() || cells.Len() == 0 {
		return nil
	}
	if s.Mode < 0 || s.Mode >= cells.Order || cells.Order < 2 || s.Length < 1 || s.Length > tensor.MaxSide {
		return notice.Settingf("`Series` has mode %d and length %d; give one of the %d modes, and its side", s.Mode, s.Length, cells.Order)
	}
	for c := range cells.Len() {
		if i := cells.At(c)[s.Mode]; i < 0 || int(i) >= s.Length {
			return notice.Settingf("cell %v is outside `Series`, whose length is %d; give the side of mode %d", cells.At(c), s.Length, s.Mode)
		}
	}
	return nil
}

// Point returns a copy of a cell without its index in the series.
func (s Series) Point(cell []int32) []int32 {
	return slices.Concat(cell[:s.Mode], cell[s.Mode+1:])
}

// Solves are some cells, grouped by the solve that gives them.
type Solves struct {
	Series
	cells   tensor.Cells
	Heads   tensor.Cells // the first cell of each solve
	members [][]int      // the positions of its cells; nil without a series
}

// Group finds the solves that give the cells.
func (s Series) Group(cells tensor.Cells) (*Solves, error) {
	if s.None() {
		return &Solves{cells: cells, Heads: cells}, nil
	}
	if err := s.check(cells); err != nil {
		return nil, err
	}
	g, numbers := &Solves{Series: s, cells: cells, Heads: tensor.Cells{Order: cells.Order}}, map[string]int{}
	for c := range cells.Len() {
		name := Key(s.Point(cells.At(c)))
		n, ok := numbers[name]
		if !ok {
			n, numbers[name] = len(g.members), len(g.members)
			g.members, g.Heads.Index = append(g.members, nil), append(g.Heads.Index, cells.At(c)...)
		}
		g.members[n] = append(g.members[n], c)
	}
	return g, nil
}

// ToCells takes some solves with their values, one series after another, and
// returns the positions and values of their cells.
func (g *Solves) ToCells(solved []int, series []float64) (at []int, values []float64) {
	if g.None() {
		return solved, series
	}
	for i, n := range solved {
		for _, c := range g.members[n] {
			at, values = append(at, c), append(values, series[i*g.Length+int(g.cells.At(c)[g.Mode])])
		}
	}
	return at, values
}

// Batches cuts the solves as Cut does, and returns the positions of each batch's cells.
func (g *Solves) Batches(batch, workers int) [][]int {
	bounds := Cut(g.Heads.Len(), batch, workers)
	batches := make([][]int, len(bounds)-1)
	for b := range batches {
		for n := bounds[b]; n < bounds[b+1]; n++ {
			if g.None() {
				batches[b] = append(batches[b], n)
			} else {
				batches[b] = append(batches[b], g.members[n]...)
			}
		}
	}
	return batches
}

// Whole returns the values of a solve, of which a single NaN stands for all. It
// reports whether their number is right.
func (s Series) Whole(values []float64) ([]float64, bool) {
	if len(values) == 1 && (math.IsNaN(values[0]) || math.IsInf(values[0], 0)) {
		return slices.Repeat(values, s.Width()), true
	}
	return values, len(values) == s.Width()
}

// Cut returns the bounds of the batches of count cells: full batches if there
// are enough of them for all workers, and else one even share for each.
func Cut(count, batch, workers int) []int {
	bounds := []int{0}
	if workers = min(workers, count); batch > 0 && workers > 0 && batch <= count/workers {
		for end := batch; end < count; end += batch {
			bounds = append(bounds, end)
		}
		return append(bounds, count)
	}
	for w := 1; w <= workers; w++ {
		bounds = append(bounds, w*count/workers)
	}
	return bounds
}
