package spectral

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestATransformIsTheSumThatDefinesIt(t *testing.T) {
	const channels = 3
	rng := rand.New(rand.NewPCG(1, 2))
	for _, sides := range [][]int{{1, 8}, {12, 1}, {14, 9}, {5, 32}} {
		x := make([]complex128, sides[0]*sides[1]*channels)
		for at := range x {
			x[at] = complex(rng.NormFloat64(), rng.NormFloat64())
		}
		for f, got := range newFourier(sides, len(x), 2).transform(slices.Clone(x)) {
			var want complex128
			for at := f % channels; at < len(x); at += channels {
				a, b := at/channels, f/channels
				turns := float64(a/sides[1]*(b/sides[1]))/float64(sides[0]) + float64(a%sides[1]*(b%sides[1]))/float64(sides[1])
				want += x[at] * cmplx.Rect(1, -2*math.Pi*turns)
			}
			if cmplx.Abs(got-want) > 1e-10 {
				t.Fatalf("%v: got %v at %d, want %v", sides, got, f, want)
			}
		}
	}
}
