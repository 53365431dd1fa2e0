package deli

import (
	"math"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
)

// onSquare samples a function of two numbers from 0 to 1.
func onSquare(t *testing.T, f func(x, y float64) float64, s SampleSettings) *Result {
	t.Helper()
	mode, err := tensor.Continuous("", tensor.Linear, 0, 1)
	if err != nil {
		t.Fatal(err)
	}
	numbers := mode.Numbers()
	s.Modes = []tensor.Mode{mode, mode}
	return sampled(t, cube(len(numbers), 2), cellwise(func(cell []int32) float64 { return f(numbers[cell[0]], numbers[cell[1]]) }), &s)
}

// Thirty runs at random would come within about 0.01 of the least value.
func TestAGoalIsFoundInFewRuns(t *testing.T) {
	t.Parallel()
	for seed := range uint64(2) {
		r := onSquare(t, func(x, y float64) float64 { return math.Log(1 + (x-0.3)*(x-0.3) + (y-x-0.4)*(y-x-0.4)) }, SampleSettings{Fit: Fit{Seed: seed}, Goal: GoalMin, Budget: 30})
		if best := r.Report.Best.Value; best > 2e-4 {
			t.Errorf("seed %d: the least value is %g", seed, best)
		}
	}
}

// The function rises into the region where it fails, and its greatest value outside is 2.2.
func TestAGoalKeepsOutOfTheFailingRegion(t *testing.T) {
	t.Parallel()
	const seeds = 3
	failed, best := 0, 0.0
	for seed := range uint64(seeds) {
		r := onSquare(t, func(x, y float64) float64 {
			if x+y > 1.2 {
				return math.NaN()
			}
			return x + 2*y
		}, SampleSettings{Fit: Fit{Seed: seed}, Goal: GoalMax, Budget: 30})
		failed, best = failed+r.Report.Failed, best+r.Report.Best.Value/seeds
	}
	if failed > 20*seeds || best < 2.05 {
		t.Errorf("%d runs failed, and the best value is %.3g on average", failed, best)
	}
}

func TestAConstantIsAModelToo(t *testing.T) {
	r := onSquare(t, func(_, _ float64) float64 { return 3 }, SampleSettings{Budget: 15})
	if got, err := r.Model.Predict(tensor.Cells{Order: 2, Index: []int32{3, 7}}); r.Model.Validate() != nil || err != nil || math.Abs(got[0]-3) > 1e-9 {
		t.Errorf("got %v, %v, %v", got, err, r.Model.Validate())
	}
}
