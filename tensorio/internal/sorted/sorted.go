// Package sorted puts entries in the order of their cells. That order makes
// results independent of a file's layout, and brings repeated cells together.
package sorted

import (
	"math/bits"
	"slices"
	"sort"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/tensor"
)

// topBits of a cell choose its bucket, which is then small enough to be sorted
// in cache.
const topBits = 9

// Entries sorts e, stably and in linear time, and reports whether any cell is
// repeated. If anything moves, e gets new slices and the old ones stay as they were.
func Entries(e *tensor.Entries) (repeats bool) {
	rising, repeats := inspect(e.Cells)
	if rising {
		return repeats
	}
	p := newPacker(e.Shape)
	starts := deal(e, &p)
	workers, found := make([]worker, parallel.Workers(0)), make([]bool, 1<<topBits)
	each(len(found), func(w, b int) {
		found[b] = workers[w].sort(e.Cells.Slice(starts[b], starts[b+1]), e.Values[starts[b]:starts[b+1]], &p)
	})
	return slices.Contains(found, true)
}

// Find returns the position of cell among sorted cells, and whether it is there.
func Find(cells tensor.Cells, cell []int32) (int, bool) {
	return sort.Find(cells.Len(), func(i int) int { return slices.Compare(cell, cells.At(i)) })
}

func each(count int, do func(worker, task int)) {
	parallel.Each(0, count, do)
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

// deal copies the entries into their buckets and returns where each starts.
func deal(e *tensor.Entries, p *packer) (starts []int) {
	n, d, parts := e.Len(), e.Cells.Order, parallel.Workers(0)
	places := make([][1 << topBits]int, parts)
	each(parts, func(_, part int) {
		place := &places[part]
		for i, end := part*n/parts, (part+1)*n/parts; i < end; i++ {
			place[p.pack(e.Cells.Index[i*d:])>>(64-topBits)]++
		}
	})
	starts = []int{0}
	for b := range 1 << topBits {
		at := starts[b]
		for part := range places {
			at, places[part][b] = at+places[part][b], at
		}
		starts = append(starts, at)
	}
	index, values := make([]int32, n*d), make([]float64, n)
	each(parts, func(_, part int) {
		for i, end := part*n/parts, (part+1)*n/parts; i < end; i++ {
			cell := e.Cells.Index[i*d : i*d+d]
			place := &places[part][p.pack(cell)>>(64-topBits)]
			move(index[*place*d:], cell)
			values[*place] = e.Values[i]
			*place++
		}
	})
	e.Cells.Index, e.Values = index, values
	return starts
}

// move is copy without the call, which costs more than a cell's few words.
func move(to, cell []int32) {
	to = to[:len(cell)]
	for k, i := range cell { //nolint:staticcheck // See above.
		to[k] = i
	}
}

// worker holds the scratch space for one bucket at a time.
type worker struct {
	words, spare []uint64
	index        []int32
	values       []float64
}

// sort orders a bucket in place, through words that hold the leading bits of
// each cell above its position.
func (w *worker) sort(cells tensor.Cells, values []float64, p *packer) (repeats bool) {
	n, d := len(values), cells.Order
	w.words, w.spare = slices.Grow(w.words[:0], n)[:n], slices.Grow(w.spare[:0], n)[:n]
	mask := uint64(1)<<bits.Len(uint(n)) - 1
	for i := range w.words {
		w.words[i] = p.pack(cells.Index[i*d:])&^mask | uint64(i)
	}
	radix(w.words, w.spare)
	repeats = breakTies(w.words, mask, cells)
	w.index, w.values = append(w.index[:0], cells.Index...), append(w.values[:0], values...)
	for i, word := range w.words {
		from := int(word & mask)
		move(cells.Index[i*d:], w.index[from*d:from*d+d])
		values[i] = w.values[from]
	}
	return repeats
}

// radix sorts distinct words by the highest bits in which they differ, and
// then each group by the next.
func radix(words, scratch []uint64) {
	const few, widest = 24, 13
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
func breakTies(words []uint64, mask uint64, cells tensor.Cells) (repeats bool) {
	compare := func(a, b uint64) int {
		if c := slices.Compare(cells.At(int(a&mask)), cells.At(int(b&mask))); c != 0 {
			return c
		}
		repeats = true // A sort compares every pair that ends up side by side.
		return int(a&mask) - int(b&mask)
	}
	for start, end := 0, 1; start < len(words); start, end = end, end+1 {
		for end < len(words) && words[end]^words[start] <= mask {
			end++
		}
		if end-start > 1 {
			slices.SortFunc(words[start:end], compare)
		}
	}
	return repeats
}
