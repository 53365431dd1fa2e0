package spread

import (
	"math/rand/v2"

	"github.com/tensordeli/tensordeli/internal/sampler/region"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/tensor"
)

// A stream is an endless sequence of cells that depends on the shape, the seed
// and the region alone, so that a larger budget extends what a smaller one bought.
//
// Every fourth cell is uniform, and may be held out. Each of the others is the
// best of a few uniform candidates: the one whose indices, and pairs of indices,
// have been met least. Every row then has about as many cells as any other,
// where uniform cells would leave some rows thin and their factors noisy.
type stream struct {
	shape   tensor.Shape
	rng     *rand.Rand
	tallies []tally
	drawn   int
	// region is where to ask. A cell outside it is still asked now and then.
	region *region.Region
}

// A tally counts cells by their indices in modes j and k, which may be the same.
type tally struct {
	j, k, stride int
	counts       []int32
}

func (t *tally) at(cell []int32) *int32 { return &t.counts[int(cell[t.j])*t.stride+int(cell[t.k])] }

const (
	uniformEvery = 4
	candidates   = 16
	// One in outsideEvery cells outside the region is taken, in case it is wrong.
	outsideEvery  = 30
	triesInRegion = 4
	// Pairs are tallied up to this order, and up to this many for two modes.
	mostPairedModes = 6
	mostPairs       = 1 << 20
)

func newStream(shape tensor.Shape, seed uint64) *stream {
	s := &stream{shape: shape, rng: rand.New(rand.NewPCG(seed, 0x737072656164))}
	for k, n := range shape {
		s.tallies = append(s.tallies, tally{k, k, 0, make([]int32, n)})
		for j := 0; j < k && len(shape) > 2 && len(shape) <= mostPairedModes; j++ {
			if pairs := shape[j] * n; pairs <= mostPairs && min(shape[j], n) > 1 {
				s.tallies = append(s.tallies, tally{j, k, n, make([]int32, pairs)})
			}
		}
	}
	return s
}

// draw writes a cell that is uniform in the region, or with stray now and then outside it.
func (s *stream) draw(cell []int32, stray bool) {
	const patience = 1000
	for range patience {
		for k, n := range s.shape {
			cell[k] = int32(s.rng.IntN(n))
		}
		if s.region.Has(cell) || stray && s.rng.IntN(outsideEvery) == 0 {
			return
		}
	}
}

// next writes the next cell, and reports whether it is a uniform one.
func (s *stream) next(cell, scratch []int32) (uniform bool) {
	uniform = s.drawn%uniformEvery == 0
	s.drawn++
	least := 0
	for try := 0; try < candidates && (try == 0 || !uniform); try++ {
		s.draw(scratch, uniform)
		met := 0
		for i := range s.tallies {
			met += int(*s.tallies[i].at(scratch))
		}
		if try == 0 || met < least {
			least = met
			copy(cell, scratch)
		}
	}
	for i := range s.tallies {
		*s.tallies[i].at(cell)++
	}
	return uniform
}

// take returns the next count cells that src has not read, and marks the uniform
// ones. Once half the tensor is read, most would be repeats; it then takes
// uniform cells among those left.
func (s *stream) take(src *source.Source, count int) (cells tensor.Cells, uniform []bool) {
	if s.region == nil && float64(src.Used()+count) > s.shape.Size()/2 {
		cells = src.Fresh(s.rng, count)
		uniform = make([]bool, cells.Len())
		for c := range uniform {
			uniform[c] = c%uniformEvery == 0
		}
		return cells, uniform
	}
	uniform, scratch := make([]bool, count), make([]int32, len(s.shape))
	tries := -1
	if s.region != nil {
		tries = triesInRegion * count // It may run out of cells.
	}
	return src.Draw(count, tries, func(cell []int32, place int) { uniform[place] = s.next(cell, scratch) }), uniform
}
