package fit

import (
	"math"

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

// heldOut returns how many of count units to hold out: a sixth of few, and
// 40√count of many. The error of the estimate falls as the root of their
// number, and the fit needs the rest.
func heldOut(count float64) float64 { return min(count/6, 40*math.Sqrt(count)) }

// unitSplitter holds out the units of u, each as a whole.
func unitSplitter(e *tensor.Entries, u gapUnits, seed uint64) *splitter {
	return &splitter{e: e, seed: seed, varying: u.varying, units: u.known, share: heldOut(u.known) / u.known}
}

// newSplitter holds out the kind of unit that most gaps lie in; or, unless
// spare is nil, single entries among those that it lists.
func newSplitter(e *tensor.Entries, spare []int, seed uint64) *splitter {
	if spare == nil {
		return unitSplitter(e, findGapUnits(e, 0.5), seed)
	}
	s := &splitter{e: e, seed: seed}
	s.eligible, s.units = make([]bool, e.Len()), float64(len(spare))
	for _, i := range spare {
		s.eligible[i] = true
	}
	s.share = min(1, heldOut(float64(e.Len()))/s.units)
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
		at := fraction(hashCell(cell, s.varying, s.seed+1)) + 1 - float64(fold)*s.share/2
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
