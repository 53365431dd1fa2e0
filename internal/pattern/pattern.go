// Package pattern analyses, once, where a list of entries lies: which indices are
// in use and in what order, which gaps it leaves, and which entries may be held out.
package pattern

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
)

// A Pattern holds entries as the fit takes them. A mode of sparse identifiers has
// only those in use, and one with numbers for labels has them in their order.
type Pattern struct {
	*tensor.Entries
	// Data are the entries as they were given, in the same order.
	Data *tensor.Entries
	// Counts holds the number of entries with a value at each index, and Known in all.
	Counts [][]int32
	Known  int
	// Seen lists the indices of which a model speaks: those with entries, and all
	// those of a mode that is interpolated.
	Seen [][]int32
	// Positions holds the rising coordinates of each mode's indices; nil for even steps.
	Positions [][]float64
	// Logarithmic marks the modes in which those are the logarithms of the labels.
	Logarithmic []bool
	// CanBeHad, if set, tells whether a cell of the data is likely to have a value.
	CanBeHad func(cell []int32) bool
	// Domain, if set, marks the cells of the data that exist at all.
	Domain *tensor.Mask
	// Along lists the modes of [Pattern.Ordered], where learners of arrays are to be tried.
	Along []int
	// Guessed is the number of entries at the end that stand for limits. No fold holds those out.
	Guessed int

	// origins holds the data's index of each one; nil for a mode that is as it was.
	origins [][]int32
	// whole marks the modes in which an index needs no entries.
	whole []bool
}

// sparseShare is the share of its indices in use below which a mode leaves out
// the others. They would cost time, and slow the learning of its prior.
const sparseShare = 0.25

// New analyses e, which must be valid. interpolated lists the modes in which an
// index needs no entries.
func New(e *tensor.Entries, interpolated []int) *Pattern {
	p := count(e)
	for k := range e.Shape {
		p.renumber(k, slices.Contains(interpolated, k))
	}
	return p.see(func(k int) bool { return slices.Contains(interpolated, k) })
}

// InPlace is New for a projection. It leaves the indices as they are, and only
// those of the given mode need entries.
func InPlace(e *tensor.Entries, mode int) *Pattern {
	return count(e).see(func(k int) bool { return k != mode })
}

func count(e *tensor.Entries) *Pattern {
	order := len(e.Shape)
	p := &Pattern{Entries: e, Data: e, Counts: Counts(e), Seen: make([][]int32, order), Positions: make([][]float64, order), Logarithmic: make([]bool, order), origins: make([][]int32, order)}
	for _, count := range p.Counts[0] {
		p.Known += int(count)
	}
	return p
}

// see sets Seen, to all indices in the modes that are whole.
func (p *Pattern) see(whole func(k int) bool) *Pattern {
	for k, counts := range p.Counts {
		p.whole = append(p.whole, whole(k))
		for i, count := range counts {
			if count > 0 || whole(k) {
				p.Seen[k] = append(p.Seen[k], int32(i))
			}
		}
	}
	return p
}

// Counts returns the number of entries with a value at each index of each mode.
func Counts(e *tensor.Entries) [][]int32 {
	counts := make([][]int32, len(e.Shape))
	for k, side := range e.Shape {
		counts[k] = make([]int32, side)
	}
	for c, v := range e.Values {
		if !math.IsNaN(v) {
			for k, i := range e.Cells.Index[c*len(counts) : (c+1)*len(counts)] {
				counts[k][i]++
			}
		}
	}
	return counts
}

// renumber sets the positions of mode k, and numbers its indices anew if need be.
func (p *Pattern) renumber(k int, whole bool) {
	counts := p.Counts[k]
	coordinates, logarithmic := coordinates(p.Data.Modes, k)
	p.Logarithmic[k] = logarithmic
	var kept []int32
	for i, count := range counts {
		if count > 0 {
			kept = append(kept, int32(i))
		}
	}
	if whole || len(kept) == 0 || float64(len(kept)) >= sparseShare*float64(len(counts)) {
		if coordinates == nil || slices.IsSorted(coordinates) {
			p.Positions[k] = coordinates
			return
		}
		kept = make([]int32, len(counts))
		for i := range kept {
			kept[i] = int32(i)
		}
	}
	position := func(i int32) float64 {
		if coordinates == nil {
			return float64(i)
		}
		return coordinates[i]
	}
	slices.SortFunc(kept, func(a, b int32) int { return cmp.Compare(position(a), position(b)) })
	if p.Entries == p.Data {
		p.Entries = &tensor.Entries{Shape: slices.Clone(p.Shape), Cells: tensor.Cells{Order: len(p.Shape), Index: slices.Clone(p.Cells.Index)}, Values: p.Values}
	}
	places := make([]int32, len(counts)) // A gap at an index that is left out moves to 0.
	p.origins[k], p.Shape[k], p.Counts[k] = kept, len(kept), make([]int32, len(kept))
	for to, i := range kept {
		places[i], p.Counts[k][to], p.Positions[k] = int32(to), counts[i], append(p.Positions[k], position(i))
	}
	for at := k; at < len(p.Cells.Index); at += len(p.Shape) {
		p.Cells.Index[at] = places[p.Cells.Index[at]]
	}
}

// SeenShape returns the number of seen indices in each mode.
func (p *Pattern) SeenShape() tensor.Shape {
	shape := make(tensor.Shape, len(p.Seen))
	for k, seen := range p.Seen {
		shape[k] = len(seen)
	}
	return shape
}

// Origin returns the data's index for index i of mode k.
func (p *Pattern) Origin(k, i int) int {
	if p.origins[k] == nil {
		return i
	}
	return int(p.origins[k][i])
}

// OriginOf returns the data's cell for one of p.
func (p *Pattern) OriginOf(cell []int32) []int32 {
	origin := make([]int32, len(cell))
	for k, i := range cell {
		origin[k] = int32(p.Origin(k, int(i)))
	}
	return origin
}

// Complete reports whether p has every index of the data.
func (p *Pattern) Complete() bool { return slices.Equal(p.Shape, p.Data.Shape) }

// Place returns the cells of a complete pattern for some of the data's.
func (p *Pattern) Place(cells tensor.Cells) tensor.Cells {
	placed := tensor.Cells{Order: cells.Order, Index: slices.Clone(cells.Index)}
	for k, origins := range p.origins {
		places := make([]int32, len(origins))
		for to, i := range origins {
			places[i] = int32(to)
		}
		for at := k; at < len(placed.Index) && origins != nil; at += cells.Order {
			placed.Index[at] = places[placed.Index[at]]
		}
	}
	return placed
}

// Exists reports whether a cell is likely to have a value at all.
func (p *Pattern) Exists(cell []int32) bool {
	return (p.CanBeHad == nil || p.CanBeHad(p.OriginOf(cell))) && (p.Domain == nil || p.Domain.Has(p.OriginOf(cell)))
}

// Unseen returns each mode's indices at which e has no entries, unless the mode is
// interpolated.
func Unseen(e *tensor.Entries, interpolated []int) [][]int {
	unseen := make([][]int, len(e.Shape))
	for k, counts := range Counts(e) {
		unseen[k] = []int{}
		for i, count := range counts {
			if count == 0 && !slices.Contains(interpolated, k) {
				unseen[k] = append(unseen[k], i)
			}
		}
	}
	return unseen
}

// WithInner returns p with all indices seen that lie between two with entries, in those of some modes that have all the
// data's. It also returns the modes in which that adds any.
func (p *Pattern) WithInner(modes []int) (wider *Pattern, added []int) {
	wider = new(*p)
	wider.Seen = slices.Clone(p.Seen)
	for _, k := range modes {
		if first, last := p.Seen[k][0], p.Seen[k][len(p.Seen[k])-1]; p.Shape[k] == p.Data.Shape[k] && int(last-first) >= len(p.Seen[k]) {
			wider.Seen[k], added = nil, append(added, k)
			for i := first; i <= last; i++ {
				wider.Seen[k] = append(wider.Seen[k], i)
			}
		}
	}
	return wider, added
}

// Outside returns, rising, the data's indices of mode k that lie before its first entry or after its last.
func (p *Pattern) Outside(k int) []int {
	outside, counts := []int{}, p.Counts[k]
	for i := 0; i < len(counts) && counts[i] == 0; i++ {
		outside = append(outside, p.Origin(k, i))
	}
	for i := len(counts) - 1; i >= 0 && counts[i] == 0; i-- {
		outside = append(outside, p.Origin(k, i))
	}
	slices.Sort(outside)
	return outside
}

// Shrink returns a model of the data, which may be nil, on the pattern's indices.
func (p *Pattern) Shrink(cp *tensor.CP) *tensor.CP {
	if cp == nil {
		return nil
	}
	small := &tensor.CP{Weights: cp.Weights, Factors: slices.Clone(cp.Factors)}
	for k, origins := range p.origins {
		if origins != nil {
			small.Factors[k] = mat.NewDense(len(origins), cp.Rank(), nil)
			for to, i := range origins {
				small.Factors[k].SetRow(to, cp.Factors[k].RawRowView(int(i)))
			}
		}
	}
	return small
}

// Expand returns matrices with a row for each of the data's indices, from those
// with one for each of the pattern's. The other rows are zero, and nil stays nil.
func (p *Pattern) Expand(small []*mat.Dense) []*mat.Dense {
	large := slices.Clone(small)
	for k, origins := range p.origins {
		if origins != nil && small[k] != nil {
			large[k] = mat.NewDense(p.Data.Shape[k], small[k].RawMatrix().Cols, nil)
			for from, i := range origins {
				large[k].SetRow(int(i), small[k].RawRowView(from))
			}
		}
	}
	return large
}

// ExpandNumbers is Expand for a number at each index. The others get the first's.
func (p *Pattern) ExpandNumbers(small [][]float64) [][]float64 {
	large := slices.Clone(small)
	for k, origins := range p.origins {
		if origins != nil && small[k] != nil {
			large[k] = slices.Repeat(small[k][:1], p.Data.Shape[k])
			for from, i := range origins {
				large[k][i] = small[k][from]
			}
		}
	}
	return large
}
