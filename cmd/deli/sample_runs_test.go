package main

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/oracle"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestAModelLosesNothingByItsCoarseLabels(t *testing.T) {
	a, _ := tensor.Continuous("a", tensor.Linear, 0, 1)
	b, _ := tensor.Continuous("b", tensor.Logarithmic, 0.01, 10)
	grid, x, y := subject{shape: tensor.Shape{len(a.Labels), len(b.Labels)}, modes: []tensor.Mode{a, b}}, a.Numbers(), b.Numbers()
	rng, points := rand.New(rand.NewPCG(1, 1)), make([][]float64, 200)
	for i := range points {
		points[i] = []float64{rng.Float64(), 0.01 * math.Pow(1000, rng.Float64())}
	}
	answers := func(m *tensor.Model) (values, stds []float64, failing []bool) {
		s, err := tensor.NewSurrogate(m)
		if err != nil {
			t.Fatal(err)
		}
		values, _ = s.Predict(points)
		stds, _ = s.Std(points)
		failing, _ = s.Failing(points)
		return values, stds, failing
	}
	for name, f := range map[string]func(x, y float64) float64{
		"kink":    func(x, y float64) float64 { return math.Abs(x - 0.5 + 0.05*math.Log(y)) },
		"failing": func(x, y float64) float64 { return math.Sqrt(0.7-x) + y/(1+y) },
	} {
		r, err := deli.Sample(t.Context(), grid.shape, oracle.Func(func(_ context.Context, c []int32) (float64, error) { return f(x[c[0]], y[c[1]]), nil }),
			&deli.SampleSettings{Modes: grid.modes, Budget: 40})
		if err != nil {
			t.Fatal(err)
		}
		want, wantStds, wantFailing := answers(r.Model)
		if err := coarsen(r, grid); err != nil {
			t.Fatal(err)
		}
		got, stds, failing := answers(r.Model)
		t.Log(name, r.Model.Shape(), r.Report.Learners)
		for i, point := range points {
			if !(math.Abs(got[i]-want[i]) <= 1e-6) || !(math.Abs(stds[i]/wantStds[i]-1) <= 0.1) || failing[i] != wantFailing[i] {
				t.Errorf("%s: at %v, %v ± %v (failing: %v) has become %v ± %v (%v)", name, point, want[i], wantStds[i], wantFailing[i], got[i], stds[i], failing[i])
				break
			}
		}
	}
}
