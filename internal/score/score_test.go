package score

import (
	"math"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
)

var near = cmpopts.EquateApprox(1e-14, 0)

// timesTable returns the model scale · (1, 2, 3) ⊗ (1, 10), which knows nothing
// of row 1 and column 1 if unseen is set.
func timesTable(scale float64, unseen bool) *tensor.Model {
	m := &tensor.Model{CP: tensor.CP{
		Weights: []float64{scale},
		Factors: []*mat.Dense{mat.NewDense(3, 1, []float64{1, 2, 3}), mat.NewDense(2, 1, []float64{1, 10})},
	}}
	if unseen {
		m.Unseen = [][]int{{1}, {1}}
	}
	return m
}

// table returns the entries of a matrix of two columns, given row by row.
func table(values ...float64) *tensor.Entries {
	e := &tensor.Entries{Shape: tensor.Shape{len(values) / 2, 2}, Cells: tensor.Cells{Order: 2}, Values: values}
	for c := range int32(len(values)) {
		e.Cells.Index = append(e.Cells.Index, c/2, c%2)
	}
	return e
}

func TestCompareAtAnyScale(t *testing.T) {
	for _, s := range []float64{1, 1e-200, 1e200} {
		// The model has 1, 10, 2 and 20, so it is off by 3, 0 and 4.
		got, err := Compare(timesTable(s, false), table(4*s, 10*s, math.NaN(), 16*s))
		want := Accuracy{Error: 5 / math.Sqrt(16+100+256), RMSE: 5 * s / math.Sqrt(3), MaxDifference: 4 * s, Cells: 3}
		if diff := cmp.Diff(want, got, near); diff != "" || err != nil {
			t.Error(s, diff, err)
		}
	}
}

func TestCompareWithZeros(t *testing.T) {
	if got, err := Compare(timesTable(0, false), table(0, 0)); err != nil || got != (Accuracy{Cells: 2}) {
		t.Errorf("got %+v, %v where both are zero", got, err)
	}
	if got, err := Compare(timesTable(1, false), table(0, 0)); err == nil {
		t.Errorf("got %+v where only the data is zero", got)
	}
}

func TestKnown(t *testing.T) {
	for _, c := range []struct {
		name          string
		e             *tensor.Entries
		free, skipped int
		shape         tensor.Shape
		values        []float64
	}{
		{"an entry is skipped once, and a gap never", table(1, math.NaN(), 3, 4, 5, 6), -1, 3, tensor.Shape{3, 2}, []float64{1, 5}},
		{"a short side takes the model's", table(1, 2), -1, 1, tensor.Shape{3, 2}, []float64{1}},
		{"the free mode keeps its side and every index", table(1, 2, 3, 4, 5, 6, 7, 8), 0, 4, tensor.Shape{4, 2}, []float64{1, 3, 5, 7}},
	} {
		known, skipped, err := Known(timesTable(1, true), c.e, c.free)
		if err != nil || skipped != c.skipped || !slices.Equal(known.Shape, c.shape) || !slices.Equal(known.Values, c.values) {
			t.Errorf("%s: got %+v, %d skipped, %v", c.name, known, skipped, err)
		}
	}
}

// turned returns a model with a component for each angle. Its columns point that
// way in modes 0 and 1, and mode 2 has the given side.
func turned(side int, angles ...float64) *tensor.CP {
	rank := len(angles)
	f := mat.NewDense(2, rank, nil)
	for l, angle := range angles {
		f.SetCol(l, []float64{math.Cos(angle), math.Sin(angle)})
	}
	return &tensor.CP{Weights: slices.Repeat([]float64{1}, rank), Factors: []*mat.Dense{f, f, mat.NewDense(side, rank, nil)}}
}

func TestMatchGivesTheCosinesOfTheAngles(t *testing.T) {
	got, err := Match(turned(3, 0, 0.7, 1.5), turned(4, 1.3, 0.1+math.Pi), 2)
	x, y := math.Cos(0.1), math.Cos(0.2)
	want := Matching{
		Score:      (x*x + y*y) / 2,
		Pairs:      []Pair{{0, 1, x * x, []float64{x, x}}, {2, 0, y * y, []float64{y, y}}},
		UnmatchedA: []int{1}, UnmatchedB: []int{},
	}
	if diff := cmp.Diff(want, got, near); diff != "" || err != nil {
		t.Error(diff, err)
	}
}

func TestEntriesOutsideTheDomainAreSkipped(t *testing.T) {
	m := timesTable(1, false)
	m.Domain, m.Bounds = &tensor.Mask{Shape: tensor.Shape{3, 1}, Marks: []bool{true, false, true}}, []tensor.Bound{{Low: 0, High: 25}}
	got, err := Compare(m, table(1, 10, 99, 99, 3, 25))
	if diff := cmp.Diff(Accuracy{Cells: 4, Skipped: 2}, got); diff != "" || err != nil {
		t.Error(diff, err)
	}
}
