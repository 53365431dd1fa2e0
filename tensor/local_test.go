package tensor_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/testkit/models"
	"github.com/tensordeli/tensordeli/tensor"
)

func truthAt(known models.Known, points [][]float64) (values, stds []float64) {
	for _, point := range points {
		value, std := known.At(point)
		values, stds = append(values, value), append(stds, std)
	}
	return values, stds
}

// meets checks a model at all its cells.
func meets(t *testing.T, what string, m *tensor.Model, known models.Known) {
	t.Helper()
	cells, points := models.Cells(m)
	values, stds := truthAt(known, points)
	got, err := m.Predict(cells)
	deviations, stdErr := m.Std(cells)
	if err != nil || stdErr != nil {
		t.Fatal(what, err, stdErr)
	}
	within(t, what+": the values", got, values, 1e-9)
	within(t, what+": the deviations", deviations, stds, 1e-9)
}

func TestEveryKindOfModelAtItsCellsAndBetween(t *testing.T) {
	for name, known := range models.All() {
		meets(t, name, known.Model, known)
		points := models.Points(600, 3)
		for c := range points {
			if c%5 == 0 {
				points[c][0] = 0.5
			}
			if name == "parts" {
				points[c] = append(points[c], float64(c%3))
			}
		}
		values, stds := truthAt(known, points)
		s := surrogate(t, known.Model)
		within(t, name+" between labels", answers(t, s.Predict, points...), values, 1e-9)
		within(t, name+"'s deviations between labels", answers(t, s.Std, points...), stds, 1e-9)
	}
}

func TestLoadingsBetweenTheirLabels(t *testing.T) {
	times := []float64{0, 1, 2, 3, 4, 5}
	loadings := mat.NewDense(len(times), 2, nil)
	for i, x := range times {
		loadings.SetRow(i, []float64{1 + x, x * x})
	}
	known := models.Parts(listed(times...).Labels, loadings)
	known.Report.SmoothModes = []int{0, 1, 3}
	a, _ := models.Blend().At([]float64{0.3, 7, 1})
	b, _ := models.Polynomial().At([]float64{0.3, 7, 1})
	within(t, "the value", answers(t, surrogate(t, known.Model).Predict, []float64{0.3, 7, 1, 2.5}), []float64{3.5*a + 6.25*b}, 1e-9)
}

func TestAModelOnOtherLabels(t *testing.T) {
	for name, known := range models.All() {
		modes := slices.Clone(known.Modes)
		modes[0], modes[1] = listed(0.1, 0.5, 1.99, 2), interval(tensor.Logarithmic, 2, 90).Coarse()
		moved, err := surrogate(t, known.Model).On(modes)
		if err != nil {
			t.Fatal(name, err)
		}
		meets(t, name, moved, known)
		meets(t, name+" afterwards", known.Model, known)
		point := []float64{0.7, 3, 2, 1}[:len(modes)]
		want, _ := known.At(point)
		within(t, name+" between the new labels", answers(t, surrogate(t, moved).Predict, point), []float64{want}, 1e-9)
		if moved.Modes[0].Interval != "" || moved.Modes[1].Interval != tensor.Logarithmic || (moved.Region == nil) != (known.Region == nil) {
			t.Errorf("%s has the modes %v and the region %v", name, moved.Modes, moved.Region)
		}

		modes[0] = listed(1, 3)
		if moved, err = surrogate(t, known.Model).On(modes); err != nil || !slices.Equal(moved.Unseen[0], []int{1}) {
			t.Errorf("%s beyond its range: %v", name, err)
		}
	}
}

func TestFailingPoints(t *testing.T) {
	points := slices.DeleteFunc(models.Points(600, 4), func(p []float64) bool { return math.Abs(models.Function(p)-4) < 0.3 || p[0] < 0.1 })
	m := models.Failing().Model
	moved, err := surrogate(t, m).On([]tensor.Mode{listed(0.1, 1, 2), m.Modes[1], m.Modes[2]})
	if err != nil {
		t.Fatal(err)
	}
	// A region need not depend on every mode.
	blind := models.Polynomial().Model
	blind.Region = tabulated([]tensor.Mode{blind.Modes[0], listed(1), listed(1)}, []float64{0.5}, []function{same, one, one})
	for name, c := range map[string]struct {
		model *tensor.Model
		fails func([]float64) bool
	}{
		"a process":    {m, func(p []float64) bool { return models.Function(p) > 4 }},
		"other labels": {moved, func(p []float64) bool { return models.Function(p) > 4 }},
		"one mode":     {blind, func(p []float64) bool { return p[0] < 1 }},
		"no region":    {models.Blend().Model, func([]float64) bool { return false }},
	} {
		failing, err := surrogate(t, c.model).Failing(points)
		if err != nil || !slices.EqualFunc(failing, points, func(got bool, p []float64) bool { return got == c.fails(p) }) {
			t.Errorf("%s: %v, %v", name, failing[:min(len(failing), 10)], err)
		}
	}
}

// byQuadrature returns the mean, the deviation, and the first-order and total indices of the values on a product rule.
func byQuadrature(t *testing.T, m *tensor.Model, nodes, shares [][]float64) []float64 {
	t.Helper()
	points, weights := [][]float64{nil}, []float64{1}
	for k := range nodes {
		var longer [][]float64
		var products []float64
		for c, point := range points {
			for j, x := range nodes[k] {
				longer, products = append(longer, append(slices.Clone(point), x)), append(products, weights[c]*shares[k][j])
			}
		}
		points, weights = longer, products
	}
	values := answers(t, surrogate(t, m).Predict, points...)
	mean := floats.Dot(values, weights)
	// explained is the variance of the means of the groups that have one key.
	explained := func(key func(p []float64) [4]float64) (variance float64) {
		groups := map[[4]float64][2]float64{}
		for c, p := range points {
			g := groups[key(p)]
			groups[key(p)] = [2]float64{g[0] + weights[c]*(values[c]-mean), g[1] + weights[c]}
		}
		for _, g := range groups {
			variance += g[0] * g[0] / g[1]
		}
		return variance
	}
	without := func(k int) float64 {
		return explained(func(p []float64) (key [4]float64) {
			if copy(key[:], p); k >= 0 {
				key[k] = 0
			}
			return key
		})
	}
	variance, first, total := without(-1), []float64{}, []float64{}
	for k := range nodes {
		first, total = append(first, explained(func(p []float64) [4]float64 { return [4]float64{p[k]} })/variance), append(total, 1-without(k)/variance)
	}
	return slices.Concat([]float64{mean, math.Sqrt(variance)}, first, total)
}

func figures(s *tensor.Sensitivity) []float64 {
	return slices.Concat([]float64{s.Mean, s.Std}, s.FirstOrder, s.Total)
}

func TestSensitivityOfTheWholeModel(t *testing.T) {
	const count = 40
	xs, ys, shares, thirds := make([]float64, count), make([]float64, count), make([]float64, count), []float64{1. / 3, 1. / 3, 1. / 3}
	quad.Legendre{}.FixedLocations(xs, shares, 0, 1)
	for j, u := range xs {
		xs[j], ys[j] = 2*u, math.Pow(100, u)
	}
	nodes, weights := [][]float64{xs, ys, {0, 1, 2}, {0, 1, 2}}, [][]float64{shares, shares, thirds, thirds}
	all := models.All()
	all["interpolant"] = models.Interpolant(300)
	if size := floats.Norm(all["interpolant"].Local.Term.Process.Coefficients, 2); size < 1e7 {
		t.Fatalf("coefficients of %g are no test of rounding", size)
	}
	for name, known := range all {
		order := len(known.Factors)
		within(t, name, figures(sensitivityOf(t, known.Model)), byQuadrature(t, known.Model, nodes[:order], weights[:order]), 1e-5)
	}

	outputs := all["parts"].Model
	outputs.Report.Variables = []tensor.Variable{{Label: "lift"}, {Label: "drag"}, {Label: "both"}}
	for i, v := range sensitivityOf(t, outputs).Variables {
		nodes[3], weights[3] = []float64{float64(i)}, []float64{1}
		within(t, v.Label, figures(v.Sensitivity), byQuadrature(t, outputs, nodes, weights), 1e-5)
		within(t, "the effect of the outputs' mode", v.MainEffects[3], []float64{0, 0, 0}, 0)
	}

	listed := models.Blend()
	listed.Modes[0].Interval, listed.Modes[1].Interval = "", ""
	s := sensitivityOf(t, listed.Model)
	even := func(n int) []float64 { return slices.Repeat([]float64{1 / float64(n)}, n) }
	within(t, "lists of labels", figures(s),
		byQuadrature(t, listed.Model, [][]float64{listed.Modes[0].Numbers(), listed.Modes[1].Numbers(), {0, 1, 2}}, [][]float64{even(9), even(7), thirds}), 1e-10)
	_, points := models.Cells(listed.Model)
	values, _ := truthAt(listed, points)
	within(t, "a main effect", s.MainEffects[0][:1], []float64{floats.Sum(values[:21])/21 - s.Mean}, 1e-10)
}

func TestTheLowRankModelHasItsOwnErrors(t *testing.T) {
	whole := models.Blend()
	low := whole.LowRank()
	meets(t, "the components", low, models.Polynomial())
	meets(t, "the whole model afterwards", whole.Model, whole)
	r := low.Report
	within(t, "four times the error", []float64{*r.HoldoutError, *r.HoldoutRMSE, *r.HoldoutR2}, []float64{0.08, 0.24, 1 - 16*0.0016}, 1e-12)
	whole.Report.LowRankError = new(0.6)
	if r.Status != tensor.Approximate || whole.LowRank().Report.Status != tensor.Undetermined {
		t.Errorf("the verdicts are %s and, for components that explain nothing, %s", r.Status, whole.LowRank().Report.Status)
	}
}
