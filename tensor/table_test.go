package tensor_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"

	"github.com/tensordeli/tensordeli/internal/base/local"
	"github.com/tensordeli/tensordeli/internal/testkit/models"
	"github.com/tensordeli/tensordeli/tensor"
)

func withoutClosedForm() map[string]models.Known {
	return map[string]models.Known{"table": models.Table(), "confined table": models.Confined(models.Table()), "confined blend": models.Confined(models.Blend())}
}

func TestTablesDomainsBoundsAndLimits(t *testing.T) {
	for name, known := range withoutClosedForm() {
		meets(t, name, known.Model, known)
		_, points := models.Cells(known.Model)
		points = append(points, models.Points(600, 3)...)
		values, stds := truthAt(known, points)
		s := surrogate(t, known.Model)
		within(t, name+" at points", answers(t, s.Predict, points...), values, 1e-9)
		within(t, name+"'s deviations at points", answers(t, s.Std, points...), stds, 1e-9)

		moved, err := s.On([]tensor.Mode{listed(0.1, 1.6, 0.5, 1.5, 2), listed(5, 6, 100), known.Modes[2]})
		if err != nil {
			t.Fatal(name, err)
		}
		meets(t, name+" on other labels", moved, known)
		meets(t, name+" afterwards", known.Model, known)
	}
}

func TestTheComponentsKeepToDomainBoundsAndLimits(t *testing.T) {
	known := models.Confined(models.Polynomial())
	known.Local = models.Table().Local
	meets(t, "the components", known.LowRank(), known)
}

func TestALimitHoldsWithoutVariances(t *testing.T) {
	m := tabulated([]tensor.Mode{listed(5, 15), listed(1)}, []float64{1}, []function{same, one})
	m.Limits = []tensor.Limit{{Cell: []int32{1, 0}, Value: 10}, {Cell: []int32{0, 0}, Value: 10}, {Cell: []int32{1, 0}, Value: 12}}
	within(t, "the values", answers(t, surrogate(t, m).Predict, []float64{5, 1}, []float64{15, 1}), []float64{5, 10}, 0)
}

func TestModelsWithFaultyCells(t *testing.T) {
	for want, damage := range map[string]func(m *tensor.Model){
		"188 values":        func(m *tensor.Model) { m.Local.Table.Values = m.Local.Table.Values[1:] },
		"at cell [0 1 1]":   func(m *tensor.Model) { m.Local.Table.Stds[4] = -1 },
		"NaN ±":             func(m *tensor.Model) { m.Local.Table.Values[0] = math.NaN() },
		"neither a process": func(m *tensor.Model) { m.Local.Term = models.Blend().Local.Term },
		"the domain":        func(m *tensor.Model) { m.Domain.Shape = tensor.Shape{9, 3, 1} },
		"lower one first":   func(m *tensor.Model) { m.Bounds[0].High = 0 },
		"do not overlap":    func(m *tensor.Model) { m.Bounds[1].High = 0 },
		"variable 3":        func(m *tensor.Model) { m.Bounds[1].Variable = new(3) },
		"cell of 3 indices": func(m *tensor.Model) { m.Limits[0].Cell = nil },
		"index 9":           func(m *tensor.Model) { m.Limits[0].Cell[0] = 9 },
	} {
		m := models.Confined(models.Table()).Model
		damage(m)
		if err := m.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		cells, _ := models.Cells(m)
		_, _ = m.Std(cells) // It may answer, and must not panic.
	}
}

func TestATimeBetweenTwoLabels(t *testing.T) {
	days, nan := []float64{1, 2, 3, 5, 9, 10, 20, 21}, math.NaN()
	dates := tensor.Mode{Labels: strings.Fields("20240101 20240102 20240103 20240105 20240109 20240110 20240120 20240121")}
	ofDay := func(i float64) float64 { return days[int(i)] }
	lowRank := tabulated([]tensor.Mode{dates, listed(1)}, []float64{1}, []function{ofDay, one})
	lowRank.Report.SmoothModes, lowRank.Unseen = []int{0}, [][]int{{3, 7}}
	lowRank.Factors[0].Set(3, 0, 99)
	table := *lowRank
	table.Local = &tensor.Local{Table: &local.Table{Shape: []int{8, 1}, Values: []float64{1, 2, 3, nan, 9, 10, 20, nan}, Stds: make([]float64, 8)}}
	times := dates.Times()
	for _, m := range []*tensor.Model{lowRank, &table} {
		s := surrogate(t, m)
		for day, want := range map[float64]float64{1: 1, 1 + 1e-12: 1, 1.5: 1.5, 4: 4, 5: nan, 8: 8, 12.5: 12.5, 20: 20, 20.5: nan} {
			within(t, "a line in time", answers(t, s.Predict, []float64{tensor.IndexAt(times, times[0]+86400*(day-1)), 1}), []float64{want}, 1e-9)
		}
		fixed, err := s.SensitivityUnder(map[int]tensor.Input{0: {Law: tensor.Fixed, A: 5.25}})
		if err != nil || math.Abs(fixed.Mean-12.5) > 1e-9 || len(s.Domain(0)) != 6 || s.Check(0, 7.5) == nil {
			t.Errorf("got %+v, %v and the domain %v", fixed, err, s.Domain(0))
		}
	}
	lowRank.Report.SmoothModes = nil
	if err := surrogate(t, lowRank).Check(0, 1.5); err == nil || !strings.Contains(err.Error(), "`Smooth`") {
		t.Errorf("a mode that is not smooth gives %v", err)
	}
}

func TestSensitivityOfATable(t *testing.T) {
	m := models.Table().Model
	nodes, shares := [][]float64{nil, nil, {0, 1, 2}}, [][]float64{nil, nil, {1. / 3, 1. / 3, 1. / 3}}
	for k, scale := range [][2]function{{same, same}, {math.Log, math.Exp}} {
		labels, x, share := m.Modes[k].Numbers(), make([]float64, 3), make([]float64, 3)
		for i := range labels[1:] {
			quad.Legendre{}.FixedLocations(x, share, scale[0](labels[i]), scale[0](labels[i+1]))
			nodes[k], shares[k] = append(nodes[k], scale[1](x[0]), scale[1](x[1]), scale[1](x[2])), append(shares[k], share...)
		}
		floats.Scale(1/floats.Sum(shares[k]), shares[k])
	}
	within(t, "over intervals", figures(sensitivityOf(t, m)), byQuadrature(t, m, nodes, shares), 1e-10)

	// Inside one gap the table is a line.
	under, err := surrogate(t, m).SensitivityUnder(map[int]tensor.Input{0: {Law: tensor.Normal, A: 0.1, B: 0.01}, 1: {Law: tensor.Fixed, A: 5}, 2: {Law: tensor.Fixed, A: 1}})
	if err != nil {
		t.Fatal(err)
	}
	from, to := models.Function([]float64{0, 5, 1}), models.Function([]float64{0.25, 5, 1})
	within(t, "a narrow input", figures(under), []float64{from + 0.4*(to-from), 0.04 * math.Abs(to-from), 1, 0, 0, 1, 0, 0}, 1e-9)
	within(t, "its main effect", under.MainEffects[0][:2], []float64{from - under.Mean, to - under.Mean}, 1e-9)
}

func TestSensitivityWithinADomainAndBounds(t *testing.T) {
	// The cells are 1 2 and 2 4, of which the domain lacks the first, and the bounds make the last a 3.
	m := tabulated([]tensor.Mode{listed(1, 2), listed(1, 2)}, []float64{1}, []function{same, same})
	m.Domain, m.Bounds = &tensor.Mask{Shape: tensor.Shape{2, 2}, Marks: []bool{false, true, true, true}}, []tensor.Bound{{Low: 0, High: 3}}
	s := sensitivityOf(t, m)
	within(t, "the figures", figures(s), []float64{7. / 3, math.Sqrt2 / 3, 0.25, 0.25, 0.75, 0.75}, 1e-12)
	within(t, "a main effect", s.MainEffects[1], []float64{-1. / 3, 1. / 6}, 1e-12)
	if _, err := surrogate(t, m).SensitivityUnder(map[int]tensor.Input{0: {Law: tensor.Fixed, A: 1}, 1: {Law: tensor.Fixed, A: 1}}); err == nil {
		t.Error("a cell outside the domain has a sensitivity")
	}

	long := spaced(1000, 0, 1)
	large := tabulated([]tensor.Mode{long, long, long}, []float64{1}, []function{same, one, one})
	large.Bounds = []tensor.Bound{{Low: 0, High: 2}}
	within(t, "bounds that change nothing", figures(sensitivityOf(t, large))[:1], []float64{0.5}, 1e-12)
	large.Bounds[0].High = 0.5
	if _, err := surrogate(t, large).Sensitivity(); err == nil || !strings.Contains(err.Error(), "`Inputs`") {
		t.Errorf("too many cells give %v", err)
	}
	fewer, err := surrogate(t, large).SensitivityUnder(map[int]tensor.Input{1: {Law: tensor.Fixed, A: 0}, 2: {Law: tensor.Fixed, A: 0}})
	if err != nil || math.Abs(fewer.Mean-0.375) > 1e-3 {
		t.Errorf("with fixed modes: %+v, %v", fewer, err)
	}
}
