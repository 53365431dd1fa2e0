package pattern

import (
	"math"
	"math/bits"
	"sync/atomic"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/tensor"
)

// gapUnits describes fibres, slices or larger units that are wholly missing
// while others hold several entries. An entry is far easier to predict from
// the rest of its own unit than such a gap is.
type gapUnits struct {
	varying uint64  // the set of modes that vary in a unit; none for single cells
	known   float64 // units with entries
	share   float64 // of all gaps, in units without
}

// missingUnits returns the largest units whose missing ones hold a fifth of the
// gaps, and are more than chance would leave empty.
func (p *Pattern) missingUnits(threads int) gapUnits {
	const least = 0.2
	e, seen := p.Entries, p.SeenShape()
	u := gapUnits{known: float64(p.Known), share: 1}
	gaps, all := seen.Size()-u.known, seen.Size()
	for bits.OnesCount64(u.varying) < len(seen)-2 {
		best, bestAll, counts := u, all, countUnits(e, u.varying, all, seen, threads)
		for k, side := range seen {
			if u.varying>>k&1 == 1 || side == 1 {
				continue
			}
			wider, widerAll := gapUnits{varying: u.varying | 1<<k}, all/float64(side)
			var miscount float64
			wider.known, miscount = counts[k].result()
			empty, byChance := math.Round(widerAll-wider.known), widerAll*math.Pow(1-u.known/all, float64(side))
			wider.share = min(1, empty/widerAll*seen.Size()/gaps)
			doubt := 4*math.Hypot(math.Sqrt(min(byChance, wider.known)), miscount) + 0.5
			if empty-byChance > doubt && wider.share > least && wider.known <= min(best.known, u.known/1.5) {
				best, bestAll = wider, widerAll
			}
		}
		if best == u {
			break
		}
		u, all = best, bestAll
	}
	return u
}

// A tally counts units by the bits that their hashes set, among so many that few units nearly
// always come out exact. Of many units it takes a share.
type tally struct {
	words []uint64
	share float64
}

// countUnits tallies, for each mode, the units with entries in which that varies too. There
// are all units without it.
func countUnits(e *tensor.Entries, varying uint64, all float64, seen tensor.Shape, threads int) []tally {
	const enough, mostWidth = 1 << 17, 22
	tallies, bounds := make([]tally, len(seen)), make([]uint64, len(seen))
	var fixed []int
	for k, side := range seen {
		if most := min(all/float64(side), float64(e.Len())); varying>>k&1 == 0 {
			tallies[k] = tally{make([]uint64, 1<<min(bits.Len(uint(most))+10, mostWidth)/64), min(1, enough/most)}
			fixed, bounds[k] = append(fixed, k), uint64(math.Ldexp(tallies[k].share, 63))
		}
	}
	parallel.Spans(threads, e.Len(), taskEntries, func(lo, hi int) {
		for c := lo; c < hi; c++ {
			cell := e.Cells.Index[c*len(seen):][:len(seen)]
			key := cellkey.Part(cell, fixed) + 1
			for _, k := range fixed {
				if h, words := cellkey.Mix(key-cellkey.Term(k, cell[k])), tallies[k].words; h/2 < bounds[k] && !math.IsNaN(e.Values[c]) {
					if word, bit := &words[h/64&uint64(len(words)-1)], uint64(1)<<(h%64); atomic.LoadUint64(word)&bit == 0 {
						atomic.OrUint64(word, bit)
					}
				}
			}
		}
	})
	return tallies
}

// result returns the count and its standard deviation.
func (t tally) result() (count, miscount float64) {
	set, size := 0, float64(64*len(t.words))
	for _, word := range t.words {
		set += bits.OnesCount64(word)
	}
	found := -size * math.Log1p(-float64(set)/size)
	return math.Round(found / t.share), math.Sqrt(found*found/(2*size)+found*(1-t.share)) / t.share
}
