package sandwich

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

// recognise finds the layout from the cells of e, and returns the entries
// slice by slice. It returns nil if no slices are dense enough to complete.
func (r *run) recognise(e *tensor.Entries) (*table, error) {
	if err := r.validate(e.Shape); err != nil {
		return nil, err
	}
	r.layout, r.planned = r.findModes(e), true
	known := newTable(e, &r.layout)
	dense, err := r.findDense(known)
	if err != nil {
		return nil, err
	}
	if rows, cols := r.sides(); len(dense) == 0 || len(dense[0].members) < rows+cols-1 {
		r.noDesign = true // too few cells even for rank 1
		return nil, nil
	}
	if err := r.checkSliceCells(len(dense)); err != nil {
		return nil, err
	}
	for at := range r.outer {
		r.anchors = append(r.anchors, r.findLines(known, r.outer[at]))
	}
	r.perSlice = len(dense[len(dense)-1].members)
	for _, g := range dense {
		r.dense = append(r.dense, g.place)
		g.used, g.reserve = true, len(g.members)
		if float64(len(dense)) == r.sliceTotal() { // No other slice can give cells for the verdict.
			g.reserve -= len(g.members) / 10
		}
	}
	return known, nil
}

// findModes returns the layout whose two fullest slices are fullest. The one
// that Plan would choose at this rank stands unless another is clearly fuller.
func (r *run) findModes(e *tensor.Entries) layout {
	best := r.orient(e.Shape)
	if len(r.SliceAt) > 0 {
		return best
	}
	fullness := fullnessOf(e)
	toBeat := 1.25 * fullness(best.row, best.col)
	for row := range e.Shape {
		for col := row + 1; col < len(e.Shape); col++ {
			if min(e.Shape[row], e.Shape[col]) < max(r.Rank, 2) {
				continue
			}
			if share := fullness(row, col); share > toBeat {
				best, toBeat = across(e.Shape, row, col), share
			}
		}
	}
	return best
}

// fullnessOf returns a function that rates the second fullest slice across two
// modes: the share of its cells that is known, less the share that rank 1
// takes, so that a tiny slice does not win by chance. Slices are told apart by
// a linear hash, which makes a rating O(1) an entry at any order.
func fullnessOf(e *tensor.Entries) func(row, col int) float64 {
	weights, rng := make([]uint64, len(e.Shape)), rand.NewPCG(1, 1)
	for k := range weights {
		weights[k] = rng.Uint64()
	}
	hashes := make([]uint64, e.Len())
	for c := range hashes {
		for k, i := range e.Cells.At(c) {
			hashes[c] += weights[k] * uint64(i)
		}
	}
	return func(row, col int) float64 {
		counts := make(map[uint64]int)
		for c, v := range e.Values {
			if cell := e.Cells.At(c); !math.IsNaN(v) {
				counts[hashes[c]-weights[row]*uint64(cell[row])-weights[col]*uint64(cell[col])]++
			}
		}
		var first, second int
		for _, count := range counts {
			first, second = max(first, count), max(second, min(first, count))
		}
		rows, cols := float64(e.Shape[row]), float64(e.Shape[col])
		return max(0, float64(second)-(rows+cols-1)) / (rows * cols)
	}
}

// findDense returns the dense slices, fullest first. They are those above the
// first drop of a tenth in the number of entries, and at least two. Data that
// has no such drop near the top gives its few fullest.
func (r *run) findDense(known *table) ([]*group, error) {
	ranked := slices.Clone(known.groups)
	slices.SortStableFunc(ranked, func(a, b *group) int { return len(b.members) - len(a.members) })
	if len(r.SliceAt) > 0 {
		return r.namedSlices(ranked)
	}
	size := func(at int) float64 { return float64(len(ranked[at].members)) }
	if r.Rank == 1 && len(ranked) > 1 && size(1) < size(0)/2 {
		return ranked[:1], nil
	}
	for at := 2; at < len(ranked) && size(at-1) >= 0.7*size(0); at++ {
		if size(at) < 0.9*size(at-1) {
			return ranked[:at], nil
		}
	}
	const few = 8
	count := min(len(ranked), max(min(few, len(ranked)/2), r.sliceCount()*r.Anchors))
	for count > 2 && size(count-1) < 0.7*size(0) {
		count--
	}
	return ranked[:count], nil
}

// namedSlices returns the fullest slices at each index of SliceAt.
func (r *run) namedSlices(ranked []*group) ([]*group, error) {
	most := make(map[int32]int)
	dense := slices.DeleteFunc(ranked, func(g *group) bool {
		i := g.place[2]
		most[i] = max(most[i], len(g.members))
		return !slices.Contains(r.SliceAt, int(i)) || 10*len(g.members) < 9*most[i]
	})
	for _, i := range r.SliceAt {
		if rows, cols := r.sides(); most[int32(i)] < rows+cols-1 {
			return nil, notice.Settingf("`SliceAt` names slice %d, which has only %d entries; leave out `SliceAt`, and the dense slices are found from the cells", i, most[int32(i)])
		}
	}
	return dense, nil
}

// A line is a candidate for an anchor.
type line struct {
	anchor   place
	groups   []*group
	solvable int // slices with enough entries to solve for their index
	weight   int // entries, counting up to 4r in each slice
}

// findLines returns the anchors of one mode: the lines that settle the most
// indices, less any that scattered entries made by chance, which are far lighter.
func (r *run) findLines(known *table, mode int) []place {
	var lines []*line
	at := make(map[string]*line)
	for _, g := range known.groups {
		anchor := g.place.with(mode, 0)
		l := at[anchor.key()]
		if l == nil {
			l = &line{anchor: anchor}
			at[anchor.key()], lines = l, append(lines, l)
		}
		l.groups = append(l.groups, g)
		l.weight += min(len(g.members), 4*r.Rank)
		if len(g.members) >= r.Rank {
			l.solvable++
		}
	}
	best := slices.MaxFunc(lines, func(a, b *line) int { return cmp.Or(a.solvable-b.solvable, a.weight-b.weight) })
	var anchors []place
	for _, l := range lines {
		if l.solvable == best.solvable && 4*l.weight >= 3*best.weight {
			anchors = append(anchors, l.anchor)
			for _, g := range l.groups {
				g.used, g.reserve = true, max(r.Rank, len(g.members)/2)
			}
		}
	}
	return anchors
}

// holdOut removes the entries for the verdict from known, and returns them.
//
// They must stand for the whole tensor. Where most slices lie off the design,
// only those can show a component that the anchors miss, so the scattered
// entries are taken. Otherwise, as at order 3, every slice that can spare
// entries gives the same number.
func (r *run) holdOut(known *table) *tensor.Entries {
	var givers []*group
	total := 0
	for _, g := range known.groups {
		total += len(g.members)
		if !g.used {
			givers = append(givers, g)
		}
	}
	if float64(len(known.groups)-len(givers)) >= r.sliceTotal()/2 {
		givers = slices.Clone(known.groups)
	}
	r.rng.Shuffle(len(givers), func(i, j int) { givers[i], givers[j] = givers[j], givers[i] })
	var held []int
	for want := checks(total); len(held) < want && len(givers) > 0; {
		givers = slices.DeleteFunc(givers, func(g *group) bool { return len(g.members) <= g.reserve })
		for _, g := range givers[:min(len(givers), want-len(held))] {
			at, last := r.rng.IntN(len(g.members)), len(g.members)-1
			held = append(held, g.members[at])
			g.members[at], g.members = g.members[last], g.members[:last]
		}
	}
	return known.pick(held)
}
