package guided

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/fit/poly"
	"github.com/tensordeli/tensordeli/tensor"
)

// next returns the cells of the next round, and tells which of them may be held out.
func (s *Sampler) next() (cells tensor.Cells, spare func(c int) bool, err error) {
	if s.l == nil {
		// A look after the cross has failed can afford to be surer.
		count := scouts
		if s.src.Used() > 0 {
			count = 3 * scouts
		}
		return s.src.Latin(s.rng, count), func(int) bool { return true }, nil
	}
	count := s.asked
	if count >= slowFrom {
		count *= 2
	}
	aimed, err := s.aim(count)
	if err != nil {
		return cells, nil, err
	}
	peaks, err := s.climb(aimed.Slice(0, min(count/(2*uniformEvery), mostClimbers)))
	if err != nil {
		return cells, nil, err
	}
	// Repeats are passed over, and near the end of a small tensor most cells are such.
	const tries = 8
	take := func(cell []int32, from *tensor.Cells) bool {
		if from.Len() == 0 {
			return false
		}
		from.Index = from.Index[copy(cell, from.Index):]
		return true
	}
	cells = s.src.Draw(count, tries*count, func(cell []int32, place int) {
		// Of eight cells, the first two are spare and the third is a peak.
		switch {
		case place%(2*uniformEvery) == 2 && take(cell, &peaks):
		case place%uniformEvery != 0 && take(cell, &aimed):
		default:
			s.draw(cell, false)
		}
		copy(cell, s.p.OriginOf(cell))
	})
	return cells, func(c int) bool { return c%(2*uniformEvery) < 2 }, nil
}

// draw writes a cell of the pattern that can probably be had. It is uniform, or has
// the arcsine distribution.
func (s *Sampler) draw(cell []int32, arcsine bool) {
	const patience = 100
	for range patience {
		for k, side := range s.p.Shape {
			if arcsine {
				cell[k] = int32(poly.Arcsine(s.rng, side))
			} else {
				cell[k] = int32(s.rng.IntN(side))
			}
		}
		if s.p.Exists(cell) {
			return
		}
	}
}

// aim returns candidates in an order that is random, with a chance that grows with the
// model's variance. Taking only the highest would put a whole round in one corner.
func (s *Sampler) aim(count int) (tensor.Cells, error) {
	const (
		each, most = 8, 1 << 13 // candidates for a cell; and beyond two each, in all
		keenness   = 1.5        // the power of the variance
	)
	order := len(s.p.Shape)
	pool := tensor.Cells{Order: order, Index: make([]int32, order*max(min(each*count, most), 2*count))}
	for c := range pool.Len() {
		s.draw(pool.At(c), c%2 == 0)
	}
	keys, err := s.l.Doubts(pool)
	for generation := 0; generation < generations && count >= slowFrom && err == nil; generation++ {
		var doubts []float64
		children := s.breed(pool, keys, count/childEvery)
		doubts, err = s.l.Doubts(children)
		pool.Index, keys = append(pool.Index, children.Index...), append(keys, doubts...)
	}
	if err != nil {
		return pool, err
	}
	places := make([]int, len(keys))
	for c, doubt := range keys {
		keys[c], places[c] = s.rng.ExpFloat64()/math.Pow(doubt, keenness), c
	}
	slices.SortFunc(places, func(a, b int) int { return cmp.Compare(keys[a], keys[b]) })
	drawn := tensor.Cells{Order: order}
	for _, c := range places {
		drawn.Index = append(drawn.Index, pool.At(c)...)
	}
	return drawn, nil
}

// In a large round, each of a few generations adds a candidate for one cell in childEvery. A
// small round has none to spare.
const generations, childEvery = 3, 12

// breed returns about count cells, each of whose indices is that of one of the least sure
// cells of a pool. So a round gathers in a corner that random cells only touch.
func (s *Sampler) breed(pool tensor.Cells, doubts []float64, count int) tensor.Cells {
	places := make([]int, len(doubts))
	floats.Argsort(slices.Clone(doubts), places)
	parents, children, cell := places[len(places)-count:], tensor.Cells{Order: pool.Order}, make([]int32, pool.Order)
	for range count {
		for k := range cell {
			cell[k] = pool.At(parents[s.rng.IntN(count)])[k]
		}
		if s.p.Exists(cell) {
			children.Index = append(children.Index, cell...)
		}
	}
	return children
}

// mostClimbers is more than the corners that a round needs to look into.
const mostClimbers = 64

// climb moves each of some cells uphill in the model's variance, an index at a time:
// the first all the way, and others less far. A corner that holds most of the error can
// be too small for any random cell to meet.
func (s *Sampler) climb(starts tensor.Cells) (tensor.Cells, error) {
	const tries = 6
	order := starts.Order
	peaks, other := tensor.Cells{Order: order, Index: slices.Clone(starts.Index)}, make([]int32, order)
	for turn := range 2 * order {
		moves := tensor.Cells{Order: order}
		for c := range peaks.Len() {
			k := (turn + c) % order
			for try := range tries {
				s.draw(other, true)
				moves.Index = append(moves.Index, peaks.At(c)...)
				if move := moves.At(moves.Len() - 1); try > 0 && turn < 2*order/(1+c%3) {
					if move[k] = []int32{0, int32(s.p.Shape[k] - 1), other[k]}[min(try-1, 2)]; !s.p.Exists(move) || s.src.Has(s.p.OriginOf(move)) {
						move[k] = peaks.At(c)[k]
					}
				}
			}
		}
		doubts, err := s.l.Doubts(moves)
		if err != nil {
			return peaks, err
		}
		for c := range peaks.Len() {
			copy(peaks.At(c), moves.At(c*tries+floats.MaxIdx(doubts[c*tries:(c+1)*tries])))
		}
	}
	return peaks, nil
}
