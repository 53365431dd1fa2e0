package sandwich

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/paper/completer"
	"github.com/tensordeli/tensordeli/tensor"
)

// A place names a slice or a line of slices. It is a cell with 0 in the modes
// that vary.
type place []int32

// with returns a copy of p that has index i in the given mode.
func (p place) with(mode, i int) place {
	q := slices.Clone(p)
	q[mode] = int32(i)
	return q
}

func (p place) key() string {
	key := make([]byte, 0, 2*len(p))
	for _, i := range p {
		key = binary.AppendUvarint(key, uint64(i))
	}
	return string(key)
}

// A layout says where the sandwich lies in the tensor.
type layout struct {
	shape    tensor.Shape
	row, col int   // the modes that span a slice: the paper's modes 1 and 2
	outer    []int // the other modes; S is a set of indices of outer[0]

	dense   []place   // S × Z₃, the slices to complete
	anchors [][]place // Z_k for each outer mode: the lines of slices along it

	perSlice int // γn₁n₂, the cells of a dense slice
	perIndex int // δr, the cells of each slice on a line
}

// across returns the layout, still empty, whose slices span two given modes.
func across(shape tensor.Shape, row, col int) layout {
	l := layout{shape: shape, row: row, col: col}
	for k := range shape {
		if k != row && k != col {
			l.outer = append(l.outer, k)
		}
	}
	return l
}

// orient keeps the paper's modes unless a side is too short for them.
func (s Settings) orient(shape tensor.Shape) layout {
	if len(s.SliceAt) > 0 {
		return across(shape, 0, 1)
	}
	l, longest := across(shape, 0, 1), longestFirst(shape)
	if min(shape[0], shape[1]) < max(s.Rank, 2) {
		l = across(shape, min(longest[0], longest[1]), max(longest[0], longest[1]))
	}
	if shape[l.outer[0]] < s.sliceCount() {
		slices.SortStableFunc(l.outer, func(a, b int) int { return shape[b] - shape[a] })
	}
	return l
}

func (l *layout) sides() (rows, cols int) { return l.shape[l.row], l.shape[l.col] }

// area returns the number of cells in a slice.
func (l *layout) area() int { return l.shape[l.row] * l.shape[l.col] }

// sliceTotal returns the number of slices in the tensor.
func (l *layout) sliceTotal() float64 {
	total := 1.0
	for _, k := range l.outer {
		total *= float64(l.shape[k])
	}
	return total
}

// appendCell appends cell (i, j) of the slice at p to index.
func (l *layout) appendCell(index []int32, p place, i, j int) []int32 {
	index = append(index, p...)
	cell := index[len(index)-len(p):]
	cell[l.row], cell[l.col] = int32(i), int32(j)
	return index
}

// drawLayout chooses the modes, S and each Z_k. cost gives the cells of a
// dense slice where γ is not set.
func (r *run) drawLayout(shape tensor.Shape, cost func(rows, cols, rank int) int) error {
	if err := r.validate(shape); err != nil {
		return err
	}
	r.layout = r.orient(shape)
	along, count := r.outer[0], r.sliceCount()
	if count > shape[along] {
		return notice.Settingf("`Slices` is %d, but mode %d has only %d indices; lower `Slices`", count, along, shape[along])
	}
	if count < 2 && r.anchorCount(along) < 2 && r.Rank > 1 {
		return notice.Settingf("one slice cannot separate %d components; give at least 2 with `Slices` or `SliceAt`", r.Rank)
	}
	if err := r.checkSliceCells(count * r.anchorCount(along)); err != nil {
		return err
	}
	if err := r.sizeSamples(cost); err != nil {
		return err
	}
	chosen := r.SliceAt
	if len(chosen) == 0 {
		chosen = completer.Distinct(r.rng, shape[along], count)
	}
	r.drawAnchors(chosen[0])
	for _, anchor := range r.anchors[0] {
		for _, i := range chosen {
			r.dense = append(r.dense, anchor.with(along, i))
		}
	}
	if cells := r.adaptiveCells(); cells > maxCells {
		return notice.Settingf("the paper's design has %d cells, over the limit of %d; lower `Delta`, `Anchors` or `Rank`", cells, maxCells)
	}
	return nil
}

func (l *layout) checkSliceCells(count int) error {
	if rows, cols := l.sides(); float64(count)*float64(l.area()) > maxSliceCells {
		return notice.Settingf("the paper's method would hold %d slices of %d×%d cells, over the limit of %d cells in all; use the default method, which completes no slice",
			count, rows, cols, maxSliceCells)
	}
	return nil
}

// sizeSamples turns γ and δ into numbers of cells. A quarter of each slice on
// a line stays unread, so that cells remain for the verdict.
func (r *run) sizeSamples(cost func(rows, cols, rank int) int) error {
	area := float64(r.area())
	r.perIndex = max(r.Rank, int(math.Ceil(min(r.Delta*float64(r.Rank), 0.75*area))))
	r.perSlice = int(r.Gamma*area + 1e-6)
	if r.Gamma == 0 {
		rows, cols := r.sides()
		if r.perSlice = min(cost(rows, cols, r.Rank), r.area()); r.perSlice < 1 {
			return notice.Settingf("the completer allows a slice %d cells; its Cost must be positive, or set `Gamma`", r.perSlice)
		}
	}
	return nil
}

// anchorCount returns |Z_k|: m, unless there are fewer lines along the mode.
func (r *run) anchorCount(mode int) int {
	return int(min(float64(r.Anchors), math.Round(r.sliceTotal()/float64(r.shape[mode]))))
}

// drawAnchors fills each Z_k with distinct uniform lines. The lines of all
// modes pass through the same random slices, and the first of those is dense,
// so that with one anchor they meet in Algorithm 4's (i*₃, …, i*_d).
func (r *run) drawAnchors(firstSlice int) {
	r.anchors = make([][]place, len(r.outer))
	for at, k := range r.outer {
		r.anchors[at] = make([]place, 0, r.anchorCount(k))
	}
	lacking := func(z []place) bool { return len(z) < cap(z) }
	seen := make(map[string]bool)
	for first := true; slices.ContainsFunc(r.anchors, lacking); first = false {
		through := make(place, len(r.shape))
		for _, k := range r.outer {
			through[k] = int32(r.rng.IntN(r.shape[k]))
		}
		if first {
			through[r.outer[0]] = int32(firstSlice)
		}
		for at, k := range r.outer {
			if key := through.with(k, -1).key(); lacking(r.anchors[at]) && !seen[key] {
				seen[key] = true
				r.anchors[at] = append(r.anchors[at], through.with(k, 0))
			}
		}
	}
}

// adaptiveCells returns sm·γn₁n₂ + δr·Σ|Z_k|n_k, which bounds the cells read
// before the check.
func (l *layout) adaptiveCells() int {
	cells := float64(len(l.dense)) * float64(l.perSlice)
	for at, k := range l.outer {
		cells += float64(l.perIndex) * float64(len(l.anchors[at])) * float64(l.shape[k])
	}
	return int(min(cells, 1<<62))
}

// checks returns the number of cells that judge a design of the given size.
func checks(cells int) int { return max(400, cells/100) }

// Cost returns the most cells that Adaptive reads, checks included, and its
// rounds with a built-in completer on exact data.
func Cost(shape tensor.Shape, s Settings) (cells, rounds int, err error) {
	r := newRun(s)
	if err := r.drawLayout(shape, r.Completer.Cost); err != nil {
		return 0, 0, err
	}
	cells = r.adaptiveCells()
	const fibresAndCheck = 2
	return int(min(float64(cells+checks(cells)), shape.Size())), completer.Rounds(r.Completer, r.Rank) + fibresAndCheck, nil
}
