package source

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/tensor"
)

// Check reads up to count fresh cells, as the budget allows, and returns those
// with a value. If that leaves no cell unknown, it returns the whole tensor: an
// error on all cells needs no held-out ones.
//
// Each cell is uniform, and together they are a Latin hypercube: as many as the
// longest side test every index of every mode. An index whose cells could not be
// had is tried at a few more.
func (s *Source) Check(ctx context.Context, rng *rand.Rand, count int) (*tensor.Entries, error) {
	const retries = 2
	held, whole := &tensor.Entries{Shape: s.shape, Cells: tensor.Cells{Order: len(s.shape)}}, count >= slices.Max(s.shape)
	cells := s.Latin(rng, min(count, s.Left()))
	for round := 0; ; round++ {
		cells = s.Affordable(cells)
		values, err := s.Read(ctx, cells)
		if err != nil {
			return nil, err
		}
		read := (&tensor.Entries{Shape: s.shape, Cells: cells, Values: values}).Select(func(c int) bool { return !math.IsNaN(values[c]) })
		held.Cells.Index, held.Values = append(held.Cells.Index, read.Cells.Index...), append(held.Values, read.Values...)
		if !whole || read.Len() == len(values) || held.Len() == 0 || round == retries {
			break
		}
		cells = s.Through(rng, untested(held), 2<<round)
		cells = cells.Slice(0, min(cells.Len(), s.Left()))
	}
	if s.Exhausted() && s.gaps == 0 {
		return s.Entries(), nil
	}
	return held, nil
}

// Latin returns count fresh cells that take each mode's indices in turn, in random order.
func (s *Source) Latin(rng *rand.Rand, count int) tensor.Cells {
	const patience = 30 // tries at one place, before any fresh cell will do
	if s.crowded(count) {
		return s.Fresh(rng, count)
	}
	orders := make([][]int32, len(s.shape))
	for k, side := range s.shape {
		// A side that is longer than the cells are many has one index in each of as many stretches.
		orders[k] = make([]int32, min(side, max(count, 1)))
		for i := range orders[k] {
			orders[k][i] = int32(i)
			if side > count {
				from, to := i*side/len(orders[k]), (i+1)*side/len(orders[k])
				orders[k][i] = int32(from + rng.IntN(to-from))
			}
		}
	}
	last, tries := -1, 0
	return s.Draw(max(count, 0), -1, func(cell []int32, place int) {
		if tries++; place != last {
			last, tries = place, 0
		}
		for k, order := range orders {
			if tries > patience {
				cell[k] = int32(rng.IntN(s.shape[k]))
				continue
			}
			left := order[place%len(order):]
			at := rng.IntN(len(left))
			left[0], left[at] = left[at], left[0]
			cell[k] = left[0]
		}
	})
}

// An Index is one of a mode.
type Index struct{ Mode, At int }

// untested lists the indices at which e has no entry.
func untested(e *tensor.Entries) (indices []Index) {
	for k, unseen := range pattern.Unseen(e, nil) {
		for _, i := range unseen {
			indices = append(indices, Index{k, i})
		}
	}
	return indices
}

// Through returns up to each fresh cells at each of some indices.
func (s *Source) Through(rng *rand.Rand, indices []Index, each int) tensor.Cells {
	const triesEach = 4
	try := 0
	wanted, got := each*len(indices), make([]int, len(indices))
	last, lastPlace := -1, 0
	return s.Draw(wanted, triesEach*wanted, func(cell []int32, place int) {
		if place > lastPlace {
			got[last], lastPlace = got[last]+1, place
		}
		for last = try % len(indices); got[last] == each; last = try % len(indices) {
			try++
		}
		try++
		for k, side := range s.shape {
			cell[k] = int32(rng.IntN(side))
		}
		cell[indices[last].Mode] = int32(indices[last].At)
	})
}

// Tried returns every cell that this run has read, with NaN where it had no value. They share memory with s.
func (s *Source) Tried() *tensor.Entries {
	return &tensor.Entries{Shape: s.shape, Cells: s.read.cells(), Values: s.read.values}
}

// Adopt has this run read all known cells, which is free.
func (s *Source) Adopt() {
	for c, v := range s.known.values {
		if s.read.find(s.known.cell(c)) >= 0 {
			continue
		}
		if s.read.add(s.known.cell(c), v); math.IsNaN(v) {
			s.gaps++
		}
	}
	s.reused = s.known.len()
}
