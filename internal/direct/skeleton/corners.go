package skeleton

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/tensor"
)

// affordableCorners returns the modes whose ends make at most so many corners, and their number. Those
// are all edges or none, and then as many short modes as fit: a peak may show at one end of such a mode alone.
func affordableCorners(shape tensor.Shape, most float64) (modes []int, count float64) {
	modes = pattern.Edges(shape, nil)
	if count = math.Exp2(float64(len(modes))); modes == nil || count > most {
		return nil, 0
	}
	for _, k := range LongModes(shape) {
		if !slices.Contains(modes, k) && 2*count <= most {
			modes, count = append(modes, k), 2*count
		}
	}
	return modes, count
}

// newCorners returns a cell in each corner of some modes, with any indices in the others, unless it has been listed.
func newCorners(listed *source.Source, modes []int, rng *rand.Rand) tensor.Cells {
	shape, count, number := listed.Shape(), 1<<len(modes), 0
	return listed.Draw(count, count, func(cell []int32, _ int) {
		for k, side := range shape {
			if bit := slices.Index(modes, k); bit >= 0 {
				cell[k] = int32((number >> bit & 1) * (side - 1))
			} else {
				cell[k] = int32(rng.IntN(side))
			}
		}
		number++
	})
}
