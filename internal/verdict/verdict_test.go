package verdict

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestJudge(t *testing.T) {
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
		"zeros":       {20, func(int) (float64, float64) { return 0, 0 }, tensor.Undetermined, math.NaN()},
		"overflow":    {20, func(i int) (float64, float64) { return math.Inf(1), float64(i) }, tensor.Undetermined, math.NaN()},
	} {
		predicted, measured := []float64{7}, []float64{math.NaN()}
		for i := range c.cells {
			p, m := c.pair(i)
			predicted, measured = append(predicted, p), append(measured, m)
		}
		ev := Judge(predicted, measured)
		if ev.Status != c.want || ev.Cells != c.cells || math.IsNaN(ev.Error) != math.IsNaN(c.err) || math.Abs(ev.Error-c.err) > 0.05*c.err {
			t.Errorf("%s: %+v, want %s with error %g", name, ev, c.want, c.err)
		}
	}
}

func TestErrorOverManyRuns(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{40, 40, 40}, Rank: 2, Seed: 1, Noise: 0.1})
	if got := Error(&truth.CP, truth.Entries(planted.Cells(truth.Shape(), 50000, 1)), 0); math.Abs(got-0.1) > 0.005 {
		t.Errorf("error %g at 10%% noise", got)
	}
}

func TestCancelling(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{10, 10, 10}, Rank: 2, Seed: 1})
	if warnings, err := Cancelling(truth.Normalized()); err != nil || len(warnings) > 0 {
		t.Errorf("a sound model: %v, %v", warnings, err)
	}
	for _, f := range truth.Factors {
		second := f.ColView(1).(*mat.VecDense)
		second.ScaleVec(0.05, second)
		second.SubVec(second, f.ColView(0))
	}
	if warnings, err := Cancelling(truth.Normalized()); err != nil || len(warnings) != 1 {
		t.Errorf("two opposite components: %v, %v", warnings, err)
	}
}
