package pattern

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/base/local"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/tensor"
)

// Data along time or space often has a good part of its cells. Some learners then work on arrays of all cells, in
// which the last index runs fastest and NaN is a gap.

// Fills reports whether such arrays are affordable, and not many times larger than the entries.
func (p *Pattern) Fills() bool {
	const mostCells, sparsest = 1 << 22, 16
	return p.Data.Shape.Size() <= min(mostCells, sparsest*float64(p.Known))
}

// Array returns that of the entries which pass keep; nil keeps all.
func (p *Pattern) Array(keep func(entry int) bool) []float64 {
	all := local.Table{Shape: p.Shape, Values: slices.Repeat([]float64{math.NaN()}, int(p.Shape.Size()))}
	for c, v := range p.Values {
		if !math.IsNaN(v) && (keep == nil || keep(c)) {
			all.Values[all.Offset(p.Cells.At(c))] = v
		}
	}
	return all.Values
}

// AllCells returns the cells of an array.
func (p *Pattern) AllCells() tensor.Cells {
	order := len(p.Shape)
	cells := tensor.Cells{Order: order, Index: make([]int32, order*int(p.Shape.Size()))}
	for k, side := range p.Shape {
		stride := p.Stride(k)
		for at := range cells.Len() {
			cells.Index[at*order+k] = int32(at / stride % side)
		}
	}
	return cells
}

// Stride returns the distance in an array between neighbours along mode k.
func (p *Pattern) Stride(k int) int { return int(p.Shape[k+1:].Size()) }

// Fibres returns where in an array each fibre along mode k begins.
func (p *Pattern) Fibres(k int) (firsts []int) {
	stride := p.Stride(k)
	for block := 0; block < int(p.Shape.Size()); block += stride * p.Shape[k] {
		for i := range stride {
			firsts = append(firsts, block+i)
		}
	}
	return firsts
}

// Roughness returns the mean difference of an array's values that are one step apart along mode k, over that of
// values half the side apart. It is about 1 without order, and NaN if there are too few pairs to tell.
func (p *Pattern) Roughness(values []float64, k int) float64 {
	const fewest = 50
	stride, side := p.Stride(k), p.Shape[k]
	var near, far, pairs float64
	for _, first := range p.Fibres(k) {
		var sums, counts [2]float64
		for i := range side - 1 {
			for j, other := range [2]int{i + 1, (i + side/2 - i%(1+side/4)) % side} {
				if step := math.Abs(values[first+i*stride] - values[first+other*stride]); !math.IsNaN(step) {
					sums[j], counts[j] = sums[j]+step, counts[j]+1
				}
			}
		}
		// Each fibre counts in its own unit.
		if a, b := sums[0]/counts[0], sums[1]/counts[1]; a+b > 0 {
			near, far, pairs = near+counts[0]*a/(a+b), far+counts[0]*b/(a+b), pairs+counts[0]
		}
	}
	if pairs < fewest {
		return math.NaN()
	}
	return near / far
}

// Ordered returns the modes along which a pattern that fills its array runs: those that are listed, and if it may
// look, those in which neighbours are clearly alike. The smoothest comes first. One that is far shorter than another
// is left out: the covariance of its indices can be learnt, and says more than their order.
func (p *Pattern) Ordered(listed []int, look bool) (modes []int) {
	const shortest, alike = 8, 0.7
	if !p.Fills() {
		return nil
	}
	values, roughness := p.Array(nil), make([]float64, len(p.Shape))
	for k, side := range p.Shape {
		if roughness[k] = p.Roughness(values, k); slices.Contains(listed, k) && side > 2 || look && side >= shortest && roughness[k] < alike && !p.Named(k) {
			modes = append(modes, k)
		}
		if math.IsNaN(roughness[k]) {
			roughness[k] = 1
		}
	}
	longest := 0
	for _, k := range modes {
		longest = max(longest, p.Shape[k])
	}
	modes = slices.DeleteFunc(modes, func(k int) bool { return !slices.Contains(listed, k) && shortest*p.Shape[k] <= longest })
	slices.SortStableFunc(modes, func(a, b int) int { return cmp.Compare(roughness[a], roughness[b]) })
	return modes
}

// A Depth says how far a cell lies from the entries along the ordered modes: 0 at an entry, and d for a distance
// from 2ᵈ⁻¹ on.
type Depth = uint8

// The depths that are no distance.
const (
	// Ahead is that of a cell beyond the last entry of all.
	Ahead Depth = deepest + 1 + iota
	// Unreached is that of a cell which no steps along the ordered modes join to an entry.
	Unreached
	// Depths is their number.
	Depths
	deepest = 7
)

// Depths returns those of an array's cells.
func (p *Pattern) Depths(values []float64) []Depth {
	const far = math.MaxInt32 / 2
	steps, depths := make([]int32, len(values)), make([]Depth, len(values))
	for at, v := range values {
		if math.IsNaN(v) {
			steps[at] = far
		}
	}
	for _, k := range p.Along {
		stride, side, last := p.Stride(k), p.Shape[k], 0
		firsts := p.Fibres(k)
		for _, first := range firsts {
			end := first + (side-1)*stride
			for at := first + stride; at <= end; at += stride {
				steps[at] = min(steps[at], steps[at-stride]+1)
			}
			for at := end - stride; at >= first; at -= stride {
				steps[at] = min(steps[at], steps[at+stride]+1)
			}
			for i := side - 1; i > last; i-- {
				if !math.IsNaN(values[first+i*stride]) {
					last = i
				}
			}
		}
		for _, first := range firsts {
			for i := last + 1; i < side; i++ {
				depths[first+i*stride] = Ahead
			}
		}
	}
	for at, count := range steps {
		if count >= far {
			depths[at] = Unreached
		} else {
			depths[at] = max(depths[at], Depth(min(bits.Len32(uint32(count)), deepest)))
		}
	}
	return depths
}

// Variables returns the mode that lists different quantities, or −1. That is one that is named so, or else, in data along ordered modes, the one
// without order whose indices differ most in size, if those span decades.
func (p *Pattern) Variables() int {
	const most, some, decades = 256, 1 << 16, 100
	best, widest := -1, float64(decades)
	for k, side := range p.Shape {
		if side < 2 || side > most || p.whole[k] || slices.Contains(p.Along, k) {
			continue
		}
		if given.At(p.Data.Modes, k).Name == "variable" {
			return k
		}
		if len(p.Along) == 0 {
			continue
		}
		lists, sizes := make([][]float64, side), []float64{}
		for c := 0; c < p.Len(); c += 1 + p.Len()/some*(c%3) {
			if i := p.Cells.At(c)[k]; math.Abs(p.Values[c]) > 0 {
				lists[i] = append(lists[i], p.Values[c])
			}
		}
		for _, list := range lists {
			if len(list) > 0 {
				sizes = append(sizes, measure.Median(list))
			}
		}
		if len(sizes) > 0 && floats.Max(sizes) > widest*floats.Min(sizes) {
			best, widest = k, floats.Max(sizes)/floats.Min(sizes)
		}
	}
	return best
}

// ExpandTable returns a table on the data's indices. The cells that the pattern lacks are zero.
func (p *Pattern) ExpandTable(small *local.Table) *local.Table {
	if p.Entries == p.Data {
		return small
	}
	size, cells := int(p.Data.Shape.Size()), p.AllCells()
	large := &local.Table{Shape: p.Data.Shape, Values: make([]float64, size), Stds: make([]float64, size)}
	for at, v := range small.Values {
		to := large.Offset(p.OriginOf(cells.At(at)))
		large.Values[to], large.Stds[to] = v, small.Stds[at]
	}
	return large
}
