package guided

import (
	"cmp"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/tensor"
)

// next returns the cells of the next round, and tells which of them are uniform.
func (s *Sampler) next() (cells tensor.Cells, uniform func(c int) bool, err error) {
	if s.l == nil {
		// A second look, after the cross has failed, can afford to be surer.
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
	// Repeats are passed over, and near the end of a small tensor most cells are such.
	const tries = 8
	taken := 0
	cells = s.src.Draw(count, tries*count, func(cell []int32, place int) {
		if place%uniformEvery == 0 || taken == aimed.Len() {
			s.draw(cell, false)
		} else {
			copy(cell, aimed.At(taken))
			taken++
		}
		for k, i := range cell {
			cell[k] = int32(s.p.Origin(k, int(i)))
		}
	})
	return cells, func(c int) bool { return c%uniformEvery == 0 }, nil
}

// draw writes a cell of the pattern that can probably be had. It is uniform, or has
// the arcsine distribution, which favours the ends of each mode as polynomials need.
func (s *Sampler) draw(cell []int32, arcsine bool) {
	const patience = 100
	for range patience {
		for k, side := range s.p.Shape {
			u := s.rng.Float64()
			if arcsine {
				u = (1 - math.Cos(math.Pi*u)) / 2
			}
			cell[k] = int32(min(int(u*float64(side)), side-1))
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
	places := make([]int, len(keys))
	for c, doubt := range keys {
		keys[c], places[c] = s.rng.ExpFloat64()/math.Pow(doubt, keenness), c
	}
	slices.SortFunc(places, func(a, b int) int { return cmp.Compare(keys[a], keys[b]) })
	aimed := tensor.Cells{Order: order}
	for _, c := range places {
		aimed.Index = append(aimed.Index, pool.At(c)...)
	}
	return aimed, err
}
