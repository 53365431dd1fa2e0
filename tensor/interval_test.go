package tensor_test

import (
	"math"
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
)

// The inner points are the roots of the slope of Legendre's P₂₄.
func TestContinuousHasEvenStepsAndLobattoPoints(t *testing.T) {
	slope := func(x float64) float64 {
		before, p := 1.0, x
		for j := 2.0; j <= 24; j++ {
			before, p = p, ((2*j-1)*x*p-(j-1)*before)/j
		}
		return 24 * (before - x*p) / (1 - x*x)
	}
	for _, c := range []struct {
		kind      tensor.Interval
		low, high float64
		scale     func(float64) float64
	}{
		{tensor.Linear, -math.Pi, math.Pi, func(x float64) float64 { return x }},
		{tensor.Linear, 1e6, 1e6 + 1, func(x float64) float64 { return x }},
		{tensor.Logarithmic, 1e-9, 50, math.Log},
	} {
		mode, err := tensor.Continuous("x", c.kind, c.low, c.high)
		x, all := mode.Coarse().Numbers(), mode.Numbers()
		for i := range 1001 {
			if !slices.ContainsFunc(all, func(at float64) bool {
				return math.Abs((c.scale(at)-c.scale(c.low))/(c.scale(c.high)-c.scale(c.low))-float64(i)/1000) < 1e-9
			}) {
				t.Fatalf("%v: step %d is no label", c, i)
			}
		}
		if err != nil || len(x) != 25 || x[0] != c.low || x[24] != c.high || mode.Interval != c.kind || slices.ContainsFunc(x, func(at float64) bool { return !slices.Contains(all, at) }) {
			t.Fatalf("%v: got %v, %v", c, x, err)
		}
		for i := 1; i < 24; i++ {
			at := 2*(c.scale(x[i])-c.scale(c.low))/(c.scale(c.high)-c.scale(c.low)) - 1
			if x[i] <= x[i-1] || slope(at-1e-9)*slope(at+1e-9) >= 0 {
				t.Errorf("%v: %v is no root", c, x[i])
			}
		}
	}
}

func TestAnIntervalNeedsNumbers(t *testing.T) {
	for _, mode := range []tensor.Mode{
		{Interval: tensor.Linear}, {Interval: "cubic", Labels: []string{"1", "2"}}, {Interval: tensor.Linear, Labels: []string{"1", "b"}},
		{Interval: tensor.Linear, Labels: []string{"1", "1.0"}}, {Interval: tensor.Logarithmic, Labels: []string{"0", "1"}},
	} {
		if (&tensor.Entries{Shape: tensor.Shape{2, 2}, Modes: []tensor.Mode{{}, mode}}).Validate() == nil {
			t.Errorf("%v passed", mode)
		}
	}
}
