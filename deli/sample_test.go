package deli

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// meter is an oracle that keeps its own count, and fails on a repeat.
type meter struct {
	values func(tensor.Cells) []float64
	asked  map[string]bool
	rounds int
}

func newMeter(values func(tensor.Cells) []float64) *meter {
	return &meter{values: values, asked: map[string]bool{}}
}

func (m *meter) Read(_ context.Context, cells tensor.Cells, put func(int, []float64) error) error {
	m.rounds++
	for c := range cells.Len() {
		name := cellName(cells.At(c))
		if m.asked[name] {
			return fmt.Errorf("cell %v was asked for twice", cells.At(c))
		}
		m.asked[name] = true
	}
	return put(0, m.values(cells))
}

func cellName(cell []int32) string { return string(cell) }

func cellwise(f func(cell []int32) float64) func(tensor.Cells) []float64 {
	return func(cells tensor.Cells) []float64 {
		values := make([]float64, cells.Len())
		for c := range values {
			values[c] = f(cells.At(c))
		}
		return values
	}
}

// sampled runs Sample and holds its report to the oracle's own count.
func sampled(t testing.TB, shape tensor.Shape, values func(tensor.Cells) []float64, s *SampleSettings) *Result {
	t.Helper()
	m := newMeter(values)
	r, err := Sample(t.Context(), shape, m, s)
	if err != nil {
		t.Fatal(err)
	}
	if r.Report.Samples != len(m.asked) || r.Report.Rounds != m.rounds || s != nil && s.Budget > 0 && len(m.asked) > s.Budget {
		t.Fatalf("%d cells were asked for in %d rounds, but the report is %+v", len(m.asked), m.rounds, r.Report)
	}
	return r
}

// errorAgainst measures a result on uniform cells, those that cannot be had too.
func errorAgainst(r *Result, truth func(tensor.Cells) []float64) float64 {
	if r.Model == nil {
		return math.Inf(1)
	}
	cells := planted.Cells(r.Report.Shape, 4000, 99)
	if len(r.Report.SmoothModes) == len(r.Report.Shape) { // Its error gathers in corners.
		cells = planted.Cells(r.Report.Shape, 50000, 99)
	}
	got, err := (&tensor.Model{CP: r.Model.CP, Local: r.Model.Local}).Predict(cells)
	if err != nil {
		return math.Inf(1)
	}
	var residual, norm float64
	for c, v := range truth(cells) {
		residual, norm = math.Hypot(residual, got[c]-v), math.Hypot(norm, v)
	}
	return residual / norm
}

func describe(r *Result, trueError float64) string {
	p, told := r.Report.Shape.Parameters(max(r.Report.Rank, 1)), math.NaN()
	if r.Report.HoldoutError != nil {
		told = *r.Report.HoldoutError
	}
	return fmt.Sprintf("%s by %s at rank %d, stopped by %s: error %.2g (reported %.2g), %d cells (%.2f P), %d rounds",
		r.Report.Status, r.Report.Method, r.Report.Rank, r.Report.Stopped, trueError, told, r.Report.Samples, float64(r.Report.Samples)/float64(p), r.Report.Rounds)
}

func TestSampleAtTheLimit(t *testing.T) {
	for _, spec := range []planted.Spec{
		{Shape: tensor.Shape{100, 100, 100, 100}, Rank: 15, Alpha: 2},
		{Shape: tensor.Shape{120, 120, 120}, Rank: 12, Alpha: 2},
		{Shape: tensor.Shape{100, 100, 100}, Rank: 10, Positive: true},
		{Shape: tensor.Shape{300, 300, 300}, Rank: 30},
		{Shape: tensor.Shape{40, 40, 40}, Rank: 33},
		{Shape: tensor.Shape{20, 20, 20, 20, 20, 20}, Rank: 17},
		{Shape: tensor.Shape{5, 201, 61}, Rank: 8},
		{Shape: tensor.Shape{60, 2, 70}, Rank: 9},
		{Shape: tensor.Shape{50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50}, Rank: 3},
		{Shape: tensor.Shape{40, 1, 50, 30}, Rank: 4},
		{Shape: tensor.Shape{30, 30, 30}, Rank: 1},
		{Shape: tensor.Shape{30, 30, 30}, Rank: 3, Scale: 1e-200},
		{Shape: tensor.Shape{30, 30, 30}, Rank: 3, Scale: 1e200},
		{Shape: tensor.Shape{300, 200}, Rank: 7},
		{Shape: tensor.Shape{80, 1, 90}, Rank: 25},
		{Shape: tensor.Shape{1, 700}, Rank: 1},
	} {
		for _, rank := range []int{0, spec.Rank} {
			t.Run(fmt.Sprintf("%v/rank %d/told %d", spec.Shape, spec.Rank, rank), func(t *testing.T) {
				truth, s := planted.New(spec), &SampleSettings{Fit: Fit{Rank: rank}}
				r := sampled(t, spec.Shape, truth.Values, s)
				e, most := errorAgainst(r, truth.Clean), spec.Shape.Parameters(spec.Rank)*11/10+500
				if t.Log(describe(r, e)); e > 1e-9 || r.Report.Status != tensor.Exact || r.Report.Rank != spec.Rank || r.Report.Samples > most || r.Report.Rounds > 12 {
					t.Errorf("want exact at rank %d from %d cells in 12 rounds", spec.Rank, most)
				}
				cost, err := Estimate(spec.Shape, s)
				if off := float64(cost.Cells) / float64(r.Report.Samples); err != nil || rank > 0 && (math.Abs(off-1) > 0.1 || cost.Rounds < r.Report.Rounds) {
					t.Errorf("the estimate was %+v, %v", cost, err)
				}
			})
		}
	}
}
