package page

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/testkit/models"
	"github.com/tensordeli/tensordeli/tensor"
)

// withTruth returns a model beside its true value at every cell.
func withTruth(known models.Known) Content {
	cells, points := models.Cells(known.Model)
	e := &tensor.Entries{Shape: known.Shape(), Cells: cells}
	for _, point := range points {
		value, _ := known.At(point)
		e.Values = append(e.Values, value)
	}
	return Content{Model: known.Model, Data: e}
}

func TestPageOfAModelWithALocalTerm(t *testing.T) {
	known := models.Blend()
	c := withTruth(known)
	_, std := known.At([]float64{0, 1, 1})
	c.Data.Values[1] += 7 * std
	page := render(t, c)
	for _, want := range []string{
		"0.06 (R² 0.9984)", "kernel 75%, polynomial 25%", "components alone</dt><dd>8%", "best low-rank model alone", "understate the error",
		"the farthest first: 1 of 189.", "<td>iron</td>", "<td>7</td>",
	} {
		if !strings.Contains(page, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
	if page := render(t, withTruth(models.Polynomial())); strings.Contains(page, "local term") || strings.Contains(page, "components alone") {
		t.Error("a model without a local term is said to have one")
	}
}

func TestOutputsInMixedUnits(t *testing.T) {
	known := models.Parts([]string{"<lift>", "drag"}, mat.NewDense(2, 2, []float64{1e4, 0, 0, 1}))
	known.Report.Variables = []tensor.Variable{{Label: "<lift>", RMSE: new(600.0), R2: new(0.99)}, {Label: "drag"}}
	known.Local.Rest, known.Report.Learners = 0, models.Blend().Report.Learners
	known.Modes[0].Interval, known.Modes[1].Interval, known.Report.Samples = "", "", 18 // a table of nine runs
	c := withTruth(known)
	page := render(t, c)
	for _, want := range []string{"Sensitivity of &lt;lift&gt;", "Sensitivity of drag", "600 (R² 0.99)", "25% (in &lt;lift&gt;)", "The indices of output differ in size"} {
		if !strings.Contains(page, want) || strings.Contains(page, "<lift>") {
			t.Errorf("the page lacks %q, or takes a label for markup", want)
		}
	}
	even := divided(known.Model, 3, []float64{1e4, 2})
	values, err := even.Predict(c.Data.Cells)
	stds, stdErr := even.Std(c.Data.Cells)
	before, beforeErr := known.Std(c.Data.Cells)
	if err != nil || stdErr != nil || beforeErr != nil {
		t.Fatal(err, stdErr, beforeErr)
	}
	for at, v := range c.Data.Values {
		if size := []float64{1e4, 2}[at%2]; !(math.Abs(values[at]-v/size)+math.Abs(stds[at]-before[at]/size) < 1e-9) {
			t.Fatalf("cell %d has %v ± %v, for %v ± %v", at, values[at], stds[at], v, before[at])
		}
	}
}

func TestManyAnchorsGetACoarserMapOfDeviations(t *testing.T) {
	m := models.Interpolant(500).Model
	x, _ := tensor.Continuous("x", tensor.Linear, 0, 2)
	s, err := tensor.NewSurrogate(m)
	if err == nil {
		m, err = s.On([]tensor.Mode{x, m.Modes[1], m.Modes[2]})
	}
	if err != nil {
		t.Fatal(err)
	}
	d := &drawing{Content: Content{Model: m}, axes: []*modeAxis{newModeAxis(m, 0), newModeAxis(m, 1), newModeAxis(m, 2)}}
	row, err := d.sliceRow(Slice{Free, Free, 0})
	if err != nil || len(row.Figures) != 2 || !strings.Contains(row.Caption, "4×1 cells. A pixel of the standard deviation stands for 7×1") {
		t.Errorf("got %q, %v", row.Caption, err)
	}
}
