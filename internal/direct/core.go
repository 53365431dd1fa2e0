package direct

import (
	"cmp"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/direct/skeleton"
	"github.com/tensordeli/tensordeli/tensor"
)

// The axes of a core.
const (
	rowAxis = iota
	columnAxis
	sliceAxis
)

const (
	maxSlices = 8
	// maxFullSlices is higher, since a block without gaps is cheap to solve, and
	// where factors have zeros each slice shows only some of the components.
	maxFullSlices = 24
)

// A core is a block of rows × columns × slices that is full, or evenly filled.
// An axis stands for a group of modes, and a line of an axis for a tuple of
// indices in those modes.
type core struct {
	modes   [3][]int
	tuples  [3][][]int32 // for each line, a cell that has its tuple
	members []member
	depth   int // see depths
	peers   int // slices of about that depth, in the core or not
}

// A member is an entry inside a core.
type member struct {
	line  [3]int32
	entry int32
}

func (c *core) side(axis int) int { return len(c.tuples[axis]) }

func (c *core) fill() float64 {
	return float64(len(c.members)) / (float64(c.side(rowAxis)) * float64(c.side(columnAxis)) * float64(c.side(sliceAxis)))
}

// findCores returns a core for each grouping that has one, the deepest first. But the corners of
// a box can look deep too, and have no fibres through them.
func findCores(e *tensor.Entries, sides tensor.Shape) []*core {
	var cores, boxes []*core
	for _, g := range groupings(sides) {
		if c := findCore(e, sides, g); c != nil && c.isTwoWide() {
			boxes = append(boxes, c)
		} else if c != nil {
			cores = append(cores, c)
		}
	}
	if len(cores) == 0 {
		cores = boxes
	}
	slices.SortStableFunc(cores, func(a, b *core) int { return cmp.Compare(b.depth, a.depth) })
	return cores
}

// isTwoWide reports whether c is like the corners of a box, with at most two indices in each mode.
func (c *core) isTwoWide() bool {
	for axis, modes := range c.modes {
		for _, k := range modes {
			indices := map[int32]bool{}
			for _, cell := range c.tuples[axis] {
				indices[cell[k]] = true
			}
			if len(indices) > 2 {
				return false
			}
		}
	}
	return true
}

// groupings lists those of a skeleton, and then other likely pairs of modes.
func groupings(sides tensor.Shape) []skeleton.Grouping {
	all, long := skeleton.Groupings(sides), skeleton.LongModes(sides)
	var likely []int
	for place, k := range long {
		if place < 4 || k < 2 {
			likely = append(likely, k)
		}
	}
	for b := 2; b < len(likely); b++ {
		for a := range b {
			all = append(all, skeleton.Grouping{Rows: likely[a : a+1], Columns: likely[b : b+1]})
		}
	}
	return all
}

// findCore returns the block in which the deepest slices overlap, or nil.
func findCore(e *tensor.Entries, sides tensor.Shape, g skeleton.Grouping) *core {
	c := &core{modes: [3][]int{g.Rows, g.Columns, g.Slices(len(sides))}}
	need := 1 // slices: Jennrich's method takes two, but a matrix has only one
	if slices.ContainsFunc(c.modes[sliceAxis], func(k int) bool { return sides[k] > 1 }) {
		need = 2
	}
	depth := depths(e, g)
	deepest := map[uint64]int32{}
	for entry, t := range depth {
		if t > 1 {
			slice := cellkey.Part(e.Cells.At(entry), c.modes[sliceAxis])
			deepest[slice] = max(deepest[slice], t)
		}
	}
	if len(deepest) < need {
		return nil
	}
	var ranked []int32
	for _, t := range deepest {
		ranked = append(ranked, t)
	}
	slices.Sort(ranked)
	c.depth = int(ranked[len(ranked)-need])

	// A lost cell makes its row shallower, so the bar is below the depth.
	bar := int32(max(2, (3*c.depth+3)/4))
	c.gather(e, func(entry int) bool { return depth[entry] >= bar })
	c.peers = c.side(sliceAxis)
	if need == 2 {
		c.overlap()
	}
	c.prune()
	if c.side(rowAxis) < 2 || c.side(columnAxis) < 2 || c.side(sliceAxis) < need {
		return nil
	}
	c.depth = min(c.depth, c.side(rowAxis), c.side(columnAxis))
	return c
}

// gather makes the entries that pass keep the members.
func (c *core) gather(e *tensor.Entries, keep func(entry int) bool) {
	var axes [3]numbering
	for entry := range e.Len() {
		if keep(entry) {
			m := member{entry: int32(entry)}
			for axis, modes := range c.modes {
				m.line[axis] = axes[axis].add(cellkey.Part(e.Cells.At(entry), modes), entry)
			}
			c.members = append(c.members, m)
		}
	}
	for axis, n := range axes {
		for _, entry := range n.firsts {
			c.tuples[axis] = append(c.tuples[axis], e.Cells.At(int(entry)))
		}
	}
}

// counts returns the number of members on each line of an axis.
func (c *core) counts(axis int) []int {
	counts := make([]int, c.side(axis))
	for _, m := range c.members {
		counts[m.line[axis]]++
	}
	return counts
}

// fullest returns the lines of an axis that have members, the fullest first.
func (c *core) fullest(axis int) (order, counts []int) {
	counts = c.counts(axis)
	for line, count := range counts {
		if count > 0 {
			order = append(order, line)
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(counts[b], counts[a]) })
	return order, counts
}

// keep cuts an axis down to the given lines, in their order. It changes no
// memory that a copy of c shares.
func (c *core) keep(axis int, lines []int) {
	renumbered := slices.Repeat([]int32{-1}, c.side(axis))
	var tuples [][]int32
	for to, from := range lines {
		renumbered[from] = int32(to)
		tuples = append(tuples, c.tuples[axis][from])
	}
	var members []member
	for _, m := range c.members {
		if m.line[axis] = renumbered[m.line[axis]]; m.line[axis] >= 0 {
			members = append(members, m)
		}
	}
	c.tuples[axis], c.members = tuples, members
}

// within cuts the rows and columns down to those that a slice has.
func (c *core) within(slice int) {
	for axis := range sliceAxis {
		has := make([]bool, c.side(axis))
		for _, m := range c.members {
			has[m.line[axis]] = has[m.line[axis]] || int(m.line[sliceAxis]) == slice
		}
		c.keep(axis, linesWhere(len(has), func(line int) bool { return has[line] }))
	}
}

func linesWhere(count int, holds func(line int) bool) (lines []int) {
	for line := range count {
		if holds(line) {
			lines = append(lines, line)
		}
	}
	return lines
}

// overlap keeps the rows and columns that the fullest slice shares with its best
// partner, and the slices that are about as full there.
func (c *core) overlap() {
	order, _ := c.fullest(sliceAxis)
	first := order[0]
	c.within(first)
	order, _ = c.fullest(sliceAxis)
	if order = slices.DeleteFunc(order, func(slice int) bool { return slice == first }); len(order) == 0 {
		c.keep(sliceAxis, nil)
		return
	}
	second := order[0]
	c.within(second)
	order, counts := c.fullest(sliceAxis)
	order = slices.DeleteFunc(order, func(slice int) bool {
		return slice == first || 4*counts[slice] < 3*min(counts[first], counts[second])
	})
	c.keep(sliceAxis, append([]int{first}, order[:min(len(order), maxFullSlices-1)]...))
}

// prune drops rows and columns that are less than half as full as the fullest,
// always on the axis with the emptiest. Of a cross it leaves one arm.
func (c *core) prune() {
	for len(c.members) > 0 {
		worst, emptiest := -1, math.Inf(1)
		var kept []int
		for axis := range sliceAxis {
			counts := c.counts(axis)
			most, fill := slices.Max(counts), float64(slices.Min(counts))/float64(c.side(1-axis))
			if lines := linesWhere(len(counts), func(line int) bool { return 2*counts[line] >= most }); len(lines) < len(counts) && fill < emptiest {
				worst, emptiest, kept = axis, fill, lines
			}
		}
		if worst < 0 {
			return
		}
		c.keep(worst, kept)
	}
}

// trimmed returns a copy with at most the given numbers of the fullest lines,
// and with no fewer rows than columns.
func (c *core) trimmed(side, sliceCount int) *core {
	t := *c
	t.keep(sliceAxis, dense.Indices(min(sliceCount, t.side(sliceAxis))))
	for axis := range sliceAxis {
		order, counts := t.fullest(axis)
		if len(order) > side {
			// Neighbours in smooth data are nearly parallel, so ties are spread out.
			slices.SortStableFunc(order, func(a, b int) int {
				return cmp.Or(cmp.Compare(counts[b], counts[a]), cmp.Compare(uint32(a)*0x9e3779b9, uint32(b)*0x9e3779b9))
			})
		}
		t.keep(axis, order[:min(side, len(order))])
	}
	if t.side(rowAxis) < t.side(columnAxis) {
		t.modes[0], t.modes[1], t.tuples[0], t.tuples[1] = t.modes[1], t.modes[0], t.tuples[1], t.tuples[0]
		for i := range t.members {
			line := &t.members[i].line
			line[0], line[1] = line[1], line[0]
		}
	}
	return &t
}

// withoutGaps returns a full block inside c, found by dropping the row or column
// with the largest share of gaps until none is left.
func (c *core) withoutGaps() *core {
	var (
		counts [2][]int
		on     [2]buckets
		gone   [2][]bool
		left   [2]int
	)
	labels := make([]int32, len(c.members))
	for axis := range sliceAxis {
		for i, m := range c.members {
			labels[i] = m.line[axis]
		}
		counts[axis], on[axis] = c.counts(axis), bucket(labels, c.side(axis))
		gone[axis], left[axis] = make([]bool, c.side(axis)), c.side(axis)
	}
	for left[0] > 0 && left[1] > 0 {
		worstAxis, worst, emptiest := 0, -1, 1.0
		for axis := range sliceAxis {
			for line, count := range counts[axis] {
				if fill := float64(count) / float64(left[1-axis]*c.side(sliceAxis)); !gone[axis][line] && fill < emptiest {
					worstAxis, worst, emptiest = axis, line, fill
				}
			}
		}
		if worst < 0 {
			break
		}
		gone[worstAxis][worst] = true
		left[worstAxis]--
		for _, i := range on[worstAxis].at(worst) {
			counts[1-worstAxis][c.members[i].line[1-worstAxis]]--
		}
	}
	full := *c
	for axis := range sliceAxis {
		full.keep(axis, linesWhere(c.side(axis), func(line int) bool { return !gone[axis][line] }))
	}
	return &full
}

// surprise returns the log of the odds against a slice as full as the core's
// anywhere in a tensor whose cells are known independently. Only one slice
// counts, since data that lacks whole fibres repeats its pattern in all.
func (c *core) surprise(s survey) float64 {
	fill := min(c.fill(), 1)
	if fill <= s.density {
		return 0
	}
	divergence := fill * math.Log(fill/s.density)
	if fill < 1 {
		divergence += (1 - fill) * math.Log((1-fill)/(1-s.density))
	}
	odds := divergence*float64(c.side(rowAxis))*float64(c.side(columnAxis)) - math.Log(c.choices(s, sliceAxis))
	for axis := range sliceAxis {
		width := float64(c.side(axis))
		odds -= width * (1 + math.Log(c.choices(s, axis)/width))
	}
	return odds
}

// choices returns the number of lines that the whole tensor has on an axis.
func (c *core) choices(s survey, axis int) float64 {
	return skeleton.Product(s.sides, c.modes[axis])
}
