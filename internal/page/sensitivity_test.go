package page

import (
	"math"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
)

// powers returns the model Πₖ xₖ^(k/4), whose later modes matter more.
func powers(modes ...tensor.Mode) *tensor.Model {
	m := &tensor.Model{CP: tensor.CP{Weights: []float64{1}}, Modes: modes}
	for k, mode := range modes {
		column := mode.Numbers()
		for i, x := range column {
			column[i] = math.Pow(x, float64(k)/4)
		}
		m.Modes[k].Name, m.Factors = "x"+strconv.Itoa(k), append(m.Factors, mat.NewDense(len(column), 1, column))
	}
	return m
}

func TestASurrogatesPage(t *testing.T) {
	mode, _ := tensor.Continuous("", tensor.Logarithmic, 1, 50)
	mode = mode.Coarse()
	m := powers(mode, mode, mode, mode, mode)
	html := render(t, Content{Model: m})
	if first, last := strings.Index(html, "<td>x4</td><td>1 to 50, in the logarithm"), strings.Index(html, "<td>x0</td>"); first < 0 || last < first {
		t.Error("the modes are not listed from the strongest down")
	}
	if !strings.Contains(html, "x3 × x4") || strings.Contains(html, "x0 × ") {
		t.Error("the slices are not those of the strongest modes")
	}

	s, err := Sensitivity(m)
	if err != nil {
		t.Fatal(err)
	}
	for _, point := range effectCurve(s, newModeAxis(m, 4)) { // The mean of x is 49/ln 50.
		if want := s.Mean * point.X * math.Log(50) / 49; math.Abs(point.Y/want-1) > 1e-9 {
			t.Fatalf("the main effect at %v is %v, want %v", point.X, point.Y, want)
		}
	}

	for k := range m.Modes {
		m.Modes[k].Interval = ""
	}
	data := &tensor.Entries{Shape: m.Shape(), Cells: tensor.Cells{Order: 5, Index: []int32{0, 0, 0, 0, 0, 1, 2, 3, 4, 5}}, Values: []float64{1, 2}}
	m.Report.SmoothModes, m.Report.Samples = []int{3, 4}, 1000
	if html = render(t, Content{Model: m, Data: data}); strings.Contains(html, "Sensitivity") || !strings.Contains(html, "Known cells") {
		t.Error("measurements were drawn as a surrogate")
	}
	m.Report.Samples = 25
	if html = render(t, Content{Model: m, Data: data}); !strings.Contains(html, "Main effects") || strings.Contains(html, "Known cells") || strings.Contains(html, "Leverage") {
		t.Error("a table of runs was drawn as measurements")
	}
}
