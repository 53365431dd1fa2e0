package fit

import (
	"maps"
	"math"
	"math/bits"

	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// splitter holds out entries so that they are like the data's real gaps. It
// goes by a hash of the cell, so the order of the entries does not matter.
type splitter struct {
	e        *tensor.Entries
	eligible []bool // nil: all
	seed     uint64
	// varying is the set of modes that are held out together: none for single
	// cells, one for fibres, two for slices.
	varying uint64
	share   float64 // of the eligible units, to hold out
	units   float64 // about how many are eligible
}

// newSplitter holds out a sixth of few entries, and 40√m of many: the error of
// the estimate falls as the root of their number, and the fit needs the rest.
// Only the entries listed in spare are eligible, unless that is nil.
func newSplitter(e *tensor.Entries, spare []int, seed uint64) *splitter {
	s := &splitter{e: e, seed: seed + 0x686f6c64}
	if spare == nil {
		s.varying, s.units = gapModes(e)
		s.share = min(1.0/6, 40/math.Sqrt(s.units))
		return s
	}
	s.eligible, s.units = make([]bool, e.Len()), float64(len(spare))
	for _, i := range spare {
		s.eligible[i] = true
	}
	s.share = min(1, min(float64(e.Len())/6, 40*math.Sqrt(float64(e.Len())))/s.units)
	return s
}

// folds returns the number of splits that a verdict needs. Where one would
// check few units, several take turns.
func (s *splitter) folds() int {
	const enough = 150
	if s.eligible != nil {
		return 1
	}
	return int(min(2/s.share, math.Ceil(enough/(s.units*s.share/2))))
}

// roles returns the split with the given number. No two splits check the same
// entry. The last entry of an index is never held out.
func (s *splitter) roles(fold int) []role {
	e := s.e
	roles, left := make([]role, e.Len()), verdict.Counts(e)
	for c, v := range e.Values {
		cell := e.Cells.At(c)
		at := fraction(hashCell(cell, s.varying, s.seed)) + 1 - float64(fold)*s.share/2
		if at -= math.Floor(at); at >= s.share || math.IsNaN(v) || s.eligible != nil && !s.eligible[c] {
			continue
		}
		roles[c] = checking
		if at >= s.share/2 {
			roles[c] = tuning
		}
		for k, i := range cell {
			if left[k][i] == 1 {
				roles[c] = training
			}
		}
		for k := 0; k < len(cell) && roles[c] != training; k++ {
			left[k][cell[k]]--
		}
	}
	return roles
}

// gapModes finds out whether most gaps lie in fibres, slices or larger units
// that are wholly missing while others hold several entries. An entry is far
// easier to predict from the rest of its own fibre than such a gap is. It
// returns the modes that vary in a unit, and the number of units with entries.
func gapModes(e *tensor.Entries) (varying uint64, units float64) {
	seen := verdict.SeenShape(verdict.Counts(e))
	units = countUnits(e, 0)
	gaps := seen.Size() - units
	for bits.OnesCount64(varying) < len(seen)-2 {
		best, fewest := varying, units/2
		for k := range seen {
			wider, size := varying|1<<k, 1.0
			if wider == varying {
				continue
			}
			for j, side := range seen {
				if wider>>j&1 == 1 {
					size *= float64(side)
				}
			}
			if count := countUnits(e, wider); count <= fewest && seen.Size()-count*size > max(gaps/2, size/2) {
				best, fewest = wider, count
			}
		}
		if best == varying {
			break
		}
		varying, units = best, fewest
	}
	return varying, units
}

// countUnits returns the number of units with entries: exactly up to 2¹⁷, and
// beyond that from a sample of their hashes.
func countUnits(e *tensor.Entries, varying uint64) float64 {
	known, share := 0.0, 1.0
	hashes := map[uint64]struct{}{}
	for c, v := range e.Values {
		if math.IsNaN(v) {
			continue
		}
		if known++; varying == 0 {
			continue
		}
		if h := hashCell(e.Cells.At(c), varying, 0); fraction(h) < share {
			hashes[h] = struct{}{}
		}
		if len(hashes) > 1<<17 {
			share /= 4
			maps.DeleteFunc(hashes, func(h uint64, _ struct{}) bool { return fraction(h) >= share })
		}
	}
	if varying == 0 {
		return known
	}
	return float64(len(hashes)) / share
}
