package gp

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
)

// Values of 1 and −1 are an eigenvector of the covariance of two rows, so both have closed forms.
func TestTwoRowsHaveTheirClosedForm(t *testing.T) {
	// The rows are 1/√5 length scales apart, where Matérn's correlation is 7/3e. At twice that it is 13/3e².
	near, far := 7/(3*math.E), 13/(3*math.E*math.E)
	k, x, z := kernel{0.1, []float64{0.2, 0.1}}, [][]float64{{0, 0}, {2, 2}}, []float64{1, -1}
	got, err := k.mean(x, z, [][]float64{{0, 0}, {1, 1}, {-2, -2}})
	if want := []float64{(1 - near) / (1.1 - near), 0, (near - far) / (1.1 - near)}; err != nil || !floats.EqualApprox(got, want, 1e-13) {
		t.Errorf("the means are %v and %v, want %v", got, err, want)
	}
	if got, want := k.cost(x, z, make([]float64, 3)), math.Log(2/(1.1-near))+math.Log(1.21-near*near)/2; math.Abs(got-want) > 1e-13 {
		t.Errorf("the cost is %v, want %v", got, want)
	}
}

// wave draws rows of three columns in unlike units, of which the last does not matter.
func wave(rng *rand.Rand, count int, noise float64) (x [][]float64, y []float64) {
	for range count {
		a, b := rng.Float64(), rng.Float64()
		x, y = append(x, []float64{a, 1000 * b, rng.Float64()}), append(y, 5+math.Sin(4*a)*b+noise*rng.NormFloat64())
	}
	return x, y
}

func TestGradientIsThatOfTheCost(t *testing.T) {
	x, y := wave(rand.New(rand.NewPCG(1, 1)), 30, 0.1)
	cost := func(logs, gradient []float64) float64 {
		return kernel{math.Exp(logs[0]), []float64{math.Exp(logs[1]), math.Exp(logs[2]), math.Exp(logs[3])}}.cost(x, y, gradient)
	}
	logs, got := []float64{-4, 0.5, -7, -1}, make([]float64, 4)
	cost(logs, got)
	want := fd.Gradient(nil, func(logs []float64) float64 { return cost(logs, slices.Clone(got)) }, logs, &fd.Settings{Formula: fd.Central})
	if !floats.EqualApprox(got, want, 1e-5) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestScalesAndNoiseAreLearnt(t *testing.T) {
	for seed, c := range []struct {
		rows        int
		noise, most float64
	}{{60, 0, 0.005}, {150, 0.1, 0.05}, {blockRows + 20, 0.1, 0.03}} {
		rng := rand.New(rand.NewPCG(uint64(seed), 2))
		x, y := wave(rng, c.rows, c.noise)
		points, truth := wave(rng, 400, 0)
		got, err := Predict(x, y, points)
		if err != nil {
			t.Fatal(err)
		}
		if miss := floats.Distance(got, truth, 2) / 20; !(miss <= c.most) {
			t.Errorf("%d rows with a noise of %v miss by %v", c.rows, c.noise, miss)
		}
	}
}
