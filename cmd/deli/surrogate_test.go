package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// putArea saves the model of width × height, on [0, 2] × [1, 3].
func putArea(t *testing.T, report tensor.Report) {
	t.Chdir(t.TempDir())
	m := &tensor.Model{CP: tensor.CP{Weights: []float64{1}}, Report: report, Variance: &tensor.Variance{}}
	for low, name := range []string{"width", "height"} {
		mode, _ := tensor.Continuous(name, tensor.Linear, float64(low), float64(low+2))
		m.Modes, m.Factors = append(m.Modes, mode.Coarse()), append(m.Factors, mat.NewDense(25, 1, mode.Coarse().Numbers()))
	}
	if err := tensorio.WriteModel("area.npz", m); err != nil {
		t.Fatal(err)
	}
}

func TestPredictBetweenLabels(t *testing.T) {
	putArea(t, tensor.Report{Status: tensor.Exact})
	if o := runWith(t.Context(), "0.5 2.5\n2.0 3.0\n", "predict area.npz - --std"); !slices.EqualFunc(numbers(t, o.stdout), []float64{1.25, 1, 6, 1}, near) || o.stderr != "" {
		t.Errorf("got %+v", o)
	}
	if o := runWith(t.Context(), "12 12\n", "predict area.npz -"); o.stdout != "2\n" || !strings.Contains(o.stderr, "as indices") {
		t.Errorf("indices give %+v", o)
	}
	if o := runWith(t.Context(), "1.0 3.5\n", "predict area.npz -"); o.code != exitError || !strings.Contains(o.stderr, "range") {
		t.Errorf("a point outside gives %+v", o)
	}
}

func TestSensitivity(t *testing.T) {
	putArea(t, tensor.Report{Status: tensor.Approximate, HoldoutError: new(1e-3)})
	s := decoded[sensitivityInfo](t, expect(t, exitDone, "sensitivity area.npz --json"))
	got := slices.Concat([]float64{s.Mean, s.Std}, s.FirstOrder, s.Total)
	if !slices.EqualFunc(got, []float64{2, math.Sqrt(16.0 / 9), 0.75, 0.1875, 0.8125, 0.25}, near) || len(s.Warnings) > 0 || s.Names[1] != "height" {
		t.Errorf("got %v in %+v", got, s)
	}
	mustHave(t, expect(t, exitDone, "sensitivity area.npz").stdout, "mean of 2 ", "1 (height)", "0.1875")
	expect(t, exitDone, "report area.npz -o area.html")
	mustHave(t, fileText(t, "area.html"), "<h2>Sensitivity", "<td>1 to 3</td>", "<td>0.250</td>", "width: 75.0%", "Main effects")

	putArea(t, tensor.Report{Status: tensor.Undetermined, HoldoutError: new(0.1)})
	o := expect(t, exitDone, "sensitivity area.npz --json")
	mustWarn(t, o, "model-undetermined", "sensitivity-rough")
	mustHave(t, o.stderr, "18%")
}

// A plan's labels alone say that its parameters are continuous, whatever --smooth says.
func TestAPlanOverRanges(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "grid.txt", "a: range(1, 2)\nb: logrange(1, 100)\nc: 1 2 3\n")
	expect(t, exitDone, "plan --grid grid.txt --rank 1 --budget 300 -o plan.csv")
	lines := strings.Fields(fileText(t, "plan.csv"))
	for i, line := range lines[1:] {
		x := numbers(t, strings.ReplaceAll(line, ",", " "))
		lines[i+1] += fmt.Sprint(x[0] * x[1] * x[2])
	}
	putFile(t, "plan.csv", strings.Join(lines, "\n"))
	expect(t, exitDone, "complete plan.csv --smooth none -o model.mat")
	if smooth := loadModel(t, "model.mat").Report.SmoothModes; !slices.Equal(smooth, []int{0, 1}) {
		t.Errorf("the smooth modes are %v", smooth)
	}
	if o := runWith(t.Context(), "1.5 42.0 2\n", "predict model.mat -"); !slices.EqualFunc(numbers(t, o.stdout), []float64{126}, near) {
		t.Errorf("got %+v", o)
	}
}
