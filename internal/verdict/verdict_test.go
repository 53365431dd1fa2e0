package verdict

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
)

func TestCompare(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for name, c := range map[string]struct {
		cells int
		pair  func(i int) (predicted, measured float64)
		want  tensor.Status
		err   float64
	}{
		"exact":       {20, func(i int) (float64, float64) { return float64(i) * (1 + 1e-9), float64(i) }, tensor.Exact, 1e-9},
		"nearly":      {20, func(i int) (float64, float64) { return float64(i) * (1 + 1e-7), float64(i) }, tensor.Approximate, 1e-7},
		"huge":        {20, func(i int) (float64, float64) { return 1.1e300 * float64(i), 1e300 * float64(i) }, tensor.Approximate, 0.1},
		"small":       {20, func(i int) (float64, float64) { return 1.1e-290 * float64(i), 1e-290 * float64(i) }, tensor.Approximate, 0.1},
		"one outlier": {20, func(i int) (float64, float64) { v := math.Pow(100, float64(i)); return 1.1 * v, v }, tensor.Approximate, 0.1},
		"too few":     {2, func(i int) (float64, float64) { return float64(i + 1), float64(i + 1) }, tensor.Undetermined, 0},
		"the mean":    {4000, func(int) (float64, float64) { return 100, 100 + rng.NormFloat64() }, tensor.Undetermined, 0.01},
		"a constant":  {4000, func(int) (float64, float64) { return 1e9, 1e9 + rng.NormFloat64() }, tensor.Undetermined, 1e-9},
		"no spread":   {20, func(int) (float64, float64) { return 1 + 0x1p-52, 1 }, tensor.Exact, 0x1p-52},
		"zeros":       {20, func(int) (float64, float64) { return 0, 0 }, tensor.Undetermined, math.NaN()},
		"overflow":    {20, func(i int) (float64, float64) { return math.Inf(1), float64(i) }, tensor.Undetermined, math.NaN()},
	} {
		predicted, measured := []float64{7}, []float64{math.NaN()}
		for i := range c.cells {
			p, m := c.pair(i)
			predicted, measured = append(predicted, p), append(measured, m)
		}
		ev := Compare(predicted, measured)
		if ev.Status != c.want || ev.Cells != c.cells || math.IsNaN(ev.Error) != math.IsNaN(c.err) || math.Abs(ev.Error-c.err) > 0.05*c.err {
			t.Errorf("%s: %+v, want %s with error %g", name, ev, c.want, c.err)
		}
	}
}
