package skeleton

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/tensor"
)

// checks are the columns of Hamming's code. A further mode is at its high end where an odd number of the free
// modes with its bit are. Four free modes then leave no corner of three further ones more than one edge from a listed one.
var checks = [...]int{7, 3, 5, 6, 3, 5, 6}

// checked is the number of bits in those, and so of the further modes that one use of them serves.
const checked = 3

// corners are those that a plan lists: each choice of ends in the free modes. The ends in the further ones follow.
type corners struct{ free, further []int }

func (c corners) count() int {
	if c.free == nil {
		return 0
	}
	return 1 << len(c.free)
}

// affordableCorners returns at most so many. If all edges fit, so do as many short modes as have room: a
// peak may show at one end of such a mode alone. Otherwise it is a fraction, spread evenly among the rest.
func affordableCorners(shape tensor.Shape, most float64) corners {
	edges, room := pattern.Edges(shape, nil), math.Ilogb(max(most, 1))
	if edges == nil || most < pattern.FewestCorners(edges) {
		return corners{}
	}
	if room < len(edges) {
		free := min(room, len(checks))
		return corners{edges[:free], edges[free:]}
	}
	for _, k := range LongModes(shape) {
		if !slices.Contains(edges, k) && len(edges) < room {
			edges = append(edges, k)
		}
	}
	return corners{free: edges}
}

// unlisted returns a cell in each corner, with any indices in the other modes, unless it has been listed.
func (c corners) unlisted(listed *source.Source, rng *rand.Rand) tensor.Cells {
	shape, number := listed.Shape(), uint(0)
	parities := c.parities(len(shape), rng)
	return listed.Draw(c.count(), c.count(), func(cell []int32, _ int) {
		for k, side := range shape {
			if parities[k] == 0 {
				cell[k] = int32(rng.IntN(side))
			} else {
				cell[k] = int32(bits.OnesCount(number&parities[k]) % 2 * (side - 1))
			}
		}
		number++
	})
}

// parities returns for each mode the bits of a corner's number whose parity gives its end, or 0.
func (c corners) parities(order int, rng *rand.Rand) []uint {
	parities := make([]uint, order)
	for bit, k := range c.free {
		parities[k] = 1 << bit
	}
	for modes := range slices.Chunk(c.further, checked) {
		for bit, column := range rng.Perm(len(c.free)) {
			for place, k := range modes {
				parities[k] |= uint(checks[column]>>place&1) << bit
			}
		}
	}
	return parities
}
