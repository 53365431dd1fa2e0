package spectral

import (
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/pattern"
)

// A torus is the array on which the process lives. Its ordered modes come first, and are padded so that their ends
// can meet. A channel is an index of all the others. The modes that are mixed come last: their indices share what
// they show. Those of a longer mode are independent.
type torus struct {
	sides, mixed    []int
	channels, width int // the products of the sides behind the ordered modes, and of those that are mixed
	period, threads int
	// places holds where each cell of the data's array lies, and mirrors the opposite of each step or frequency.
	places, mirrors []int
}

// newTorus returns one that a season of the given period goes round a whole number of times.
func newTorus(p *pattern.Pattern, period, threads int) *torus {
	const padding, longestMixed = 0.05, 256
	t := &torus{channels: 1, width: 1, period: period, threads: threads, places: make([]int, int(p.Shape.Size())), mirrors: []int{0}}
	var plain, mixed []int
	for k, side := range p.Shape {
		switch {
		case slices.Contains(p.Along, k):
			continue
		case side > 1 && side <= longestMixed:
			mixed, t.mixed, t.width = append(mixed, k), append(t.mixed, side), t.width*side
		default:
			plain = append(plain, k)
		}
		t.channels *= side
	}
	for _, k := range slices.Concat(slices.Sorted(slices.Values(p.Along)), plain, mixed) {
		side, stride := p.Shape[k], p.Stride(k)
		if slices.Contains(p.Along, k) {
			side = period * fastLength(1+(side+int(padding*float64(side)+math.Sqrt(float64(side))))/period)
			mirrors := make([]int, 0, len(t.mirrors)*side)
			for _, mirror := range t.mirrors {
				for i := range side {
					mirrors = append(mirrors, mirror*side+(side-i)%side)
				}
			}
			t.sides, t.mirrors = append(t.sides, side), mirrors
		}
		for at := range t.places {
			t.places[at] = t.places[at]*side + at/stride%p.Shape[k]
		}
	}
	return t
}

func (t *torus) size() int { return len(t.mirrors) * t.channels }
