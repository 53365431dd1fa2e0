package source

import (
	"cmp"
	"context"
	"runtime"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/tensor"
)

// Fibres are the fibres along Mode that pass through some cells.
type Fibres struct {
	Mode    int
	Through tensor.Cells
}

// longFibre is the side from which fibres are recorded whole.
const longFibre = 128

// ReadFibres is Read for whole fibres and further cells, all in one round. It
// returns a new matrix for each group, with a column for each of its fibres,
// and the values of the further cells. No group may be empty.
func (s *Source) ReadFibres(ctx context.Context, groups []Fibres, further tensor.Cells) ([]*mat.Dense, []float64, error) {
	count := further.Len()
	for _, g := range groups {
		if err := g.Through.Validate(s.shape); err != nil {
			return nil, nil, err
		}
		count += g.Through.Len() * s.shape[g.Mode]
	}
	if err := cmp.Or(further.Validate(s.shape), s.checkFit(further.Len())); err != nil {
		return nil, nil, err
	}
	if err := s.Reserve(count); err != nil {
		return nil, nil, err
	}
	start := s.read.len()
	fibres := make([][]fibre, len(groups))
	for i, g := range groups {
		fibres[i] = s.read.addFibres(g, s.shape[g.Mode])
	}
	positions := make([]int, further.Len())
	for c := range positions {
		positions[c] = s.read.add(further.At(c), 0)
	}
	if err := s.settle(ctx, start); err != nil {
		return nil, nil, err
	}
	if count >= 1<<22 {
		runtime.GC() // so that the matrices take the place of the oracle's garbage
	}
	matrices := make([]*mat.Dense, len(groups))
	for i, g := range groups {
		matrices[i] = s.read.columns(fibres[i], s.shape[g.Mode])
	}
	values := make([]float64, len(positions))
	for c, position := range positions {
		values[c] = s.read.values[position]
	}
	return matrices, values, nil
}

// A fibre's entries lie one after another from position start, except for its
// holes, which lie elsewhere in the record.
type fibre struct {
	mode    int
	through []int32
	start   int
	holes   []hole // by rising index
}

type hole struct {
	index    int32
	position int
}

func (f *fibre) position(index int32) int {
	before, found := slices.BinarySearchFunc(f.holes, index, func(h hole, i int32) int { return cmp.Compare(h.index, i) })
	if found {
		return f.holes[before].position
	}
	return f.start + int(index) - before
}

// agree reports whether two cells are the same outside modes j and k.
func agree(a, b []int32, j, k int) bool {
	for mode, i := range a {
		if i != b[mode] && mode != j && mode != k {
			return false
		}
	}
	return true
}

func (r *record) fibreThrough(mode int, cell []int32) *fibre {
	if len(r.byKey[mode]) == 0 {
		return nil
	}
	if number, ok := r.byKey[mode][cellkey.Fibre(cell, mode)]; ok && agree(r.fibres[number].through, cell, mode, mode) {
		return &r.fibres[number]
	}
	return nil
}

// addFibres appends the cells of a group that are not there yet.
func (r *record) addFibres(g Fibres, side int) []fibre {
	if r.byKey == nil {
		r.byKey = make([]map[uint64]int, r.order)
	}
	var singles map[uint64][]int32
	if side >= longFibre {
		singles = r.singlesOn(g)
	}
	fibres := make([]fibre, g.Through.Len())
	for c := range fibres {
		f := fibre{mode: g.Mode, through: slices.Clone(g.Through.At(c)), start: r.len()}
		k := cellkey.Fibre(f.through, f.mode)
		if _, taken := r.byKey[f.mode][k]; !taken && side >= longFibre {
			r.findHoles(&f, singles[k])
			r.addWhole(f, side)
		} else if old := r.fibreThrough(f.mode, f.through); old != nil {
			f = *old
		} else {
			r.addSingly(&f, side)
		}
		fibres[c] = f
	}
	return fibres
}

// singlesOn returns the positions of the single cells under each key of g.
func (r *record) singlesOn(g Fibres) map[uint64][]int32 {
	singles := make(map[uint64][]int32, g.Through.Len())
	for c := range g.Through.Len() {
		singles[cellkey.Fibre(g.Through.At(c), g.Mode)] = nil
	}
	for _, position := range r.hashed {
		k := cellkey.Fibre(r.cell(int(position)), g.Mode)
		if list, ok := singles[k]; ok {
			singles[k] = append(list, position)
		}
	}
	return singles
}

// findHoles lists the cells of f that are there: some of the single cells, and
// the crossings with other fibres.
func (r *record) findHoles(f *fibre, singles []int32) {
	for _, position := range singles {
		if cell := r.cell(int(position)); agree(cell, f.through, f.mode, f.mode) {
			f.holes = append(f.holes, hole{cell[f.mode], int(position)})
		}
	}
	for i := range r.fibres {
		if other := &r.fibres[i]; other.mode != f.mode && agree(other.through, f.through, f.mode, other.mode) {
			f.holes = append(f.holes, hole{other.through[f.mode], other.position(f.through[other.mode])})
		}
	}
	slices.SortFunc(f.holes, func(a, b hole) int { return cmp.Compare(a.index, b.index) })
	f.holes = slices.Compact(f.holes)
}

// addWhole appends f, for which there must be room.
func (r *record) addWhole(f fibre, side int) {
	count := side - len(f.holes)
	if count == 0 {
		return
	}
	r.values = r.values[:f.start+count]
	r.index = r.index[:(f.start+count)*r.order]
	index := r.index[f.start*r.order:]
	for done := copy(index, f.through); done < len(index); {
		done += copy(index[done:], index[:min(done, 1024*r.order)])
	}
	at, i := f.mode, int32(0)
	for _, h := range append(slices.Clip(f.holes), hole{index: int32(side)}) {
		for ; i < h.index; i, at = i+1, at+r.order {
			index[at] = i
		}
		i++
	}
	if r.byKey[f.mode] == nil {
		r.byKey[f.mode] = map[uint64]int{}
	}
	r.byKey[f.mode][cellkey.Fibre(f.through, f.mode)] = len(r.fibres)
	r.fibres = append(r.fibres, f)
}

// addSingly appends f cell by cell.
func (r *record) addSingly(f *fibre, side int) {
	cell := slices.Clone(f.through)
	for i := range int32(side) {
		cell[f.mode] = i
		if position := r.add(cell, 0); position < f.start {
			f.holes = append(f.holes, hole{i, position})
		}
	}
}

// columns copies fibres into a matrix, by blocks of rows that fit the cache.
func (r *record) columns(fibres []fibre, side int) *mat.Dense {
	const block = 256
	width := len(fibres)
	data, passed := make([]float64, side*width), make([]int, width)
	for first := 0; first < side; first += block {
		last := min(first+block, side)
		for c, f := range fibres {
			for i := first; i < last; {
				end := last
				if holes := f.holes[passed[c]:]; len(holes) > 0 {
					end = min(last, int(holes[0].index))
				}
				at := i*width + c
				for _, v := range r.values[f.start+i-passed[c] : f.start+end-passed[c]] {
					data[at] = v
					at += width
				}
				if i = end; i < last {
					data[at] = r.values[f.holes[passed[c]].position]
					passed[c]++
					i++
				}
			}
		}
	}
	return mat.NewDense(side, width, data)
}
