package pattern

import (
	"cmp"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/tensor"
)

// A Split holds out entries so that they are like the data's real gaps. It goes
// by a hash of the cell, so the order of the entries does not matter.
type Split struct {
	p        *Pattern
	seed     uint64
	threads  int
	eligible []bool // nil: all
	// varying is the set of modes that are held out together: none for single
	// cells, one for fibres, two for slices.
	varying uint64
	// The shares to hold out in each fold: of such units, and of single cells.
	units, cells float64
	// Folds is the number of splits that a verdict needs. Where one would check few
	// units, several take turns.
	Folds int
	// Most is the number that there are, for entries so few that all are cheap.
	Most int
	last bool // the last entry of an index may go
	// shares holds the positions of each mode's indices, for a table of runs.
	shares  [][]float64
	outages *outages // nil unless the pattern runs along some modes
}

const (
	// mostFolds is the number of folds that hold out every entry once.
	mostFolds, runFolds = 12, 8.0
	// enoughChecks is the number of units that tell an error to about 5%.
	enoughChecks = 200
	// cheapEntries is the number up to which a fold of free rows takes a fraction of a second.
	cheapEntries = 2000
	// taskEntries is the number of entries that are worth another core.
	taskEntries = 1 << 16
)

// heldOut returns how many of count units to hold out: a twelfth of few, and
// 20√count of many. The error of the estimate falls as the root of their number,
// and the fit needs the rest.
func heldOut(count float64) float64 { return min(count/mostFolds, 20*math.Sqrt(count)) }

// Split holds out whole fibres or slices and single cells, in the proportion that
// the gaps have.
func (p *Pattern) Split(seed uint64, threads int) *Split {
	u := p.missingUnits(threads)
	share := heldOut(u.known) / u.known
	if p.Runs() { // A fit of so few entries costs much for each, so the folds are fewer.
		share = min(mostFolds/runFolds*share, 1/runFolds)
	}
	s := &Split{p: p, seed: seed, threads: threads, varying: u.varying, units: share * u.share, cells: share * (1 - u.share)}
	s.Folds = int(min(mostFolds, math.Round(1/share), math.Ceil(enoughChecks/(u.known*s.units))))
	if p.Known <= cheapEntries {
		s.Most = int(min(mostFolds, math.Round(1/share)))
	}
	for k := 0; k < len(p.Shape) && p.Runs(); k++ {
		s.shares = append(s.shares, p.Shares(k))
	}
	if len(p.Along) > 0 {
		return s.withOutages()
	}
	return s
}

// SplitCells holds out single cells, even the last of an index.
func (p *Pattern) SplitCells(seed uint64) *Split {
	checks := heldOut(float64(p.Known))
	return &Split{p: p, seed: seed, threads: 1, cells: checks / float64(p.Known), Folds: int(min(mostFolds, math.Ceil(enoughChecks/checks))), last: true}
}

// SplitAmong holds out single entries among those listed, in one fold.
func (p *Pattern) SplitAmong(spare []int, seed uint64) *Split {
	s := &Split{p: p, seed: seed, threads: 1, eligible: make([]bool, p.Len()), Folds: 1}
	for _, c := range spare {
		s.eligible[c] = true
	}
	all := float64(p.Known)
	s.cells = min(1, max(heldOut(all), min(enoughChecks, all/4))/float64(len(spare)))
	return s
}

// InTurns returns a split that holds out the same entries as one of [Pattern.SplitAmong], but no
// more than a third of those listed at a time. They are a design's only entries that are like the
// gaps, so a model that has seen none tells little of one that has seen all.
func (s *Split) InTurns() *Split {
	const turns = 3
	cut := *s
	cut.Folds = int(math.Ceil(turns * s.cells))
	cut.cells /= float64(cut.Folds)
	return &cut
}

// site returns the cell by which an entry is held out. Runs that all but repeat one another have the same,
// since each would give the others away.
func (s *Split) site(cell []int32) []int32 {
	const steps = 256 // to a range
	if s.shares == nil {
		return cell
	}
	site := slices.Clone(cell)
	for k, i := range cell {
		if s.p.whole[k] {
			site[k] = int32(math.Round(steps * s.shares[k][i]))
		}
	}
	return site
}

// Held marks the entries of a fold.
func (s *Split) Held(fold int) []bool {
	p := s.p
	held, left := make([]bool, p.Len()), make([][]int32, len(p.Counts))
	for k, counts := range p.Counts {
		left[k] = slices.Clone(counts)
	}
	total, salt := p.Known, cellkey.Mix(s.seed+2)
	inFold := func(key uint64, share float64) bool {
		at := cellkey.Fraction(key) - float64(fold)*share
		return at >= 0 && at < share
	}
	parallel.Spans(s.threads, p.Len(), taskEntries, func(lo, hi int) {
		for c := lo; c < hi; c++ {
			cell := s.site(p.Cells.At(c))
			held[c] = !math.IsNaN(p.Values[c]) && (s.eligible == nil || s.eligible[c]) && c < p.Len()-p.Guessed &&
				(inFold(cellkey.Unit(cell, 0, salt), s.cells) || s.units > 0 && inFold(cellkey.Unit(cell, s.varying, salt), s.units) ||
					s.outages != nil && s.outages.holds(p, p.Cells.At(c), fold, salt))
		}
	})
	for c := range held {
		if !held[c] {
			continue
		}
		cell := p.Cells.At(c)
		for k := 0; k < len(cell) && held[c]; k++ {
			held[c] = left[k][cell[k]] > 1 || (s.last || p.whole[k]) && total > 1
		}
		for k := 0; k < len(cell) && held[c]; k++ {
			left[k][cell[k]]--
		}
		if held[c] {
			total--
		}
	}
	return held
}

// Shuffled returns the entries in a random order that depends on their cells alone, so that any head is a fair sample.
func Shuffled(e *tensor.Entries, seed uint64) *tensor.Entries {
	order, keys := make([]int, e.Len()), make([]uint64, e.Len())
	for c := range order {
		order[c], keys[c] = c, cellkey.Unit(e.Cells.At(c), 0, cellkey.Mix(seed+1))
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(keys[a], keys[b]) })
	out := &tensor.Entries{Shape: e.Shape, Modes: e.Modes, Cells: tensor.Cells{Order: len(e.Shape)}}
	for _, c := range order {
		out.Cells.Index, out.Values = append(out.Cells.Index, e.Cells.At(c)...), append(out.Values, e.Values[c])
	}
	return out
}
