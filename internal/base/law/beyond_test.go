package law_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/tensordeli/tensordeli/internal/base/law"
)

func TestBeyondAgreesWithIntegrals(t *testing.T) {
	for _, a := range []float64{-9, -2, 0, 1, 3.99, 4, 8, 40, 1e3, 1e8} {
		// The density of the excess u over the limit is proportional to exp(−au − u²/2).
		moment := func(power float64) float64 {
			return quad.Fixed(func(u float64) float64 { return math.Pow(u, power) * math.Exp(-a*u-u*u/2) }, 0, max(-a, 0)+40/max(a, 4), 400, nil, 0)
		}
		excess := moment(1) / moment(0)
		spread := math.Sqrt(moment(2)/moment(0) - excess*excess)
		for sign, above := range map[float64]bool{1: true, -1: false} {
			mean, std := law.Beyond(-sign*3*a, 3, 0, above)
			if !(math.Abs(sign*mean/3/excess-1) < 1e-10 && math.Abs(std/3/spread-1) < 1e-10) {
				t.Errorf("%v deviations out: got %v ± %v, want %v ± %v", a, mean, std, sign*3*excess, 3*spread)
			}
		}
	}
}

func TestBeyondWithoutDoubt(t *testing.T) {
	for _, c := range [][3]float64{{12, 0, 10}, {10, 0, 10}, {7, 0, 7}, {1e300, 1e-300, 10}, {-1e300, 1e-300, -1e300}} {
		if mean, std := law.Beyond(c[0], c[1], 10, false); mean != c[2] || !(std <= c[1]) {
			t.Errorf("%v ± %v below 10: got %v ± %v", c[0], c[1], mean, std)
		}
	}
}
