package source

import (
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/tensor"
)

// A record is a list of entries that can be searched by cell. A single cell
// takes a slot in a hash table; a long fibre takes one item, whatever its
// length, so that it costs no more than its entries.
type record struct {
	order  int
	index  []int32
	values []float64

	slots  []int32 // open addressing: position + 1, or 0 for a free slot
	hashed []int32 // the positions in slots, rising

	fibres []fibre
	byKey  []map[uint64]int // for each mode, from a fibre's key to its number
}

func (r *record) len() int { return len(r.values) }

func (r *record) cells() tensor.Cells { return tensor.Cells{Order: r.order, Index: r.index} }

func (r *record) cell(position int) []int32 {
	return r.index[position*r.order : (position+1)*r.order]
}

// slot returns the slot that holds cell, or the free one where it belongs.
func (r *record) slot(cell []int32) *int32 {
	for at := cellkey.Mix(cellkey.Of(cell)); ; at++ {
		slot := &r.slots[at&uint64(len(r.slots)-1)]
		if *slot == 0 || slices.Equal(r.cell(int(*slot)-1), cell) {
			return slot
		}
	}
}

// find returns the position of cell, or −1.
func (r *record) find(cell []int32) int {
	if len(r.slots) > 0 {
		if slot := r.slot(cell); *slot != 0 {
			return int(*slot) - 1
		}
	}
	for mode := range r.byKey {
		if f := r.fibreThrough(mode, cell); f != nil {
			return f.position(cell[mode])
		}
	}
	return -1
}

// add appends an entry unless its cell is there, and returns its position.
func (r *record) add(cell []int32, value float64) int {
	if position := r.find(cell); position >= 0 {
		return position
	}
	if 2*len(r.hashed) >= len(r.slots) {
		r.slots = make([]int32, max(1024, 4*len(r.slots)))
		for _, position := range r.hashed {
			*r.slot(r.cell(int(position))) = position + 1
		}
	}
	position := r.len()
	*r.slot(cell) = int32(position) + 1
	r.hashed = append(r.hashed, int32(position))
	r.index, r.values = append(r.index, cell...), append(r.values, value)
	return position
}

// reserve makes room for count more entries.
func (r *record) reserve(count int) {
	if cap(r.values)-r.len() >= count && cap(r.index)-len(r.index) >= count*r.order {
		return
	}
	// Unlike slices.Grow, make leaves fresh pages untouched until they are used.
	size := r.len() + max(count, r.len()/4)
	r.index = append(make([]int32, 0, size*r.order), r.index...)
	r.values = append(make([]float64, 0, size), r.values...)
}

// truncate forgets the entries from position size on. Freeing slots in the
// reverse order of their filling leaves every probe sequence whole.
func (r *record) truncate(size int) {
	for last := len(r.hashed) - 1; last >= 0 && int(r.hashed[last]) >= size; last-- {
		*r.slot(r.cell(int(r.hashed[last]))) = 0
		r.hashed = r.hashed[:last]
	}
	for last := len(r.fibres) - 1; last >= 0 && r.fibres[last].start >= size; last-- {
		f := r.fibres[last]
		delete(r.byKey[f.mode], cellkey.Fibre(f.through, f.mode))
		r.fibres = r.fibres[:last]
	}
	r.index, r.values = r.index[:size*r.order], r.values[:size]
}
