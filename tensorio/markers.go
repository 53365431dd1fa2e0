package tensorio

import (
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
	"github.com/tensordeli/tensordeli/tensorio/internal/sorted"
)

// warnMarkers looks among sorted entries for numbers that stand for gaps.
func (in *input) warnMarkers(e *tensor.Entries, p *part) {
	markers, varied := loneExtremes(e.Values)
	for _, m := range markers {
		text := number.Format(m.low)
		in.Warn("gap-marker", "%d entries are %s, far from all the others; if that marks a gap, pass `Missing` %s", m.count, text, text)
	}
	if !varied || slices.ContainsFunc(markers, func(m span) bool { return m.low == 0 }) {
		return
	}
	if cell, k := zeroFibre(e, p); cell != nil {
		in.Warn("zero-fibres", "whole fibres are 0, such as that along %s from cell %s; if 0 marks a gap, pass `Missing` 0",
			modeName(modeAt(e.Modes, k), k), cellName(e.Modes, cell))
	}
}

// customary matches the usual markers: nines, and the ends of the integer types.
var customary = regexp.MustCompile(`^(-99+|999+)(\.9+|\.25)?$|^(-32768|-?32767|65535|-2147483648|-?2147483647|4294967295)$`)

// loneExtremes returns the least and the greatest value if they repeat and lie
// far from the rest, and whether there are more than two values.
func loneExtremes(values []float64) (markers []span, varied bool) {
	// The distance from the rest, over the rest's own range, that is far for any number, and for a customary marker.
	const far, apart = 10, 0.25
	var all, low, high, rest span
	for _, v := range values {
		if !math.IsNaN(v) {
			all.add(v)
		}
	}
	for _, v := range values {
		switch {
		case v == all.low:
			low.add(v)
		case v == all.high:
			high.add(v)
		case !math.IsNaN(v):
			rest.add(v)
		}
	}
	for _, end := range []span{low, high} {
		text, distance := number.Format(end.low), max(rest.low-end.low, end.low-rest.high)
		least := far * (rest.high - rest.low)
		if customary.MatchString(text) || strings.Contains(text, "e+") {
			least = apart * (rest.high - rest.low)
		}
		if end.count > 1 && rest.low < rest.high && distance > least {
			markers = append(markers, end)
		}
	}
	return markers, rest.count > 0
}

// zeroFibre returns the first cell and the mode of a fibre that is 0 at all the
// indices that are kept, or nil.
func zeroFibre(e *tensor.Entries, p *part) ([]int32, int) {
	const shortest = 4 // Fewer zeros in a row are common by chance.
	cell := make([]int32, len(e.Shape))
	for i, v := range e.Values {
		for k := 0; v == 0 && k < len(cell); k++ {
			side, index := e.Shape[k], func(j int) int32 { return int32(j) }
			if kept := p.kept[k]; kept != nil {
				side, index = len(kept), func(j int) int32 { return kept[j] }
			}
			if side < shortest || e.Cells.At(i)[k] != index(0) {
				continue
			}
			copy(cell, e.Cells.At(i))
			zeros := 1
			for ; zeros < side; zeros++ {
				cell[k] = index(zeros)
				if at, found := sorted.Find(e.Cells, cell); !found || e.Values[at] != 0 {
					break
				}
			}
			if zeros == side {
				return e.Cells.At(i), k
			}
		}
	}
	return nil, 0
}
