package pattern

import (
	"maps"
	"math"
	"math/bits"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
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
func (p *Pattern) missingUnits() gapUnits {
	const least = 0.2
	e, seen := p.Entries, p.SeenShape()
	u := gapUnits{known: float64(p.Known), share: 1}
	gaps, all := seen.Size()-u.known, seen.Size()
	for bits.OnesCount64(u.varying) < len(seen)-2 {
		best, bestAll := u, all
		for k, side := range seen {
			if u.varying>>k&1 == 1 || side == 1 {
				continue
			}
			wider, widerAll := gapUnits{varying: u.varying | 1<<k}, all/float64(side)
			wider.known = countUnits(e, wider.varying)
			empty, byChance := math.Round(widerAll-wider.known), widerAll*math.Pow(1-u.known/all, float64(side))
			wider.share = min(1, empty/widerAll*seen.Size()/gaps)
			// Many units are counted from a sample, to within 2%.
			doubt := 4*math.Sqrt(min(byChance, wider.known)) + 0.5
			if wider.known > exactUnits {
				doubt += 0.02 * wider.known
			}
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

const exactUnits = 1 << 17

// countUnits returns the number of units with entries: exactly up to
// exactUnits, and beyond that from a sample of their hashes.
func countUnits(e *tensor.Entries, varying uint64) float64 {
	hashes, share := map[uint64]struct{}{}, 1.0
	for c, v := range e.Values {
		if math.IsNaN(v) {
			continue
		}
		if h := cellkey.Unit(e.Cells.At(c), varying, 0); cellkey.Fraction(h) < share {
			hashes[h] = struct{}{}
		}
		if len(hashes) > exactUnits {
			share /= 4
			maps.DeleteFunc(hashes, func(h uint64, _ struct{}) bool { return cellkey.Fraction(h) >= share })
		}
	}
	return float64(len(hashes)) / share
}
