// Package als minimises
//
//	Σ (value − model)² + ridge · Σₖ ‖Fₖ‖²
//
// over a list of known entries, by alternating least squares and by damped
// Gauss–Newton. Values are scaled to a mean square of 1. Work is cut into
// tasks by the data alone, so results do not depend on the number of cores.
package als

import (
	"math"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/tensor"
)

// Problem holds the entries, sorted once for each mode. It takes 4d² + 4d + 4
// bytes an entry, and serves one goroutine at a time.
type Problem struct {
	Shape tensor.Shape
	// Scale is the root mean square of the entries' values, or 1 if that is 0.
	Scale float64

	entries *tensor.Entries
	threads int
	nonNeg  []bool
	modes   []layout
	energy  float64 // sum of the squared, scaled values in use
	solvers []rowSolver
	padded  [][]float64 // space for aligned
}

// layout lists the entries in use by their index in one mode.
type layout struct {
	start  []int     // row i has the entries from start[i] to start[i+1]
	width  int       // indices an entry: all in mode 0, the others' elsewhere
	index  []int32   // width × entries
	values []float64 // scaled
}

// New prepares the entries that pass keep; nil keeps all. NaN values are left
// out. The factors of the modes in nonNeg will not be negative.
func New(e *tensor.Entries, keep func(i int) bool, threads int, nonNeg []int) *Problem {
	order := len(e.Shape)
	p := &Problem{
		Shape: e.Shape, Scale: rootMeanSquare(e.Values), entries: e, threads: threads,
		nonNeg: make([]bool, order), modes: make([]layout, order),
		solvers: make([]rowSolver, parallel.Workers(threads)),
	}
	for _, k := range nonNeg {
		p.nonNeg[k] = true
	}
	for k, side := range e.Shape {
		width := order - min(k, 1)
		p.modes[k] = layout{make([]int, side+2), width, make([]int32, width*e.Len()), make([]float64, e.Len())}
	}
	p.Use(keep)
	return p
}

// Use replaces the entries in use by those that pass keep, in the same memory.
func (p *Problem) Use(keep func(i int) bool) {
	parallel.Each(p.threads, len(p.modes), func(_, k int) { p.sort(k, keep) })
	p.energy = 0
	for _, v := range p.modes[0].values {
		p.energy += v * v
	}
}

// sort is a counting sort by the index in mode k.
func (p *Problem) sort(k int, keep func(i int) bool) {
	e, m, order := p.entries, &p.modes[k], len(p.Shape)
	used := func(c int) bool { return !math.IsNaN(e.Values[c]) && (keep == nil || keep(c)) }
	clear(m.start)
	for c := range e.Values {
		if used(c) {
			m.start[e.Cells.Index[c*order+k]+2]++
		}
	}
	for i := 1; i < len(m.start); i++ {
		m.start[i] += m.start[i-1]
	}
	count := m.start[len(m.start)-1]
	m.index, m.values = m.index[:count*m.width], m.values[:count]
	for c, v := range e.Values {
		if !used(c) {
			continue
		}
		cell := e.Cells.Index[c*order : (c+1)*order]
		next := &m.start[cell[k]+1]
		m.values[*next] = v / p.Scale
		at := *next * m.width
		for j, i := range cell {
			if j != k || k == 0 {
				m.index[at] = i
				at++
			}
		}
		*next++
	}
}

// row returns the entries of row i.
func (m *layout) row(i int) (index []int32, values []float64) {
	lo, hi := m.start[i], m.start[i+1]
	return m.index[lo*m.width : hi*m.width], m.values[lo:hi]
}

// Len returns the number of entries in use.
func (p *Problem) Len() int { return len(p.modes[0].values) }

// Entries returns the entries in use, with scaled values. They are valid until
// the next call of Use.
func (p *Problem) Entries() *tensor.Entries {
	m := &p.modes[0]
	return &tensor.Entries{Shape: p.Shape, Cells: tensor.Cells{Order: m.width, Index: m.index}, Values: m.values}
}

func rootMeanSquare(values []float64) float64 {
	largest, count, sum := 0.0, 0, 0.0
	for _, v := range values {
		if math.Abs(v) > largest {
			largest = math.Abs(v)
		}
	}
	if largest == 0 {
		return 1
	}
	for _, v := range values {
		if !math.IsNaN(v) {
			count++
			sum += (v / largest) * (v / largest)
		}
	}
	return largest * math.Sqrt(sum/float64(count))
}
