package pattern

import (
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/local"
)

// Along an ordered mode gaps come in runs, as outages and clouds do, and an entry is far easier to foretell than
// the middle of a run. So a fold shifts the gaps along those modes, and holds out what they then cover in some tiles.
type outages struct {
	gaps local.Table // has NaN at those
	// ends holds the number of indices of each mode up to its last entry, and tiles the side of a tile.
	ends, tiles []int
	// dark marks the indices of the first ordered mode that have no entry. Such outages are held out as one.
	dark []bool
	// share is that of the tiles to hold out in a fold.
	share float64
	// tracks, if set, numbers the groups of entries that touch, which then stand for the tiles.
	tracks []int32
}

// withOutages makes s hold out runs of entries if the gaps come in runs or whole steps, and the ends of the data if some lie ahead.
func (s *Split) withOutages() *Split {
	const clumped, heldShare, enoughRuns, mostFolds = 0.3, 0.1, 100, 6
	p := s.p
	o := &outages{gaps: local.Table{Shape: p.Shape, Values: p.Array(nil)}, ends: slices.Clone(p.Shape), tiles: slices.Repeat([]int{1}, len(p.Shape))}
	var gapShare, runs, darkShare float64
	wanted := float64(enoughRuns)
	if mode := p.Variables(); mode >= 0 { // Each is judged alone.
		wanted *= math.Sqrt(float64(p.Shape[mode]))
	}
	for _, count := range p.Counts[p.Along[0]] {
		if o.dark = append(o.dark, count == 0); count == 0 {
			darkShare += 1 / float64(p.Shape[p.Along[0]])
		}
	}
	for _, k := range p.Along {
		for p.Counts[k][o.ends[k]-1] == 0 {
			o.ends[k]--
		}
		lengths, cells := o.runs(p, k)
		var gaps, squares float64
		for _, length := range lengths {
			gaps, squares = gaps+length, squares+length*length
		}
		// By chance a run would begin after so many of the entries as there are gaps among the cells.
		if count := float64(len(lengths)); count < (1-clumped)*gaps*(1-gaps/cells) || gaps > 0 && darkShare > clumped*gaps/cells {
			o.tiles[k], gapShare, runs = min(int(2*squares/gaps), max(1, o.ends[k]/4)), gaps/cells, max(runs, count)
		}
	}
	if s.outages = o; runs > 0 {
		o.share = min(1, heldShare/gapShare)
		s.Folds = int(min(mostFolds, math.Ceil(wanted/(runs*o.share*(1-gapShare)))))
		// A few gaps would cover too few entries, so single ones make up for them.
		singles := max(0, 1-gapShare/heldShare)
		if s.cells *= singles; s.varying == 0 {
			s.units *= singles
		}
	}
	if gapShare > 0.5 {
		o.findTracks(p, heldShare)
	}
	s.Folds, s.Most = min(s.Folds, mostFolds), 0
	return s
}

// findTracks looks for entries that lie in many separate tracks or bursts, as those of cars on a road do. The gaps are then like
// other tracks, and not like a piece of one. So it has a share of them held out, unless one alone has more of the entries.
func (o *outages) findTracks(p *Pattern, share float64) {
	tracks, count := make([]int32, len(o.gaps.Values)), int32(0)
	for first, v := range o.gaps.Values {
		if math.IsNaN(v) || tracks[first] > 0 {
			continue
		}
		count++
		tracks[first] = count
		for track, next := []int{first}, 0; next < len(track); next++ {
			near := []int{track[next]}
			for _, k := range p.Along {
				stride := p.Stride(k)
				for _, at := range near {
					i := at / stride % p.Shape[k]
					near = append(near, at-stride*min(i, 1), at+stride*min(p.Shape[k]-1-i, 1))
				}
			}
			for _, at := range near {
				if !math.IsNaN(o.gaps.Values[at]) && tracks[at] == 0 {
					tracks[at], track = count, append(track, at)
				}
			}
			if float64(len(track)) > share*float64(p.Known) {
				return
			}
		}
	}
	o.tracks, o.share = tracks, share
}

// runs returns the lengths of the runs of gaps along mode k, and the number of cells, in the fibres that have entries.
func (o *outages) runs(p *Pattern, k int) (lengths []float64, cells float64) {
	stride := p.Stride(k)
	for _, first := range p.Fibres(k) {
		run := 0
		for i := 0; i <= o.ends[k]; i++ {
			if i < o.ends[k] && math.IsNaN(o.gaps.Values[first+i*stride]) {
				run++
			} else if run > 0 && run < o.ends[k] {
				lengths, run = append(lengths, float64(run)), 0
			}
		}
		if run == 0 {
			cells += float64(o.ends[k])
		}
	}
	return lengths, cells
}

// holds reports whether a fold holds out a cell. The first also holds out as many of the last steps as lie ahead.
func (o *outages) holds(p *Pattern, cell []int32, fold int, salt uint64) bool {
	const golden = 0.618034
	var space [8]int32
	from := append(space[:0], cell...)
	for _, k := range p.Along {
		end := o.ends[k]
		if fold == 0 && p.whole[k] && int(cell[k]) >= end-min(p.Shape[k]-end, end/4) {
			return true
		}
		_, turn := math.Modf(cellkey.Fraction(cellkey.Mix(salt+uint64(k))) + golden*float64(fold))
		from[k] = (cell[k] + int32((0.25+turn/2)*float64(end))) % int32(end)
	}
	if o.tracks != nil {
		return cellkey.Fraction(cellkey.Mix(salt+uint64(fold)<<32+uint64(o.tracks[o.gaps.Offset(cell)]))) < o.share
	}
	if o.share == 0 || !math.IsNaN(o.gaps.Values[o.gaps.Offset(from)]) || !p.Exists(from) {
		return false
	}
	dark := o.dark[from[p.Along[0]]]
	for k := range from {
		if from[k] /= int32(o.tiles[k]); dark && k != p.Along[0] {
			from[k] = -1
		}
	}
	return cellkey.Fraction(cellkey.Unit(from, 0, salt+uint64(fold))) < o.share
}
