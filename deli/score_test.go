package deli_test

import (
	"fmt"
	"log"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// timesTable returns the model (1, 2, 3) ⊗ (1, 10).
func timesTable() *tensor.Model {
	return &tensor.Model{CP: tensor.CP{
		Weights: []float64{1},
		Factors: []*mat.Dense{mat.NewDense(3, 1, []float64{1, 2, 3}), mat.NewDense(2, 1, []float64{1, 10})},
	}}
}

func ExampleScore() {
	data := &tensor.Entries{
		Shape:  tensor.Shape{3, 2},
		Cells:  tensor.Cells{Order: 2, Index: []int32{1, 1, 2, 1}},
		Values: []float64{21, 28},
	}
	accuracy, err := deli.Score(timesTable(), data)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("error %.3f on %d cells\n", accuracy.Error, accuracy.Cells)
	// Output: error 0.064 on 2 cells
}

func ExampleMatch() {
	model := func(values ...float64) *tensor.CP {
		f := mat.NewDense(2, 2, values)
		return &tensor.CP{Weights: []float64{1, 1}, Factors: []*mat.Dense{f, f, f}}
	}
	matching, err := deli.Match(model(1, 0, 0, 1), model(0, -5, 2, 0))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("score", matching.Score)
	for _, pair := range matching.Pairs {
		fmt.Println(pair.A, "is", pair.B)
	}
	// Output:
	// score 1
	// 0 is 1
	// 1 is 0
}

func TestScoreGoesByLabel(t *testing.T) {
	m := timesTable()
	m.Modes, m.Unseen = []tensor.Mode{{Labels: []string{"a", "b", "c"}}, {}}, [][]int{{1}}
	e := &tensor.Entries{
		Shape: tensor.Shape{3, 2}, Modes: []tensor.Mode{{Labels: []string{"c", "b", "a"}}, {}},
		Cells:  tensor.Cells{Order: 2, Index: []int32{0, 1, 1, 0, 2, 0, 2, 1}},
		Values: []float64{33, 7, 5, math.NaN()},
	}
	if _, err := deli.Score(m, e); err == nil || !strings.Contains(err.Error(), "tensorio.Align") {
		t.Errorf("got %v for labels in another order", err)
	}
	e, err := tensorio.Align(&tensorio.Data{Entries: e}, m, -1)
	if err != nil {
		t.Fatal(err)
	}
	got, err := deli.Score(m, e)
	want := deli.Accuracy{Error: 5 / math.Hypot(33, 5), RMSE: 5 / math.Sqrt2, MaxDifference: 4, Cells: 2, Skipped: 1}
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(1e-14, 0)); diff != "" || err != nil {
		t.Error(diff, err)
	}
}

func TestScoreRefuses(t *testing.T) {
	m := timesTable()
	m.Modes, m.Unseen = []tensor.Mode{{Name: "site"}, {Name: "year"}}, [][]int{{2}}
	entry := func(shape tensor.Shape, i int32, v float64, modes ...tensor.Mode) *tensor.Entries {
		return &tensor.Entries{Shape: shape, Modes: modes, Cells: tensor.Cells{Order: 2, Index: []int32{i, 0}}, Values: []float64{v}}
	}
	for want, e := range map[string]*tensor.Entries{
		"orders must agree": {Shape: tensor.Shape{3, 2, 1}},
		"too long":          entry(tensor.Shape{4, 2}, 0, 1),
		"only gaps":         entry(tensor.Shape{3, 2}, 0, math.NaN()),
		"knows nothing":     entry(tensor.Shape{3, 2}, 2, 1),
		"zero at every":     entry(tensor.Shape{3, 2}, 0, 0),
		"another name":      entry(tensor.Shape{2, 2}, 0, 1, tensor.Mode{Name: "year"}, tensor.Mode{Name: "site"}),
		"other labels":      entry(tensor.Shape{1, 2}, 0, 1, tensor.Mode{Labels: []string{"1"}}, tensor.Mode{}),
	} {
		if _, err := deli.Score(m, e); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestMatchIgnoresOrderSignAndScale(t *testing.T) {
	a := &planted.New(planted.Spec{Shape: tensor.Shape{9, 8, 7}, Rank: 5}).CP
	picked, b := []int{3, 0, 4}, &tensor.CP{Weights: []float64{1, -2, 3}}
	for k, f := range a.Factors {
		g := mat.NewDense(a.Shape()[k], len(picked), nil)
		g.Apply(func(i, l int, _ float64) float64 { return f.At(i, picked[l]) * []float64{-3, 1e-200, 1e200}[(k+l)%3] }, g)
		b.Factors = append(b.Factors, g)
	}
	forth, err := deli.Match(a, b)
	if err != nil || math.Abs(forth.Score-1) > 1e-14 || !slices.Equal(forth.UnmatchedA, []int{1, 2}) || len(forth.UnmatchedB) > 0 {
		t.Fatalf("got %+v, %v", forth, err)
	}
	back, err := deli.Match(b, a)
	if err != nil || !slices.Equal(back.UnmatchedB, []int{1, 2}) {
		t.Fatalf("got %+v, %v", back, err)
	}
	for l, pair := range back.Pairs {
		if pair.A != l || pair.B != picked[l] || picked[forth.Pairs[l].B] != forth.Pairs[l].A {
			t.Errorf("pairs %+v and %+v", pair, forth.Pairs[l])
		}
	}
}

func TestMatchIsOptimalNotGreedy(t *testing.T) {
	model := func(x, y float64) *tensor.CP {
		return &tensor.CP{Weights: []float64{1, 1}, Factors: []*mat.Dense{
			mat.NewDense(2, 2, []float64{math.Cos(x), math.Cos(y), math.Sin(x), math.Sin(y)}), mat.NewDense(1, 2, []float64{1, 1}),
		}}
	}
	// The closest pair is 0.3 apart, but it leaves one that is 1.3 apart.
	got, err := deli.Match(model(0, 0.8), model(0.5, 1.3))
	if err != nil || math.Abs(got.Score-math.Cos(0.5)) > 1e-14 {
		t.Errorf("got %+v, %v", got, err)
	}
	if _, err := deli.Match(model(0, 1), &timesTable().CP); err == nil || !strings.Contains(err.Error(), "shapes") {
		t.Errorf("got %v for two shapes", err)
	}
	if _, err := deli.Match(nil, model(0, 1)); err == nil {
		t.Error("a missing model was accepted")
	}
}
