package rowkernels

import (
	"math"
	"slices"
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
)

// Single holds factors in single precision. A vector then takes two cells at a time, and
// a row has half the bytes to gather. Sums over more than a block of cells are in double
// precision, so each is good to about seven digits.
type Single struct {
	modes       []mode
	order, rank int
	padded      int // numbers in a row: whole vectors
	data        []float32
}

// mode describes a factor. kernels/asmgen/rows.go repeats its layout.
type mode struct {
	rows   int
	column int // bytes from the start of a cell to this mode's index
	data   *float32
	pitch  int // in bytes
}

// Set copies the factors, of which the nil ones count as ones and at least one is not nil.
// It reports whether s can be used, which takes assembly.
func (s *Single) Set(factors []*mat.Dense, threads int) bool {
	const taskNumbers = 1 << 16
	if lanes == 0 {
		return false
	}
	rows := 1
	for _, f := range factors {
		if f != nil {
			rows, s.rank = rows+f.RawMatrix().Rows, f.RawMatrix().Cols
		}
	}
	s.modes, s.order, s.padded = s.modes[:0], len(factors), (s.rank+2*lanes-1)/(2*lanes)*2*lanes
	// Interleaving two vectors takes the first half of every four numbers, and then the second.
	places := make([]int, s.rank)
	for l := range places {
		places[l] = l/(2*lanes)*2*lanes + l%lanes/2*4 + l/lanes%2*2 + l%2
	}
	rest := onLine(&s.data, rows*s.padded)
	for k, f := range factors {
		if f == nil {
			continue
		}
		s.modes = append(s.modes, mode{f.RawMatrix().Rows, 4 * k, &rest[0], 4 * s.padded})
		parallel.Spans(threads, f.RawMatrix().Rows, 1+taskNumbers/s.padded, func(lo, hi int) {
			clear(rest[lo*s.padded : hi*s.padded])
			for i := lo; i < hi; i++ {
				row := rest[i*s.padded:]
				for l, v := range f.RawRowView(i) {
					row[places[l]] = float32(v)
				}
			}
		})
		rest = rest[f.RawMatrix().Rows*s.padded:]
	}
	if len(s.modes) == 1 { // The kernels take two at least.
		copy(rest, slices.Repeat([]float32{1}, s.padded))
		s.modes = append(s.modes, mode{s.modes[0].rows, s.modes[0].column, &rest[0], 0})
	}
	return true
}

// onLine returns count numbers of space, which it may grow, from the start of a cache line.
func onLine(space *[]float32, count int) []float32 {
	const line = 64
	*space = slices.Grow((*space)[:0], count+line/4)
	skip := int(-uintptr(unsafe.Pointer(unsafe.SliceData(*space))) % line / 4)
	return (*space)[skip : skip+count]
}

// A Space serves one goroutine's calls. Its zero value is ready.
type Space struct {
	packed []float32
	sums   []float64
}

// A block has up to mostPairs pairs of cells, and is meant to stay in the L1 cache.
const fewestPairs, mostPairs, blockBytes = 48, 96, 24 << 10

// Stand-ins for nil arguments.
var (
	noRoots  = slices.Repeat([]float32{1}, 2*mostPairs)
	noValues = slices.Repeat([]float64{1}, 2*mostPairs)
)

// Gram is kernels.WeightedGram for at least one cell. Nil values are ones, and gram may be
// nil, which makes it kernels.WeightedSum. It returns false if the numbers have come near
// the ends of single precision's range or an index is out of range, and the results are then void.
func (s *Single) Gram(space *Space, gram, rhs []float64, index []int32, values []float64, roots []float32) bool {
	cells, block := len(index)/s.order, 2*min(max(blockBytes/(8*s.padded), fewestPairs), mostPairs)
	z := onLine(&space.packed, block*s.padded)
	space.sums = append(space.sums[:0], make([]float64, s.padded)...)
	first, last := &s.modes[0], &s.modes[len(s.modes)-1]
	for c := 0; c < cells; c += block {
		count := min(block, cells-c)
		v, w := noValues[:count], noRoots[:count]
		if values != nil {
			v = values[c : c+count]
		}
		if roots != nil {
			w = roots[c : c+count]
		}
		if count > 1 && !pack(first, last, &index[c*s.order], 4*s.order, count/2, 4*s.padded, &z[0], &space.sums[0], &v[0], &w[0]) {
			return false
		}
		// An odd cell is paired with itself, at no weight.
		if odd := count - 1; count%2 == 1 && !pack(first, last, &index[(c+odd)*s.order], 0, 1, 4*s.padded,
			&z[odd*s.padded], &space.sums[0], &(&[2]float64{v[odd]})[0], &(&[2]float32{w[odd]})[0]) {
			return false
		}
		if gram != nil {
			square(&z[0], 8*s.padded, (count+1)/2, 8*s.rank, &gram[:s.rank*s.rank][0], c > 0)
		}
	}
	copy(rhs, space.sums)
	if gram != nil {
		mirror(&gram[0], 8*s.rank)
	}
	const least, most = 1e-25, 1e25
	for l, sum := range space.sums[:s.rank] {
		size := math.Abs(sum)
		if gram != nil && size < most {
			size = gram[l*s.rank+l]
		}
		if !(size > least && size < most) {
			return false
		}
	}
	return true
}
