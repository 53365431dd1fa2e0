package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/internal/base/local"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// entriesOf returns f at random cells, whose indices it gets as numbers from 0 to 1.
func entriesOf(shape tensor.Shape, count int, seed uint64, f func(x []float64) float64) *tensor.Entries {
	e, x := &tensor.Entries{Shape: shape, Cells: planted.Cells(shape, count, seed)}, make([]float64, len(shape))
	for c := range e.Cells.Len() {
		for k, i := range e.Cells.At(c) {
			x[k] = float64(i) / float64(shape[k]-1)
		}
		e.Values = append(e.Values, f(x))
	}
	return e
}

// errorOf returns that of a fit to count entries of f plus noise, with all modes smooth, at other cells.
func errorOf(t *testing.T, shape tensor.Shape, count int, seed uint64, noise float64, f func(x []float64) float64) float64 {
	t.Helper()
	rng, o := rand.New(rand.NewPCG(seed, 1)), fit.Options{}
	for k := range shape {
		o.Smooth = append(o.Smooth, k)
	}
	e := entriesOf(shape, count, seed, func(x []float64) float64 { return f(x) + noise*rng.NormFloat64() })
	post, err := New(o).Fit(t.Context(), learner.Task{Pattern: pattern.New(e, o.Smooth)})
	if err != nil {
		t.Fatal(err)
	}
	rms, err := miss(post, entriesOf(shape, 1000, 99, f))
	if err != nil {
		t.Fatal(err)
	}
	return rms
}

func TestTheGradientIsThatOfTheCost(t *testing.T) {
	e := entriesOf(tensor.Shape{1000, 7, 5, 30}, 60, 1, func(x []float64) float64 { return math.Sin(3*x[0]+x[1]) + x[2]*x[3] })
	l := &Learner{o: fit.Options{Smooth: []int{0}}, theta: start(4, longRate)}
	l.modes = newModes(pattern.New(e, l.o.Smooth), l.o)
	l.modes[2].kind, l.modes[2].points, l.theta = names, len(l.theta), append(l.theta, make([]float64, 5*width)...)
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range l.theta {
		l.theta[i] += rng.NormFloat64() / 2
	}
	s, gradient, scratch := l.search(e, 2, 30), make([]float64, len(l.theta)), make([]float64, len(l.theta))
	s.cost(gradient, l.theta)
	for i, got := range gradient {
		const step = 1e-5
		up, down := slices.Clone(l.theta), slices.Clone(l.theta)
		up[i], down[i] = up[i]+step, down[i]-step
		if want := (s.cost(scratch, up) - s.cost(scratch, down)) / (2 * step); math.Abs(got-want) > 1e-5*(1+math.Abs(want)) {
			t.Errorf("parameter %d: %g, but the difference gives %g", i, got, want)
		}
	}
}

// The function varies by 0.7.
func TestThreeParametersAreFoundAmongSixtyFour(t *testing.T) {
	for seed := range uint64(2) {
		if e := errorOf(t, slices.Repeat(tensor.Shape{500}, 64), 120, seed, 0, func(x []float64) float64 { return math.Sin(3*x[5]+2*x[40]) + x[63]*x[63] }); !(e < 0.02) {
			t.Errorf("seed %d: off by %.2g", seed, e)
		}
	}
}

func TestTenPeriodsAreNotTakenForNoise(t *testing.T) {
	for seed := range uint64(3) {
		if e := errorOf(t, tensor.Shape{1000, 1000}, 200, seed, 0, func(x []float64) float64 { return math.Sin(20*math.Pi*x[0]) * (1 + x[1]) }); !(e < 0.05) {
			t.Errorf("seed %d: off by %.2g", seed, e)
		}
	}
}

// Four times the entries halve what the noise leaves in the model, though no more of them become anchors.
func TestEntriesBeyondTheAnchorsStillCount(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds in pure Go")
	}
	f := func(x []float64) float64 { return math.Sin(4*x[0]+3*x[1]) + math.Cos(5*x[1]*x[2]) }
	shape := tensor.Shape{1000, 1000, 1000}
	if few, many := errorOf(t, shape, local.MostAnchors, 1, 0.1, f), errorOf(t, shape, 4*local.MostAnchors, 1, 0.1, f); !(many < 0.75*few) {
		t.Errorf("off by %.2g, and with four times the entries by %.2g", few, many)
	}
}
