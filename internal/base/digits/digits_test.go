package digits

import (
	"math"
	"testing"
)

func TestStep(t *testing.T) {
	for _, c := range []struct {
		values []float64
		want   float64
	}{
		{[]float64{3.14159, -2.5e-200, 0, math.NaN()}, 1e-5},
		{[]float64{float64(float32(math.Pi)), 0.5}, 0x1p-23},
		{[]float64{3.14159, math.Pi}, 0},
		{[]float64{0.25, 100003, 1.5e9}, 0},
		{nil, 0},
	} {
		if got := Step(c.values); got != c.want {
			t.Errorf("Step(%v) = %g, want %g", c.values, got, c.want)
		}
	}
}
