package surrogate

import (
	"math"
	"testing"
)

func TestSolversMeetKnownCases(t *testing.T) {
	// With rigid webs, each chord of a bay carries the moment at the bay's middle, over the depth of 3 m.
	// Under a load at the tip those moments are 6 and 2 times the load. Virtual work gives the sag.
	const area, load, rigid = 40.0, 300.0, 1e8
	sag, stress := truss([]float64{area, area, area, rigid, rigid, 0, load, 0})
	for name, c := range map[string]struct{ got, want float64 }{
		"truss's sag":      {sag, 2 * 4 * (2*2 + 2.0/3*2/3) * load / (21_000 * area)},
		"truss's stress":   {stress, 2 * load / area},
		"uncooled reactor": {reactor([]float64{365, 300, 9000, 150, 0}), 365 + 150},
		"inert reactor":    {reactor([]float64{335, 360, 9000, 0, 2}), 360 - 25*math.Exp(-1.6)},
		"resonance":        {resonance([]float64{2, 800, 8, 20}), math.Sqrt(2*800) / 8},
	} {
		if !(math.Abs(c.got/c.want-1) <= 1e-4) {
			t.Errorf("%s is %v, want %v", name, c.got, c.want)
		}
	}
}
