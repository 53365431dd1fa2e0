package spectral

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"
)

func TestATransformIsTheSumThatDefinesIt(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, shape := range [][]int{{1, 8, 1}, {12, 1, 3}, {14, 9, 3}, {5, 32, 3}, {53, 2, 1}, {120, 1, 37}} {
		sides, channels := shape[:2], shape[2]
		x := make([]complex128, sides[0]*sides[1]*channels)
		given, result := newPlanes(len(x)), newPlanes(len(x))
		for at := range x {
			given[0][at], given[1][at] = float32(rng.NormFloat64()), float32(rng.NormFloat64())
			x[at] = complex128(complex(given[0][at], given[1][at]))
		}
		newFourier(sides, 2).transform(result, given)
		for f := range x {
			got := complex128(complex(result[0][f], result[1][f]))
			var want complex128
			for at := f % channels; at < len(x); at += channels {
				a, b := at/channels, f/channels
				turns := float64(a/sides[1]*(b/sides[1]))/float64(sides[0]) + float64(a%sides[1]*(b%sides[1]))/float64(sides[1])
				want += x[at] * cmplx.Rect(1, -2*math.Pi*turns)
			}
			if cmplx.Abs(got-want) > 1e-4 {
				t.Fatalf("%v: got %v at %d, want %v", sides, got, f, want)
			}
		}
	}
}
