// Package sorted puts entries in the order of their cells. That order makes
// results independent of a file's layout, and brings repeated cells together.
package sorted

import (
	"math/bits"
	"slices"
	"sort"

	"github.com/tensordeli/tensordeli/internal/parallel"
	"github.com/tensordeli/tensordeli/tensor"
)

// Order is a stable permutation. Each word holds the leading bits of a cell
// above the cell's position in the list.
type Order struct {
	words []uint64 // nil where nothing moves
	mask  uint64
}

// From returns the old position of the entry that is now at i.
func (o Order) From(i int) int {
	if o.words == nil {
		return i
	}
	return int(o.words[i] & o.mask)
}

// Entries sorts e, stably and in linear time, by giving it new slices. It
// returns where each entry came from and whether any cell is repeated.
func Entries(e *tensor.Entries) (order Order, repeats bool) {
	rising, repeats := inspect(e.Cells)
	if rising {
		return Order{}, repeats
	}
	order, repeats = permutation(e.Cells, e.Shape)
	d := e.Cells.Order
	index, values := make([]int32, len(e.Cells.Index)), make([]float64, e.Len())
	const block = 1 << 16
	each((len(values)+block-1)/block, func(_, task int) {
		start, end := task*block, min((task+1)*block, len(values))
		for i := start; i < end; i++ {
			from := int(order.words[i] & order.mask)
			values[i] = e.Values[from]
			to := index[i*d : i*d+d]
			for k, v := range e.Cells.Index[from*d : from*d+d] {
				to[k] = v
			}
		}
	})
	e.Cells.Index, e.Values = index, values
	return order, repeats
}

// Find returns the position of cell among sorted cells, and whether it is there.
func Find(cells tensor.Cells, cell []int32) (int, bool) {
	return sort.Find(cells.Len(), func(i int) int { return slices.Compare(cell, cells.At(i)) })
}

func each(count int, do func(worker, task int)) {
	_ = parallel.For(0, count, func(worker, task int) error { do(worker, task); return nil }) // No task fails.
}

func inspect(cells tensor.Cells) (rising, repeats bool) {
	d := cells.Order
	for at := d; at < len(cells.Index); at += d {
		switch slices.Compare(cells.Index[at-d:at], cells.Index[at:at+d]) {
		case 1:
			return false, false
		case 0:
			repeats = true
		}
	}
	return true, repeats
}

// packer puts the leading indices of a cell into one word, from its top bit down.
type packer struct {
	scales []uint64 // 2 to the place of each index that fits whole
	cut    int      // bits that the next index loses; −1 if there is no next
}

func newPacker(shape tensor.Shape) packer {
	p, left := packer{cut: -1}, 64
	for _, n := range shape {
		if left -= bits.Len(uint(n - 1)); left < 0 {
			p.cut = -left
			break
		}
		p.scales = append(p.scales, 1<<left)
	}
	return p
}

func (p *packer) pack(cell []int32) (word uint64) {
	for k, scale := range p.scales {
		word |= uint64(cell[k]) * scale
	}
	if p.cut >= 0 {
		word |= uint64(cell[len(p.scales)]) >> p.cut
	}
	return word
}

// permutation deals the cells into buckets by their top bits, which leaves
// each bucket small enough to be sorted in cache.
func permutation(cells tensor.Cells, shape tensor.Shape) (Order, bool) {
	const top = 8
	n, d, p := cells.Len(), cells.Order, newPacker(shape)
	order := Order{make([]uint64, n), 1<<bits.Len(uint(n)) - 1}
	workers := parallel.Workers(0)
	places := make([][1 << top]int, workers)
	each(workers, func(_, part int) {
		for i := part * n / workers; i < (part+1)*n/workers; i++ {
			places[part][p.pack(cells.Index[i*d:])>>(64-top)]++
		}
	})
	var starts [1<<top + 1]int
	for b := range 1 << top {
		at := starts[b]
		for part := range places {
			at, places[part][b] = at+places[part][b], at
		}
		starts[b+1] = at
	}
	each(workers, func(_, part int) {
		place := &places[part]
		for i := part * n / workers; i < (part+1)*n/workers; i++ {
			word := p.pack(cells.Index[i*d:])
			order.words[place[word>>(64-top)]] = word&^order.mask | uint64(i)
			place[word>>(64-top)]++
		}
	})
	scratch, repeats := make([][]uint64, workers), make([]bool, 1<<top)
	each(1<<top, func(worker, b int) {
		bucket := order.words[starts[b]:starts[b+1]]
		scratch[worker] = slices.Grow(scratch[worker][:0], len(bucket))
		radix(bucket, scratch[worker][:len(bucket)])
		repeats[b] = order.breakTies(bucket, cells)
	})
	return order, slices.Contains(repeats, true)
}

// radix sorts distinct words by the highest bits in which they differ, and
// then each group by the next.
func radix(words, scratch []uint64) {
	const few, widest = 24, 12
	if len(words) <= few {
		insertion(words)
		return
	}
	var differ uint64
	for _, w := range words {
		differ |= w ^ words[0]
	}
	width := min(widest, bits.Len(uint(len(words))))
	shift, mask := uint(max(bits.Len64(differ)-width, 0))&63, uint64(1)<<width-1
	var ends [1 << widest]int32
	for _, w := range words {
		ends[w>>shift&mask]++
	}
	var at int32
	for g, count := range ends[:1<<width] {
		ends[g], at = at, at+count
	}
	copy(scratch, words)
	for _, w := range scratch[:len(words)] {
		g := w >> shift & mask
		words[ends[g]] = w
		ends[g]++
	}
	at = 0
	for _, end := range ends[:1<<width] {
		if end-at > few {
			radix(words[at:end], scratch)
		}
		at = end
	}
	insertion(words) // No word is more than few places from home now.
}

func insertion(words []uint64) {
	for i := 1; i < len(words); i++ {
		w, j := words[i], i
		for ; j > 0 && words[j-1] > w; j-- {
			words[j] = words[j-1]
		}
		words[j] = w
	}
}

// breakTies orders the words whose leading bits agree by their whole cells,
// and reports whether any of those are the same.
func (o Order) breakTies(words []uint64, cells tensor.Cells) (repeats bool) {
	compare := func(a, b uint64) int {
		if c := slices.Compare(cells.At(int(a&o.mask)), cells.At(int(b&o.mask))); c != 0 {
			return c
		}
		repeats = true // A sort compares every pair that ends up side by side.
		return int(a&o.mask) - int(b&o.mask)
	}
	for start, end := 0, 1; start < len(words); start, end = end, end+1 {
		for end < len(words) && words[end]^words[start] <= o.mask {
			end++
		}
		if end-start > 1 {
			slices.SortFunc(words[start:end], compare)
		}
	}
	return repeats
}
