package pattern

import (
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
			var miscount float64
			wider.known, miscount = countUnits(e, wider.varying, widerAll)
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

// countUnits returns the number with entries among all units, and its standard deviation. It
// counts the bits that their hashes set, among so many that few units nearly always come out
// exact. Of many units it takes a sample.
func countUnits(e *tensor.Entries, varying uint64, all float64) (count, miscount float64) {
	const enough, mostWidth = 1 << 17, 22
	most := min(all, float64(e.Len()))
	width, share := min(bits.Len(uint(most))+10, mostWidth), min(1, enough/most)
	words := make([]uint64, 1<<width/64)
	for c, v := range e.Values {
		if h := cellkey.Unit(e.Cells.At(c), varying, 0); cellkey.Fraction(h) < share && !math.IsNaN(v) {
			words[h&(1<<width-1)/64] |= 1 << (h % 64)
		}
	}
	set, size := 0, math.Exp2(float64(width))
	for _, word := range words {
		set += bits.OnesCount64(word)
	}
	found := -size * math.Log1p(-float64(set)/size)
	return math.Round(found / share), math.Sqrt(found*found/(2*size)+found*(1-share)) / share
}
