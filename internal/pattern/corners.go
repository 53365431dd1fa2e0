package pattern

import (
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/tensor"
)

const (
	// shortestEdge is the least side that can show a function to be smooth.
	shortestEdge = 4
	// rareCorners is the share of the cells up to which uniform ones are apt to miss a corner. Where all
	// modes are edges, a tensor with more has so few cells that a default plan lists most.
	rareCorners = 1.0 / 32
)

// Edges lists the modes along which a tensor has corners: a cell lies in one if it is at an end of
// each. A smooth function is hardest to foretell there. Modes of names have no ends, and a tensor
// has no edges unless its corners are rare.
func Edges(shape tensor.Shape, modes []tensor.Mode) []int {
	var edges []int
	share := 1.0
	for k, side := range shape {
		if named := k < len(modes) && len(modes[k].Labels) > 0 && modes[k].Numbers() == nil; side >= shortestEdge && !named {
			edges, share = append(edges, k), share*2/float64(side)
		}
	}
	if share > rareCorners {
		return nil
	}
	return edges
}

// FewestCorners returns the least number that a plan lists, if it lists any: all, or enough to come near the others.
func FewestCorners(edges []int) float64 {
	const smallestFraction = 16
	return min(math.Exp2(float64(len(edges))), smallestFraction)
}

// InCorner returns a function that tells whether an entry lies in a corner.
func (p *Pattern) InCorner() func(entry int) bool {
	edges := Edges(p.Shape, p.Data.Modes)
	return func(entry int) bool { return p.atEnds(p.Cells.At(entry), edges) }
}

func (p *Pattern) atEnds(cell []int32, edges []int) bool {
	return edges != nil && !slices.ContainsFunc(edges, func(k int) bool { return cell[k] != 0 && int(cell[k]) != p.Shape[k]-1 })
}

// KnownCorners returns the number of those that have a value, as a witness or an entry, and whether that is all.
func (p *Pattern) KnownCorners() (count int, all bool) {
	edges, known := Edges(p.Shape, p.Data.Modes), map[uint64]bool{}
	for _, e := range []*tensor.Entries{p.Entries, p.Witnesses} {
		for c := 0; e != nil && c < e.Len(); c++ {
			if cell := e.Cells.At(c); !math.IsNaN(e.Values[c]) && p.atEnds(cell, edges) {
				known[cellkey.Part(cell, edges)] = true
			}
		}
	}
	return len(known), float64(len(known)) == math.Exp2(float64(len(edges)))
}

// LacksCorners reports whether p has values in fewer than a plan lists, or has lost one of those.
func (p *Pattern) LacksCorners() bool {
	edges := Edges(p.Shape, p.Data.Modes)
	count, all := p.KnownCorners()
	if edges == nil || all {
		return false
	}
	lost := p.Select(func(c int) bool { return math.IsNaN(p.Values[c]) && p.atEnds(p.Cells.At(c), edges) })
	return float64(count) < FewestCorners(edges) || lost.Len() > 0
}

// WithWitnesses returns p without the listed entries, which rise, and with those as its Witnesses.
func (p *Pattern) WithWitnesses(listed []int) *Pattern {
	isWitness := func(c int) bool {
		_, found := slices.BinarySearch(listed, c)
		return found
	}
	rest := *p
	rest.Witnesses = p.Select(isWitness)
	rest.Entries, rest.Data = p.Select(func(c int) bool { return !isWitness(c) }), p.Data.Select(func(c int) bool { return !isWitness(c) })
	rest.Counts, rest.Known = Counts(rest.Entries), p.Known-len(listed)
	return &rest
}
