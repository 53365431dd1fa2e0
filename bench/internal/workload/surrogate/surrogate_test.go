package surrogate

import (
	"math"
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
)

func TestValuesAtTheCentre(t *testing.T) {
	want := map[string]float64{
		"borehole": 70.8729, "circuit": 5.31062, "piston": 0.464397, "friedman": 5*math.Sqrt2 + 7.5,
		"corner": math.Pow(1.9225, -7), "hilbert": 1 / 78.5, "diffusion": 0.125, "ackley": 0,
	}
	for _, f := range All() {
		f.side = 3
		got := f.Values(tensor.Cells{Order: len(f.ranges), Index: slices.Repeat([]int32{1}, len(f.ranges))})[0]
		if !(math.Abs(got-want[f.Name]) <= 1e-5*want[f.Name]+1e-14) {
			t.Errorf("%s is %v, want %v", f.Name, got, want[f.Name])
		}
	}
}
