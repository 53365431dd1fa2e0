package source

import (
	"math/rand/v2"

	"github.com/tensordeli/tensordeli/tensor"
)

// Fresh returns count distinct uniform cells that this run has not read, in
// random order, or fewer if the tensor runs out.
func (s *Source) Fresh(rng *rand.Rand, count int) tensor.Cells {
	count = max(count, 0)
	if s.crowded(count) {
		return s.shuffleUnread(rng, count)
	}
	return s.Draw(count, -1, func(cell []int32, _ int) {
		for k, n := range s.shape {
			cell[k] = int32(rng.IntN(n))
		}
	})
}

// Draw returns the first count distinct cells from propose that this run has
// not read; propose is told the place that its cell would take. Draw gives up
// after the given number of tries, unless that is negative.
func (s *Source) Draw(count, tries int, propose func(cell []int32, place int)) tensor.Cells {
	drawn, cell := record{order: len(s.shape)}, make([]int32, len(s.shape))
	drawn.reserve(count)
	for ; drawn.len() < count && tries != 0; tries-- {
		if propose(cell, drawn.len()); s.read.find(cell) < 0 {
			drawn.add(cell, 0)
		}
	}
	return drawn.cells()
}

// crowded reports whether most draws would hit a cell already taken, by the time that count more have been.
func (s *Source) crowded(count int) bool {
	return float64(s.read.len())+float64(count) > 0.9*s.shape.Size()
}

// shuffleUnread serves Fresh in a crowded tensor.
func (s *Source) shuffleUnread(rng *rand.Rand, count int) tensor.Cells {
	cells, cell := tensor.Cells{Order: len(s.shape)}, make([]int32, len(s.shape))
	for range int(s.shape.Size()) {
		if s.read.find(cell) < 0 {
			cells.Index = append(cells.Index, cell...)
		}
		for k := len(cell) - 1; k >= 0; k-- {
			if cell[k]++; int(cell[k]) < s.shape[k] {
				break
			}
			cell[k] = 0
		}
	}
	rng.Shuffle(cells.Len(), func(i, j int) {
		copy(cell, cells.At(i))
		copy(cells.At(i), cells.At(j))
		copy(cells.At(j), cell)
	})
	return cells.Slice(0, min(count, cells.Len()))
}

// Has reports whether this run has read a cell.
func (s *Source) Has(cell []int32) bool { return s.read.find(cell) >= 0 }

// Exhausted reports whether this run has read every cell.
func (s *Source) Exhausted() bool { return float64(s.read.len()) >= s.shape.Size() }
