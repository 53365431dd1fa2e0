package tensor_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestParameters(t *testing.T) {
	for _, c := range []struct {
		shape      tensor.Shape
		rank, want int
	}{
		{tensor.Shape{100, 100, 100, 100}, 5, 1985},
		{tensor.Shape{300, 200}, 7, 3451},
		{tensor.Shape{300, 1, 200}, 7, 3451},
		{tensor.Shape{3, 4}, 9, 12},
		{tensor.Shape{1, 9}, 4, 9},
	} {
		if got := c.shape.Parameters(c.rank); got != c.want {
			t.Errorf("%v at rank %d has %d parameters, want %d", c.shape, c.rank, got, c.want)
		}
	}
}

func TestEntriesValidate(t *testing.T) {
	for want, spoil := range map[string]func(*tensor.Entries){
		"at least 2 modes":   func(e *tensor.Entries) { e.Shape = e.Shape[:1] },
		"side 0":             func(e *tensor.Entries) { e.Shape[1] = 0 },
		"limit":              func(e *tensor.Entries) { e.Shape[1] = tensor.MaxSide + 1 },
		"index 3 is out of":  func(e *tensor.Entries) { e.Cells.Index[1] = 3 },
		"index -1 is out of": func(e *tensor.Entries) { e.Cells.Index[0] = -1 },
		"no whole number":    func(e *tensor.Entries) { e.Cells.Index = e.Cells.Index[:3] },
		"needs 2":            func(e *tensor.Entries) { e.Cells.Order = 4 },
		"2 cells but 1":      func(e *tensor.Entries) { e.Values = e.Values[:1] },
		"infinite":           func(e *tensor.Entries) { e.Values[0] = math.Inf(-1) },
		"1 labels for 3":     func(e *tensor.Entries) { e.Modes = []tensor.Mode{{}, {Labels: []string{"a"}}} },
	} {
		e := &tensor.Entries{Shape: tensor.Shape{2, 3}, Cells: tensor.Cells{Order: 2, Index: []int32{0, 0, 1, 2}}, Values: []float64{1, math.NaN()}}
		if err := e.Validate(); err != nil {
			t.Fatal(err)
		}
		spoil(e)
		if err := e.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestNormalizedKeepsTheTensor(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{6, 7, 8}, Rank: 4, Seed: 1})
	truth.Weights = []float64{-1, 0, 3, 2}
	truth.Factors[0].Scale(1e-200, truth.Factors[0])
	truth.Factors[1].Scale(-1e200, truth.Factors[1])
	normal := truth.Normalized()
	if !floats.EqualApprox(normal.Weights, []float64{3, 2, 1}, 1e-12) {
		t.Errorf("weights are %v", normal.Weights)
	}
	for k, f := range normal.Factors {
		for l := range normal.Rank() {
			if column := f.ColView(l); math.Abs(mat.Norm(column, 2)-1) > 1e-14 || k < 2 && mat.Sum(column) < 0 {
				t.Errorf("column %d of factor %d is not in normal form", l, k)
			}
		}
	}
	if d := truth.Distance(normal); d > 1e-14 {
		t.Errorf("the tensor moved by %g", d)
	}
	clear(truth.Weights)
	if truth.Normalized() != nil {
		t.Error("a zero tensor has components")
	}
}

func TestPredictRefusesBrokenModels(t *testing.T) {
	cell := tensor.Cells{Order: 2, Index: []int32{0, 0}}
	one := mat.NewDense(1, 1, []float64{1})
	for name, m := range map[string]*tensor.Model{
		"nil":        nil,
		"empty":      {},
		"nil factor": {CP: tensor.CP{Weights: []float64{1}, Factors: []*mat.Dense{one, nil}}},
		"columns":    {CP: tensor.CP{Weights: []float64{1, 2}, Factors: []*mat.Dense{one, one}}},
		"order":      {CP: tensor.CP{Weights: []float64{1}, Factors: []*mat.Dense{one, one, one}}},
	} {
		if _, err := m.Predict(cell); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}
