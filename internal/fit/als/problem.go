// Package als minimises
//
//	Σ weight · (value − model)² + Σₖ penaltyₖ(Fₖ)
//
// over a list of known entries, by alternating least squares and by damped
// Gauss–Newton. A mode's penalty is a plain ridge or a Gaussian prior. Values are scaled to a mean square of 1. Work is cut into
// tasks by the data alone, so results do not depend on the number of cores.
package als

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/tensor"
)

// Problem holds the entries, sorted once for each mode. It takes 4d² + 4d + 4
// bytes an entry, 4d more with weights, and serves one goroutine at a time.
type Problem struct {
	Shape tensor.Shape
	// Scale is the root mean square of the entries' values, or 1 if that is 0.
	Scale float64

	entries *tensor.Entries
	threads int
	nonNeg  []bool
	modes   []layout
	solvers []rowSolver
	// Space for the solve of one mode.
	chain                   chain
	fixed, moments, squares products
}

// layout lists the entries in use by their index in one mode.
type layout struct {
	start  []int     // row i has the entries from start[i] to start[i+1]
	width  int       // indices an entry: all in mode 0, the others' elsewhere
	index  []int32   // width × entries
	values []float64 // scaled
	roots  []float32 // of the weights; nil for ones
}

// New prepares the entries that pass keep; nil keeps all. NaN values are left
// out. The factors of the modes in nonNeg will not be negative.
func New(e *tensor.Entries, keep func(i int) bool, threads int, nonNeg []int) *Problem {
	return NewScaled(e, cmp.Or(measure.RMS(e.Values), 1), keep, threads, nonNeg)
}

// NewScaled is New with a given Scale.
func NewScaled(e *tensor.Entries, scale float64, keep func(i int) bool, threads int, nonNeg []int) *Problem {
	order := len(e.Shape)
	p := &Problem{
		Shape: e.Shape, Scale: scale, entries: e, threads: threads,
		nonNeg: make([]bool, order), modes: make([]layout, order),
		solvers: make([]rowSolver, parallel.Workers(threads)),
	}
	for _, k := range nonNeg {
		p.nonNeg[k] = true
	}
	for k, side := range e.Shape {
		width := order - min(k, 1)
		p.modes[k] = layout{start: make([]int, side+1), width: width, index: make([]int32, width*e.Len()), values: make([]float64, e.Len())}
	}
	p.Use(keep)
	return p
}

// Use replaces the entries in use by those that pass keep, which several goroutines
// may call, in the same memory. They all have weight 1.
func (p *Problem) Use(keep func(i int) bool) {
	p.Weigh(nil)
	e, order, first := p.entries, len(p.modes), &p.modes[0]
	used := func(c int) bool { return !math.IsNaN(e.Values[c]) && (keep == nil || keep(c)) }
	first.sort(e.Len(), p.threads, func(counts []int, lo, hi int) {
		for c := lo; c < hi; c++ {
			if used(c) {
				counts[e.Cells.Index[c*order]]++
			}
		}
	}, func(next []int, lo, hi int) {
		for c := lo; c < hi; c++ {
			if cell := e.Cells.Index[c*order:][:order]; used(c) {
				at := next[cell[0]]
				next[cell[0]], first.values[at] = at+1, e.Values[c]/p.Scale
				for j, to := 0, first.index[at*order:][:order]; j < len(cell); j++ {
					to[j] = cell[j]
				}
			}
		}
	})
	for k := 1; k < order; k++ {
		p.modes[k].sort(p.Len(), p.threads, func(counts []int, lo, hi int) {
			for at, index := lo*order+k, first.index[:hi*order]; at < len(index); at += order {
				counts[index[at]]++
			}
		}, func(next []int, lo, hi int) { p.modes[k].deal(first.run(lo, hi), k, next) })
	}
}

// sort is a stable counting sort of so many entries, of which each core takes a part. count
// adds up a part's entries in each row, and deal puts them at the next places of their rows.
func (m *layout) sort(entries, threads int, count, deal func(rows []int, lo, hi int)) {
	side := len(m.start) - 1
	size := max(entries/parallel.Workers(threads)+1, 4*side, 8*runLength)
	places := make([][]int, (entries+size-1)/size)
	parallel.Spans(threads, entries, size, func(lo, hi int) {
		places[lo/size] = make([]int, side)
		count(places[lo/size], lo, hi)
	})
	for i := range side {
		m.start[i+1] = m.start[i]
		for _, part := range places {
			part[i], m.start[i+1] = m.start[i+1], m.start[i+1]+part[i]
		}
	}
	m.index, m.values = m.index[:m.start[side]*m.width], m.values[:m.start[side]]
	parallel.Spans(threads, entries, size, func(lo, hi int) { deal(places[lo/size], lo, hi) })
}

// deal puts entries of the first mode's layout in that of mode k.
func (m *layout) deal(e run, k int, next []int) {
	index, values, width := m.index, m.values, m.width
	for c, v := range e.values {
		cell := e.index[c*(width+1):][:width+1]
		at := next[cell[k]]
		next[cell[k]], values[at] = at+1, v
		to := index[at*width:][:width]
		for j := range to {
			if j < k {
				to[j] = cell[j]
			} else {
				to[j] = cell[j+1]
			}
		}
	}
}

// Weigh gives the entries, in the order of Entries, the squares of roots as
// their weights; nil gives ones. It keeps roots, which must not change.
func (p *Problem) Weigh(roots []float32) {
	e := p.Entries()
	if len(roots) > 0 && len(p.modes[0].roots) > 0 && &roots[0] == &p.modes[0].roots[0] {
		return
	}
	p.modes[0].roots = roots
	parallel.Each(p.threads, len(p.modes)-1, func(_, task int) {
		k, m := task+1, &p.modes[task+1]
		if roots == nil {
			m.roots = nil
			return
		}
		m.roots = slices.Grow(m.roots[:0], len(roots))[:len(roots)]
		next := slices.Clone(m.start)
		for c, root := range roots {
			i := e.Cells.Index[c*len(p.modes)+k]
			m.roots[next[i]] = root
			next[i]++
		}
	})
}

// A run is some entries that lie one after another in a layout.
type run struct {
	index  []int32
	values []float64
	roots  []float32 // nil for ones
}

func (m *layout) run(lo, hi int) run {
	r := run{index: m.index[lo*m.width : hi*m.width], values: m.values[lo:hi]}
	if m.roots != nil {
		r.roots = m.roots[lo:hi]
	}
	return r
}

// row returns the entries of row i.
func (m *layout) row(i int) run { return m.run(m.start[i], m.start[i+1]) }

// weigh multiplies each entry's number in v by its weight.
func (r run) weigh(v []float64) {
	for c, root := range r.roots {
		v[c] *= float64(root) * float64(root)
	}
}

// squares returns the weighted sum of the squares of v.
func (r run) squares(v []float64) (sum float64) {
	if r.roots == nil {
		return floats.Dot(v, v)
	}
	for c, root := range r.roots {
		sum += (v[c] * float64(root)) * (v[c] * float64(root))
	}
	return sum
}

// Count returns the number of entries in use at index i of mode k.
func (p *Problem) Count(k, i int) int { return p.modes[k].start[i+1] - p.modes[k].start[i] }

// Len returns the number of entries in use.
func (p *Problem) Len() int { return len(p.modes[0].values) }

// Entries returns the entries in use, with scaled values. They are valid until
// the next call of Use.
func (p *Problem) Entries() *tensor.Entries {
	m := &p.modes[0]
	return &tensor.Entries{Shape: p.Shape, Cells: tensor.Cells{Order: m.width, Index: m.index}, Values: m.values}
}
