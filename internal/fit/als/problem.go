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
	p.modes[0].sort(p.entries, 0, p.Scale, keep, p.threads)
	for k := 1; k < len(p.modes); k++ {
		p.modes[k].sort(p.Entries(), k, 1, nil, p.threads)
	}
	p.Weigh(nil)
}

// sort is a stable counting sort by the index in mode k. Each core takes a part of the entries.
func (m *layout) sort(e *tensor.Entries, k int, scale float64, keep func(i int) bool, threads int) {
	order, side := len(e.Shape), e.Shape[k]
	used := func(c int) bool { return !math.IsNaN(e.Values[c]) && (keep == nil || keep(c)) }
	size := max(e.Len()/parallel.Workers(threads)+1, 4*side, 8*runLength)
	places := make([][]int, (e.Len()+size-1)/size)
	parallel.Spans(threads, e.Len(), size, func(lo, hi int) {
		counts := make([]int, side)
		for c := lo; c < hi; c++ {
			if used(c) {
				counts[e.Cells.Index[c*order+k]]++
			}
		}
		places[lo/size] = counts
	})
	for i := range side {
		m.start[i+1] = m.start[i]
		for _, part := range places {
			part[i], m.start[i+1] = m.start[i+1], m.start[i+1]+part[i]
		}
	}
	m.index, m.values = m.index[:m.start[side]*m.width], m.values[:m.start[side]]
	parallel.Spans(threads, e.Len(), size, func(lo, hi int) {
		next, index, values, width := places[lo/size], m.index, m.values, m.width
		for c := lo; c < hi; c++ {
			if !used(c) {
				continue
			}
			cell := e.Cells.Index[c*order : (c+1)*order]
			at := next[cell[k]]
			next[cell[k]], values[at], at = at+1, e.Values[c]/scale, at*width
			for j, i := range cell {
				if j != k || k == 0 {
					index[at] = i
					at++
				}
			}
		}
	})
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
