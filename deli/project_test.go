package deli_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/tensor"
)

func ExampleProject() {
	// Two known samples, and the spectra of two substances at four wavelengths.
	model := &tensor.Model{CP: tensor.CP{
		Weights: []float64{1, 1},
		Factors: []*mat.Dense{
			mat.NewDense(2, 2, []float64{1, 0, 0, 1}),
			mat.NewDense(4, 2, []float64{1, 0, 2, 1, 1, 2, 0, 1}),
		},
	}}
	// A new sample, measured at three of them.
	sample := &tensor.Entries{
		Shape:  tensor.Shape{1, 4},
		Cells:  tensor.Cells{Order: 2, Index: []int32{0, 0, 0, 1, 0, 2}},
		Values: []float64{2, 7, 8},
	}
	p, err := deli.Project(context.Background(), model, sample, 0, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("amounts %.2f, residual %.2f\n", p.Model.Factors[0].RawRowView(0), p.Residuals[0])
	// Output: amounts [2.00 3.00], residual 0.00
}

// newSamples returns a model, and a tensor that has 6 other rows in the given mode.
func newSamples(spec planted.Spec, mode int) (*tensor.Model, *planted.Tensor) {
	spec.Shape, spec.Rank = tensor.Shape{30, 40, 50}, 4
	m := &tensor.Model{CP: planted.New(spec).CP}
	spec.Shape[mode] = 6
	spec.Seed++
	fresh := planted.New(spec)
	for k, f := range m.Factors {
		if k != mode {
			fresh.Factors[k] = f
		}
	}
	return m, fresh
}

func projected(t testing.TB, m *tensor.Model, e *tensor.Entries, mode int, s *deli.ProjectSettings) *deli.Projection {
	t.Helper()
	p, err := deli.Project(t.Context(), m, e, mode, s)
	if err != nil {
		t.Fatal(err)
	}
	if err := p.Model.Validate(); err != nil {
		t.Fatal(err)
	}
	return p
}

func TestProjectKeepsTheModelsScale(t *testing.T) {
	for mode, scale := range []float64{1, -1e-150, 1e150} {
		m, fresh := newSamples(planted.Spec{Alpha: 2, Scale: scale}, mode)
		p := projected(t, m, fresh.Entries(planted.Cells(fresh.Shape(), 300, 0)), mode, nil)
		for k, f := range p.Model.Factors {
			if k == mode && !mat.EqualApprox(f, fresh.Factors[k], 1e-10) || k != mode && (!mat.Equal(f, m.Factors[k]) || f == m.Factors[k]) {
				t.Errorf("mode %d: factor %d is wrong, or shared", mode, k)
			}
		}
		if !slices.Equal(p.Model.Weights, m.Weights) || p.Model.Report.Status != tensor.Exact || floats.Max(p.Residuals) > 1e-12 {
			t.Errorf("mode %d: weights %v, %s, residuals %v", mode, p.Model.Weights, p.Model.Report.Status, p.Residuals)
		}
	}
}

func TestProjectingTheTrainingDataGivesTheModelsRows(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{20, 20, 20}, Rank: 2, Alpha: 1, Noise: 0.1, Scale: 1e4})
	e, ridge := truth.Entries(planted.Cells(truth.Shape(), 3000, 0)), 2.0
	result, err := deli.Complete(t.Context(), e, &deli.CompleteSettings{Fit: deli.Fit{Rank: 2, Ridge: &ridge}})
	if err != nil {
		t.Fatal(err)
	}
	apart := func(s *deli.ProjectSettings) float64 {
		rows := projected(t, result.Model, e, 1, s).Model.Factors[1]
		rows.Sub(rows, result.Model.Factors[1])
		return mat.Norm(rows, 2)
	}
	if with, without := apart(nil), apart(&deli.ProjectSettings{Ridge: new(float64)}); with > without/5 {
		t.Errorf("the rows move by %.2g with the model's ridge, and by %.2g with none", with, without)
	}
}

func TestProjectNonNegativeIsOptimal(t *testing.T) {
	m, fresh := newSamples(planted.Spec{}, 0)
	m.Report.NonNeg = []int{0}
	e := fresh.Entries(planted.Cells(fresh.Shape(), 300, 0))
	got := projected(t, m, e, 0, nil).Model
	misfit := func() float64 {
		values, _ := got.Predict(e.Cells)
		return floats.Distance(values, e.Values, 2)
	}
	rows, best := got.Factors[0].RawMatrix().Data, misfit()
	if slices.Min(rows) != 0 {
		t.Fatalf("the least value is %v, want 0", slices.Min(rows))
	}
	for i, v := range rows {
		for _, step := range []float64{-1e-4, 1e-4} {
			if rows[i] = max(v+step, 0); misfit() < best {
				t.Errorf("value %d is better at %v than at %v", i, rows[i], v)
			}
		}
		rows[i] = v
	}
}

func TestProjectReportsHonestly(t *testing.T) {
	m, fresh := newSamples(planted.Spec{Noise: 0.1}, 0)
	e := fresh.Entries(planted.Cells(fresh.Shape(), 120, 0))
	p := projected(t, m, e, 0, nil)
	unseen, err := deli.Score(p.Model, fresh.Entries(planted.Cells(fresh.Shape(), 5000, 1)))
	if err != nil {
		t.Fatal(err)
	}
	r := p.Model.Report
	if told := *r.HoldoutError / unseen.Error; r.Status != tensor.Approximate || told < 0.7 || told > 1.5 || *r.TrainError >= *r.HoldoutError {
		t.Errorf("%s, errors %.3g and %.3g; the true one is %.3g", r.Status, *r.TrainError, *r.HoldoutError, unseen.Error)
	}

	for c := range e.Values {
		if e.Cells.At(c)[0] == 2 {
			e.Values[c] = math.Sin(float64(c*c)) / 100
		}
	}
	if residuals := projected(t, m, e, 0, nil).Residuals; floats.MaxIdx(residuals) != 2 || residuals[2] < 0.5 {
		t.Errorf("row 2 is foreign, but the residuals are %.2f", residuals)
	}
}

func TestProjectNamesWhatItCannotKnow(t *testing.T) {
	m, fresh := newSamples(planted.Spec{}, 0)
	m.Unseen = [][]int{{1}, {7}}
	e, thin := fresh.Entries(planted.Cells(fresh.Shape(), 600, 0)), 0
	e.Modes = []tensor.Mode{{Name: "sample", Labels: strings.Fields("a b c d e f")}, {}, {}}
	for c := range e.Values {
		switch cell := e.Cells.At(c); {
		case cell[1] == 7:
			e.Values[c] = 1e9
		case cell[0] == 3:
			e.Values[c] = math.NaN()
		case cell[0] == 5:
			if thin++; thin > 2 {
				e.Values[c] = math.NaN()
			}
		}
	}
	p := projected(t, m, e, 0, nil)
	warnings := strings.Join(p.Model.Report.Warnings, "\n")
	testenv.Warned(t, p.Model.Report.Notices, "entries-skipped", "index-unseen", "index-unsettled")
	for _, want := range []string{`"d"`, `"f" of mode 0 (sample)`} {
		if !strings.Contains(warnings, want) {
			t.Errorf("no %q in:\n%s", want, warnings)
		}
	}
	if fmt.Sprint(p.Model.Unseen) != "[[3] [7] []]" || p.Model.Report.Status == tensor.Exact || p.Residuals[0] > 1e-12 {
		t.Errorf("unseen %v, %s, residuals %v", p.Model.Unseen, p.Model.Report.Status, p.Residuals)
	}

	text, err := json.Marshal(p)
	var decoded struct {
		Method    string     `json:"method"`
		Residuals []*float64 `json:"residuals"`
	}
	if err := errors.Join(err, json.Unmarshal(text, &decoded)); err != nil || decoded.Method != "project" || slices.Index(decoded.Residuals, nil) != 3 {
		t.Errorf("got %s, %v", text, err)
	}
}

func TestProjectRefuses(t *testing.T) {
	m, fresh := newSamples(planted.Spec{}, 0)
	e, negative := fresh.Entries(planted.Cells(fresh.Shape(), 50, 0)), -1.0
	long := *e
	long.Shape = tensor.Shape{6, 41, 50}
	for _, c := range []struct {
		m    *tensor.Model
		e    *tensor.Entries
		mode int
		s    *deli.ProjectSettings
		want string
	}{
		{nil, e, 0, nil, "no model"},
		{m, nil, 0, nil, "no entries"},
		{m, e, 3, nil, "`Mode` 3"},
		{m, e, -1, nil, "`Mode` -1"},
		{m, &long, 0, nil, "mode 1 is too long"},
		{m, e, 0, &deli.ProjectSettings{Ridge: &negative}, "`Ridge`"},
		{&tensor.Model{CP: tensor.CP{Weights: make([]float64, 4), Factors: m.Factors}}, e, 0, nil, "zero"},
	} {
		if _, err := deli.Project(t.Context(), c.m, c.e, c.mode, c.s); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func BenchmarkProject(b *testing.B) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{1000, 100, 100}, Rank: 10})
	e := truth.Entries(planted.Cells(truth.Shape(), 100_000, 0))
	for b.Loop() {
		projected(b, &tensor.Model{CP: truth.CP}, e, 0, nil)
	}
}
