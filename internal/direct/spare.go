package direct

import (
	"cmp"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/direct/skeleton"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/tensor"
)

const (
	// wholeShare is the share of its cells from which a fibre counts as whole.
	wholeShare = 0.7
	// fewestChecks is the least number of scattered entries that mark a design.
	fewestChecks = 10
	// chanceLoss bounds the share of scattered entries that are taken for part of
	// a fibre. The opposite mistake would flatter the verdict, and cost more.
	chanceLoss = 0.05
)

// A Layout is what the places of some entries offer.
type Layout struct {
	// Designed says that they are a design, such as a filled-in plan or a journal: they
	// crowd into a core and a few fibres or slices, so that holding out random ones
	// would break the solve and say little of other cells.
	// Planned says that this rests on a small block with fibres through it, not on dense slices.
	Designed, Planned bool
	// Spare then lists, rising, the entries with a value that lie outside those.
	Spare []int

	e *tensor.Entries
	survey
}

// Look returns the layout of p. A NaN value counts as part of the pattern.
func Look(p *pattern.Pattern) Layout {
	e := p.Entries
	l := Layout{e: e, survey: look(e)}
	if e.Len() == 0 || l.plentiful(e) {
		return l
	}
	if l.density < 0.8 && (l.lumpy || e.Len() <= fewEntries) {
		l.Spare, l.Designed, l.Planned = l.outsideDesign(e)
	}
	if !l.Designed && l.density >= denseShare {
		l.Spare, l.Designed = l.outsideCross(e, p.Counts)
	}
	return l
}

// outsideCross serves a plan that takes most or all cells of a small tensor. Its
// pattern looks like any dense data, but its rank leaves so few entries to spare
// that random ones cannot go. It returns entries that lie off a cross of that
// rank, if the solve is exact with and without them.
func (s survey) outsideCross(e *tensor.Entries, counts [][]int32) (off []int, tight bool) {
	long := skeleton.LongModes(s.sides)
	if len(long) < 2 || e.Len() > 3*s.sides.Parameters(s.sides[long[1]]) {
		return nil, false
	}
	model := exactModel(e)
	if model == nil || e.Len() > 3*s.sides.Parameters(model.Rank()) {
		return nil, false
	}
	inCross := make([][]bool, len(s.sides))
	for k, counts := range counts {
		order, width := dense.Indices(len(counts)), 1
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(counts[b], counts[a]) })
		if slices.Contains(long[:2], k) {
			width = min(model.Rank(), len(order))
		}
		inCross[k] = make([]bool, len(order))
		for _, i := range order[:width] {
			inCross[k][i] = true
		}
	}
	for entry, v := range e.Values {
		var outside [3]int // along the rows, the columns and the slices
		for place, k := range long {
			if !inCross[k][e.Cells.At(entry)[k]] {
				outside[min(place, sliceAxis)] = 1
			}
		}
		if outside[0]+outside[1]+outside[2] >= 2 && !math.IsNaN(v) {
			off = append(off, entry)
		}
	}
	off = off[:min(len(off), e.Len()/6)] // A fit holds out no more.
	rest := e.Select(func(entry int) bool { return !listed(off, entry) })
	if model = exactModel(rest); len(off) < fewestChecks || model == nil || !(measure.Error(model, e, 1) <= goodEnough) {
		return nil, false
	}
	return off, true
}

// outsideDesign returns the entries outside the core, fibres and slices of a
// design, if the pattern is one.
func (s survey) outsideDesign(e *tensor.Entries) (scattered []int, designed, planned bool) {
	cores := findCores(e, s.sides)
	if len(cores) == 0 {
		return nil, false, false
	}
	c := cores[0]
	m := marks{e: e, survey: s, marked: make([]bool, e.Len())}
	m.markFibres(wholeShare)
	inFibres := m.count
	m.markCore(c)
	framed := m.count
	m.markFibres(0)
	m.markAnchors()
	for entry, marked := range m.marked {
		if !marked && !math.IsNaN(e.Values[entry]) {
			scattered = append(scattered, entry)
		}
	}

	// Ordinary data with large gaps has dense blocks too. But it has them in
	// most slices, and far more entries than one block and its fibres.
	indices := 0
	for _, side := range s.sides {
		indices += side
	}
	fewSlices := s.density < 0.25 && c.choices(s, sliceAxis) >= 4*float64(c.peers)
	lean := 4*framed >= 3*m.count && inFibres <= 3*c.depth*indices && len(scattered) >= fewestChecks
	if !fewSlices && !lean || c.surprise(s) <= 0 && !c.crossed(m) {
		return nil, false, false
	}
	return scattered, true, lean && c.crossed(m)
}

// marks tracks which entries belong to a design.
type marks struct {
	survey
	e      *tensor.Entries
	marked []bool
	count  int
	whole  []int // modes that have whole fibres beyond all chance
}

func (m *marks) mark(entry int) {
	if !m.marked[entry] {
		m.marked[entry] = true
		m.count++
	}
}

// markFibres marks the unmarked entries of each fibre where they take up the
// given share and are too many for chance. Marking lowers the density of the
// rest, which shows more such fibres; so it goes round again.
func (m *marks) markFibres(share float64) {
	order := len(m.sides)
	for range 3 {
		before, earlier := m.count, slices.Clone(m.marked)
		density := float64(m.e.Len()-before) / max(m.sides.Size()-float64(before), 1)
		rest := m.e.Select(func(entry int) bool { return !earlier[entry] })
		for k, side := range m.sides {
			ids, fibres := lines(rest, []int{k})
			counts := make([]int32, fibres)
			for _, id := range ids {
				counts[id]++
			}
			least := max(crowded(side, density, chanceLoss/float64(order)), int(math.Ceil(share*float64(side))))
			if share > 0 && fibres > 0 && !slices.Contains(m.whole, k) &&
				int(slices.Max(counts)) >= max(least, crowded(side, density, 1e-3/float64(fibres))) {
				m.whole = append(m.whole, k)
			}
			for entry, marked := range earlier {
				if marked {
					continue
				}
				if int(counts[ids[0]]) >= least {
					m.mark(entry)
				}
				ids = ids[1:]
			}
		}
		if m.count == before {
			return
		}
	}
}

// markCore marks the members of c, and the whole fibres that pass through it. In
// a short mode these are too short to stand out by their length.
func (m *marks) markCore(c *core) {
	members := make([]bool, m.e.Len())
	for _, member := range c.members {
		members[member.entry] = true
	}
	for k, side := range m.sides {
		ids, fibres := lines(m.e, []int{k})
		counts, through := make([]int32, fibres), make([]bool, fibres)
		for entry, id := range ids {
			counts[id]++
			through[id] = through[id] || members[entry]
		}
		for entry, id := range ids {
			if members[entry] || through[id] && int(counts[id]) == side {
				m.mark(entry)
			}
		}
	}
}

// crossed reports whether whole fibres run along both a row and a column mode of
// c. That shows a design whose core is too small to be a surprise by itself.
func (c *core) crossed(m marks) bool {
	isWhole := func(k int) bool { return slices.Contains(m.whole, k) }
	return slices.ContainsFunc(c.modes[rowAxis], isWhole) && slices.ContainsFunc(c.modes[columnAxis], isWhole)
}

// markAnchors marks the entries at an index that has far more than its share of
// the unmarked ones, as the anchors of the paper's design do.
func (m *marks) markAnchors() {
	earlier, rest := slices.Clone(m.marked), float64(m.e.Len()-m.count)
	for k, side := range m.sides {
		counts := make([]int32, m.e.Shape[k])
		for entry, marked := range earlier {
			if !marked {
				counts[m.e.Cells.At(entry)[k]]++
			}
		}
		for entry, marked := range earlier {
			if !marked && float64(counts[m.e.Cells.At(entry)[k]]) > 3*rest/float64(side)+20 {
				m.mark(entry)
			}
		}
	}
}
