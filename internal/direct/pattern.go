package direct

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/direct/skeleton"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/tensor"
)

// A survey is what one pass over the entries shows of their pattern. Indices
// without entries count for nothing, so lacking whole slices is no structure.
type survey struct {
	seen    [][]bool
	sides   tensor.Shape // the number of indices seen in each mode
	density float64      // the share of known cells within those sides
	lumpy   bool         // some fibre has more entries than chance allows
}

const (
	probes      = 1024 // entries whose fibres a survey counts
	probeChance = 1e-8
	// denseShare is the density from which any block is a core.
	denseShare = 0.5
	// fewEntries is the size up to which a close look costs nothing.
	fewEntries = 1 << 14
)

// look surveys the cells of e in one pass, in memory for the sides and probes.
func look(e *tensor.Entries) survey {
	var filter cellkey.Filter
	s := survey{sides: make(tensor.Shape, len(e.Shape))}
	counts := make([]map[uint64]int, len(e.Shape))
	for k, n := range e.Shape {
		s.seen, counts[k] = append(s.seen, make([]bool, n)), map[uint64]int{}
	}
	for c := 0; c < e.Len(); c += 1 + e.Len()/probes {
		cell := e.Cells.At(c)
		for k := range cell {
			fibre := cellkey.Fibre(cell, k)
			counts[k][fibre] = 0
			filter.Add(fibre)
		}
	}
	for c := range e.Len() {
		cell := e.Cells.At(c)
		whole := cellkey.Of(cell)
		for k, i := range cell {
			if !s.seen[k][i] {
				s.seen[k][i] = true
				s.sides[k]++
			}
			fibre := whole - cellkey.Term(k, i)
			if filter.May(fibre) {
				if count, probed := counts[k][fibre]; probed {
					counts[k][fibre] = count + 1
				}
			}
		}
	}
	s.density = float64(e.Len()) / max(s.sides.Size(), 1)
	probed, whole := 0, 0
	for k, side := range s.sides {
		least := crowded(side, s.density, probeChance)
		for _, count := range counts[k] {
			if probed++; count >= least {
				s.lumpy = true
			}
			if count >= least && float64(count) >= wholeShare*float64(side) {
				whole++
			}
		}
	}
	// Popular indices crowd their fibres too. A design has many whole ones, or else
	// treats most indices alike.
	if s.lumpy && e.Len() > fewEntries && 30*whole < probed && graded(e, s.sides) {
		s.lumpy = false
	}
	return s
}

// scattered reports whether e, of which s is the survey, has plainly no core.
func (s survey) scattered(e *tensor.Entries) bool {
	return !s.lumpy && s.density < denseShare && e.Len() > fewEntries
}

// plentiful reports whether e is so large and dense that it is no design, and a part shows all.
func (s survey) plentiful(e *tensor.Entries) bool {
	return s.density >= denseShare/2 && e.Len() > windowCells
}

// graded reports whether, in the longest mode, the busiest tenth of the indices has over twice
// the entries of the idlest tenth, and beyond chance.
func graded(e *tensor.Entries, sides tensor.Shape) bool {
	k := slices.Index(sides, slices.Max(sides))
	counts := slices.Sorted(slices.Values(pattern.Counts(e)[k]))[e.Shape[k]-sides[k]:]
	idle, busy := float64(counts[len(counts)/10]), float64(counts[len(counts)*9/10])
	return busy > 2*idle+3*math.Sqrt(busy)
}

// crowded returns the least number of entries that the fibre through an entry
// reaches with less than the given chance, if cells are known independently at
// the given density. It exceeds side where even a whole fibre is no surprise.
func crowded(side int, density, chance float64) int {
	if density >= 1 {
		return side + 1
	}
	others := distuv.Binomial{N: float64(side - 1), P: density}
	return 2 + sort.Search(side-1, func(more int) bool { return others.Survival(float64(more)) < chance })
}

// lines numbers the fibres along the given modes, taken as one merged mode. It
// returns each entry's fibre, and the number of fibres.
func lines(e *tensor.Entries, modes []int) (ids []int32, count int) {
	ids = make([]int32, e.Len())
	var n numbering
	for c := range ids {
		cell := e.Cells.At(c)
		ids[c] = n.add(cellkey.Of(cell)-cellkey.Part(cell, modes), c)
	}
	return ids, len(n.firsts)
}

// A numbering counts keys in the order in which they first come.
type numbering struct {
	numbers map[uint64]int32
	firsts  []int32 // the entry that brought each key
}

func (n *numbering) add(key uint64, entry int) int32 {
	number, known := n.numbers[key]
	if !known {
		if n.numbers == nil {
			n.numbers = map[uint64]int32{}
		}
		number = int32(len(n.firsts))
		n.numbers[key], n.firsts = number, append(n.firsts, int32(entry))
	}
	return number
}

// window returns the entries in an evenly thinned box of about cells cells, for
// data so dense that any box is a core. The two longest sides keep at least
// floor indices.
func (s survey) window(e *tensor.Entries, cells float64, floor int) *tensor.Entries {
	widths, long := append(tensor.Shape(nil), s.sides...), skeleton.LongModes(s.sides)
	for shrunk := true; shrunk && widths.Size() > cells; {
		shrunk = false
		for place, k := range long {
			least := 1
			switch place {
			case 0, 1:
				least = floor
			case 2:
				least = maxSlices
			}
			if widths[k] > least && widths.Size() > cells {
				widths[k], shrunk = max(least, widths[k]*3/4), true
			}
		}
	}
	inside := make([][]bool, len(widths))
	for k, seen := range s.seen {
		inside[k] = make([]bool, len(seen))
		credit := s.sides[k] / 2
		for i := range seen {
			if seen[i] {
				if credit += widths[k]; credit >= s.sides[k] {
					inside[k][i], credit = true, credit-s.sides[k]
				}
			}
		}
	}
	return e.Select(func(c int) bool {
		for k, i := range e.Cells.At(c) {
			if !inside[k][i] {
				return false
			}
		}
		return !math.IsNaN(e.Values[c])
	})
}
