package tensor_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
)

type function = func(float64) float64

func one(float64) float64    { return 1 }
func same(x float64) float64 { return x }

func interval(kind tensor.Interval, low, high float64) tensor.Mode {
	mode, _ := tensor.Continuous("", kind, low, high)
	return mode
}

func listed(numbers ...float64) (mode tensor.Mode) {
	for _, x := range numbers {
		mode.Labels = append(mode.Labels, strconv.FormatFloat(x, 'g', -1, 64))
	}
	return mode
}

func spaced(n int, first, last float64) tensor.Mode {
	return listed(floats.Span(make([]float64, n), first, last)...)
}

// tabulated returns the model whose component l is weights[l] · Πₖ components[l][k].
// A mode without numbers gives its functions indices.
func tabulated(modes []tensor.Mode, weights []float64, components ...[]function) *tensor.Model {
	m := &tensor.Model{CP: tensor.CP{Weights: weights}, Modes: modes}
	for k, mode := range modes {
		f, numbers := mat.NewDense(len(mode.Labels), len(weights), nil), mode.Numbers()
		f.Apply(func(i, l int, _ float64) float64 {
			if numbers == nil {
				return components[l][k](float64(i))
			}
			return components[l][k](numbers[i])
		}, f)
		m.Factors = append(m.Factors, f)
	}
	return m
}

// ishigami is sin x + 7 sin²y + 0.1 z⁴ sin x.
func ishigami(mode tensor.Mode) *tensor.Model {
	m := tabulated([]tensor.Mode{mode, mode, mode}, []float64{1, 7},
		[]function{math.Sin, one, func(z float64) float64 { return 1 + 0.1*z*z*z*z }},
		[]function{one, func(y float64) float64 { return math.Sin(y) * math.Sin(y) }, one})
	m.Report.SmoothModes = []int{0, 1, 2}
	return m
}

func surrogate(t *testing.T, m *tensor.Model) *tensor.Surrogate {
	t.Helper()
	s, err := tensor.NewSurrogate(m)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func within(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= tolerance || math.IsNaN(a) && math.IsNaN(b) }) {
		t.Errorf("%s: got %v, want %v", what, got[:min(len(got), 10)], want[:min(len(want), 10)])
	}
}

func answers(t *testing.T, ask func([][]float64) ([]float64, error), points ...[]float64) []float64 {
	t.Helper()
	values, err := ask(points)
	if err != nil {
		t.Fatal(err)
	}
	return values
}

func TestPredictionBetweenLabels(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	shuffled := spaced(32, -math.Pi, math.Pi)
	rng.Shuffle(32, func(i, j int) { shuffled.Labels[i], shuffled.Labels[j] = shuffled.Labels[j], shuffled.Labels[i] })
	var points [][]float64
	var want []float64
	for i := range 600 {
		x, y, z := math.Pi*(2*rng.Float64()-1), math.Pi*(2*rng.Float64()-1), math.Pi*(2*rng.Float64()-1)
		if i%3 == 0 {
			y = math.Pi // a label
		}
		points, want = append(points, []float64{x, y, z}), append(want, math.Sin(x)+7*math.Sin(y)*math.Sin(y)+0.1*z*z*z*z*math.Sin(x))
	}
	for name, mode := range map[string]tensor.Mode{
		"interval": interval(tensor.Linear, -math.Pi, math.Pi), "falling": spaced(32, math.Pi, -math.Pi), "shuffled": shuffled,
	} {
		within(t, name, answers(t, surrogate(t, ishigami(mode)).Predict, points...), want, 1e-8)
	}
}

func TestASurrogateAtCellsIsItsModel(t *testing.T) {
	m, cells := uncertain()
	var points [][]float64
	for c := range cells.Len() {
		points = append(points, nil)
		for _, i := range cells.At(c) {
			points[c] = append(points[c], float64(i))
		}
	}
	values, _ := m.Predict(cells)
	within(t, "values", answers(t, surrogate(t, m).Predict, points...), values, 0)
	within(t, "deviations", answers(t, surrogate(t, m).Std, points...), stdOf(t, m, cells), 0)
}

func TestPointsThatAreRefusedOrUnknown(t *testing.T) {
	m := tabulated([]tensor.Mode{listed(0, 1, 2, 3, 4, 5, 6.33333333333), listed(10, 20), {Labels: []string{"a", "b"}}}, []float64{1}, []function{same, one, one})
	m.Report.SmoothModes, m.Unseen = []int{0, 2}, [][]int{{0, 3}}
	m.Factors[0].Set(0, 0, 99)
	m.Factors[0].Set(3, 0, 99)
	s, nan := surrogate(t, m), math.NaN()
	for x, want := range map[float64]float64{-1e-13: nan, 0: nan, 0.5: nan, 1: 1, 2.5: 2.5, 3: nan, 3.5: 3.5, 19.0 / 3: 6.33333333333} {
		within(t, "beside unseen indices", answers(t, s.Predict, []float64{x, 10, 1}, []float64{1.5, 20, 0}), []float64{want, 1.5}, 1e-12)
	}
	for _, c := range []struct {
		point []float64
		want  string
	}{
		{[]float64{6.334, 10, 0}, "out of range"}, {[]float64{-1e-9, 10, 0}, "out of range"}, {[]float64{nan, 10, 0}, "out of range"},
		{[]float64{math.Inf(1), 10, 0}, "out of range"}, {[]float64{1, 15, 0}, "`Smooth`"}, {[]float64{1, 10, 0.5}, "takes an index"},
		{[]float64{1, 10, 2}, "takes an index"}, {[]float64{1, 10}, "2 coordinates"},
	} {
		if _, err := s.Predict([][]float64{{1, 10, 0}, c.point}); err == nil || !strings.Contains(err.Error(), c.want) || !strings.HasPrefix(err.Error(), "point 1") {
			t.Errorf("%v: got %v, want %q", c.point, err, c.want)
		}
	}
	if _, err := s.Std(nil); !errors.Is(err, tensor.ErrNoVariance) {
		t.Errorf("without a variance: %v", err)
	}
}

// The value is 2xy. Two draws move x's factor by ±x⁹/100, which no curve through that factor shows.
func TestStdBetweenLabels(t *testing.T) {
	modes := []tensor.Mode{interval(tensor.Linear, 1, 2), interval(tensor.Logarithmic, 1, 100)}
	m := tabulated(modes, []float64{2}, []function{same, same})
	m.Variance = &tensor.Variance{Noise: [][]float64{modes[0].Numbers(), nil}, Units: [][]float64{nil, slices.Repeat([]float64{0.1}, len(modes[1].Labels))}}
	for _, sign := range []float64{1, -1} {
		moved := tabulated(modes, []float64{1}, []function{func(x float64) float64 { return sign * math.Pow(x, 9) / 100 }, one})
		m.Variance.Draws = append(m.Variance.Draws, []*mat.Dense{moved.Factors[0], nil})
	}
	s := surrogate(t, m)
	for _, p := range [][]float64{{1.234, 56.7}, {1, 3}, {1.9, 100}} {
		within(t, "the deviation", answers(t, s.Std, p, []float64{2, 1})[:1], []float64{math.Hypot(0.1*p[0], 2*math.Pow(p[0], 9)/100*p[1])}, 1e-9)
	}
}

func TestStdShowsWhereAStepMayLie(t *testing.T) {
	m := tabulated([]tensor.Mode{spaced(20, 0, 19), listed(1, 2)}, []float64{3}, []function{func(x float64) float64 { return math.Floor(x / 10) }, same})
	m.Report.SmoothModes, m.Variance = []int{0}, &tensor.Variance{Noise: [][]float64{nil, {0, 0}}}
	std := answers(t, surrogate(t, m).Std, []float64{9.5, 2}, []float64{9, 2}, []float64{3.5, 2})
	if std[0] < 1.5 || std[0] > 6 || std[1] != 0 || std[2] != 0 { // The true miss at the step is 3.
		t.Errorf("at the step, at a label and on the flat: %v", std)
	}
}
