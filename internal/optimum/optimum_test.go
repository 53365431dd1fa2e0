package optimum

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/local"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

func find(t *testing.T, m *tensor.Model, o Options) *tensor.Optima {
	t.Helper()
	found, err := Find(t.Context(), m, o)
	if err != nil {
		t.Fatal(err)
	}
	return found
}

func values(o *tensor.Optima) (values []float64) {
	for _, b := range o.Best {
		values = append(values, b.Value)
	}
	return values
}

// byBruteForce returns the best values among the cells that keep allows.
func byBruteForce(t *testing.T, m *tensor.Model, sign float64, top int, keep func(cell []int32) bool) []float64 {
	t.Helper()
	shape := m.Shape()
	cells, cell := tensor.Cells{Order: len(shape)}, make([]int32, len(shape))
	for n := range int(shape.Size()) {
		for k, side := range shape {
			cell[k], n = int32(n%side), n/side
		}
		if keep == nil || keep(cell) {
			cells.Index = append(cells.Index, cell...)
		}
	}
	all, err := m.Predict(cells)
	if err != nil {
		t.Fatal(err)
	}
	all = slices.DeleteFunc(all, math.IsNaN)
	if slices.Sort(all); sign > 0 {
		slices.Reverse(all)
	}
	return all[:min(top, len(all))]
}

func TestTheBestCellsAreExact(t *testing.T) {
	for seed, shape := range []tensor.Shape{{4, 3}, {20, 30, 10}, {30, 22, 25, 24}, {700, 600}} {
		m := &tensor.Model{CP: planted.New(planted.Spec{Shape: shape, Rank: 3, Seed: uint64(seed)}).CP, Unseen: [][]int{{1}}}
		for _, sign := range []float64{-1, 1} {
			found := find(t, m, Options{Sign: sign, Top: 20, Select: map[int][]tensor.Span{1: {{Low: 2, High: 1000}, {Low: 0, High: 0}}}})
			want := byBruteForce(t, m, sign, 20, func(cell []int32) bool { return cell[1] != 1 })
			if !floats.EqualApprox(values(found), want, 1e-12) || !found.Exhaustive {
				t.Errorf("shape %v: got %v, want %v", shape, values(found), want)
			}
		}
	}
}

// The best cell of a rank-one tensor with positive factors takes each factor's largest row.
func TestATensorTooLargeToVisit(t *testing.T) {
	rng, m, want := rand.New(rand.NewPCG(1, 2)), &tensor.Model{CP: tensor.CP{Weights: []float64{1}}}, []any{}
	for range 30 {
		column := make([]float64, 100)
		for i := range column {
			column[i] = rng.Float64()
		}
		m.Factors, want = append(m.Factors, mat.NewDense(100, 1, column)), append(want, floats.MaxIdx(column))
	}
	if found := find(t, m, Options{Sign: 1, Top: 3}); !slices.Equal(found.Best[0].Point, want) || !found.Exhaustive {
		t.Errorf("got %+v, want %v", found, want)
	}
}

func TestASearchTakesOverWhereBoundsCostTooMuch(t *testing.T) {
	for seed := range uint64(5) {
		m := &tensor.Model{CP: planted.New(planted.Spec{Shape: tensor.Shape{12, 12, 12, 12, 12}, Rank: 6, Seed: seed}).CP}
		s, err := newSpace(m, Options{Sign: 1})
		if err != nil {
			t.Fatal(err)
		}
		some, exhaustive, err := s.branch(t.Context(), 8, 1000)
		if err != nil || exhaustive {
			t.Fatalf("with no work to spend, got %v and %v", exhaustive, err)
		}
		found, err := s.search(t.Context(), 8, some, rand.New(rand.NewPCG(seed, 0)))
		want := byBruteForce(t, m, 1, 8, nil)
		if err != nil || !slices.EqualFunc(found, want, func(p point, v float64) bool { return math.Abs(p.score-v) < 1e-12 }) {
			t.Errorf("got %v and %v, want %v", found, err, want)
		}
	}
}

// The process lifts one cell above all that the components have.
func TestALocalTermCounts(t *testing.T) {
	const side = 70
	m := &tensor.Model{CP: planted.New(planted.Spec{Shape: tensor.Shape{side, side, side}, Rank: 2, Seed: 1}).CP}
	process := &local.Process{Mean: -local.Level * 1e3, Coefficients: []float64{1e3}, Scale: 1}
	m.Local = &tensor.Local{Term: &local.Term{Share: 0.5, Process: process, Trust: 1, Log: make([]bool, 3)}}
	for k := range 3 {
		places := floats.Span(make([]float64, side), 0, 1)
		m.Local.Term.Places = append(m.Local.Term.Places, mat.NewDense(side, 1, places))
		process.Kernel, process.Anchors = append(process.Kernel, local.Likeness{Weight: 1, Rate: 20}), append(process.Anchors, mat.NewDense(1, 1, places[10+20*k:][:1]))
	}
	if got, want := values(find(t, m, Options{Sign: 1, Top: 5})), byBruteForce(t, m, 1, 5, nil); !floats.EqualApprox(got, want, 1e-9) || want[0] < 400 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func square(x float64) float64 { return x * x }

// branin has three minima of 5/(4π), and a third mode that does nothing.
func branin() *tensor.Model {
	inner := func(x float64) float64 { return -5.1/(4*math.Pi*math.Pi)*x*x + 5/math.Pi*x - 6 }
	return planted.Formula([]tensor.Mode{planted.Range("x", -5, 10), planted.Range("y", 0, 15), planted.Range("idle", 0, 1)},
		planted.Product{nil, square, nil}, planted.Product{inner, planted.Line(0, 2), nil},
		planted.Product{func(x float64) float64 { return square(inner(x)) + 10*(1-1/(8*math.Pi))*math.Cos(x) + 10 }, nil, nil})
}

func TestOptimaBetweenLabelsAreDistinct(t *testing.T) {
	found := find(t, branin(), Options{Sign: -1, Top: 10})
	var xs []float64
	for _, b := range found.Best {
		if xs = append(xs, b.Coordinates[0]); math.Abs(b.Value-5/(4*math.Pi)) > 1e-5 {
			t.Errorf("%v is no minimum", b)
		}
	}
	if slices.Sort(xs); !floats.EqualApprox(xs, []float64{-math.Pi, math.Pi, 3 * math.Pi}, 1e-4) || found.Exhaustive {
		t.Errorf("the minima are at %v", xs)
	}
}

func TestACurvedValleyIsFollowed(t *testing.T) {
	rosenbrock := planted.Formula([]tensor.Mode{planted.Range("x", -2, 2), planted.Range("y", -1, 3)},
		planted.Product{func(x float64) float64 { return square(1-x) + 100*square(x*x) }, nil},
		planted.Product{square, planted.Line(0, -200)}, planted.Product{nil, func(y float64) float64 { return 100 * y * y }})
	if found := find(t, rosenbrock, Options{Sign: -1, Top: 3}); len(found.Best) != 1 || !floats.EqualApprox(found.Best[0].Coordinates, []float64{1, 1}, 1e-4) {
		t.Errorf("got %+v", found.Best)
	}
	// With x at most 1/2, the least value is 1/4, on that face.
	found := find(t, rosenbrock, Options{Sign: -1, Top: 1, Select: map[int][]tensor.Span{0: {{Low: -9, High: 0.5}}}})
	if !floats.EqualApprox(found.Best[0].Coordinates, []float64{0.5, 0.25}, 1e-6) {
		t.Errorf("got %+v", found.Best)
	}
}

// Choice i has its peak of −i at a rate of 10^(i/10), so the best points differ in both modes.
func TestEachChoiceGetsItsOwnOptimum(t *testing.T) {
	names := tensor.Mode{}
	for i := range 20 {
		names.Labels = append(names.Labels, string(rune('a'+i)))
	}
	rate, _ := tensor.Continuous("rate", tensor.Logarithmic, 0.1, 1000)
	m := planted.Formula([]tensor.Mode{names, rate.Coarse()},
		planted.Product{func(i float64) float64 { return -i - 10*i*i }, nil}, planted.Product{planted.Line(0, 200), math.Log10},
		planted.Product{nil, func(x float64) float64 { return -1000 * square(math.Log10(x)) }})
	found := find(t, m, Options{Sign: 1, Top: 15})
	for i, b := range found.Best {
		if b.Point[0] != names.Labels[i] || math.Abs(math.Log10(b.Coordinates[1])-float64(i)/10) > 1e-5 || len(found.Best) != 15 {
			t.Errorf("point %d of %d is %v", i, len(found.Best), b)
		}
	}
}

func TestTheFailingRegionIsLeftOut(t *testing.T) {
	modes := []tensor.Mode{planted.Range("x", 0, 1), planted.Range("y", 0, 1)}
	m := planted.Formula(modes, planted.Product{planted.Line(0, 3), nil}, planted.Product{nil, planted.Line(0, 4)})
	// Runs fail outside the unit circle, on which 3x + 4y is at most 5.
	m.Region = planted.Formula(modes, planted.Product{func(x float64) float64 { return 1.5 - x*x }, nil}, planted.Product{nil, func(y float64) float64 { return -y * y }})
	found := find(t, m, Options{Sign: 1, Top: 1})
	if best := found.Best[0]; best.Value > 5+1e-9 || best.Value < 4.999 || len(found.Notices) != 1 || found.Notices[0].Code != "optimum-at-edge" {
		t.Errorf("got %+v", found)
	}
	if found := find(t, m, Options{Sign: -1, Top: 1}); len(found.Notices) > 0 {
		t.Errorf("far from the edge, got %+v", found)
	}
	if _, err := Find(t.Context(), m, Options{Sign: 1, Top: 1, Select: map[int][]tensor.Span{0: {{Low: 0.9, High: 1}}, 1: {{Low: 0.9, High: 1}}}}); err == nil {
		t.Error("a selection inside the region has a best point")
	}

	cells := &tensor.Model{CP: planted.New(planted.Spec{Shape: tensor.Shape{70, 70, 70}, Rank: 2, Seed: 1}).CP}
	worst := find(t, cells, Options{Sign: 1, Top: 1}).Best[0].Point[0].(int)
	chances, one := mat.NewDense(70, 1, slices.Repeat([]float64{1}, 70)), mat.NewDense(1, 1, []float64{1})
	chances.Set(worst, 0, 0)
	cells.Region = &tensor.Model{CP: tensor.CP{Weights: []float64{1}, Factors: []*mat.Dense{chances, one, one}}}
	want := byBruteForce(t, cells, 1, 4, func(cell []int32) bool { return int(cell[0]) != worst })
	if got := values(find(t, cells, Options{Sign: 1, Top: 4})); !floats.EqualApprox(got, want, 1e-12) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTheBestIsSetBesideTheBestEntry(t *testing.T) {
	m := planted.Formula([]tensor.Mode{{Labels: []string{"a", "b"}}, planted.Range("x", 0, 10)}, planted.Product{planted.Line(1, 1), planted.Line(0, 1)})
	m.Variance = planted.Noise(m.Shape(), 1)
	// The model is 2x there, and its own error is 2% of that.
	m.Variance.Draws = [][]*mat.Dense{{new(mat.Dense), nil}}
	m.Variance.Draws[0][0].Scale(0.02, m.Factors[0])
	for _, c := range []struct {
		x, entry float64
		clearly  bool
	}{
		{5, 10, true}, {9.5, 19, false}, {9.5, 21, false},
		{8.9, 20.5, true}, // a lucky entry
		{5, 20.5, false},  // one that is too good for luck
	} {
		entry, clearly := c.entry, c.clearly
		m.Report.Highest = &tensor.Run{Point: []any{"b", c.x}, Value: entry}
		found := find(t, m, Options{Sign: 1, Top: 1})
		if *found.ClearlyBetter != clearly || (len(found.Notices) == 0) != clearly || !clearly && found.Notices[0].Code != "optimum-no-better" || math.Abs(*found.Best[0].Std-math.Hypot(1, 0.4)) > 1e-9 {
			t.Errorf("beside an entry of %v, got %+v", entry, found)
		}
	}
	if found := find(t, m, Options{Sign: 1, Top: 1, Select: map[int][]tensor.Span{0: {{}}}}); found.BestEntry != nil || found.ClearlyBetter != nil {
		t.Errorf("an entry outside the selection counts: %+v", found)
	}
}

func TestRefusals(t *testing.T) {
	for _, selected := range []map[int][]tensor.Span{{7: {{}}}, {0: {{Low: 20, High: 30}}}, {0: {{Low: math.NaN()}}}, {0: nil}} {
		if _, err := Find(t.Context(), branin(), Options{Sign: 1, Top: 1, Select: selected}); !errors.Is(err, notice.ErrSetting) {
			t.Errorf("%v gives %v", selected, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Find(ctx, branin(), Options{Sign: 1, Top: 1}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestRoundingIsNoGain(t *testing.T) {
	m := planted.Formula([]tensor.Mode{planted.Range("x", 0, 1), planted.Range("y", 0, 1)}, planted.Product{planted.Line(-1e-13, 1), nil})
	m.Variance = planted.Noise(m.Shape(), 1e-17)
	m.Report.Lowest, m.Report.Highest = &tensor.Run{Point: []any{0.0, 0.5}}, &tensor.Run{Point: []any{1.0, 0.5}, Value: 1}
	if found := find(t, m, Options{Sign: -1, Top: 1}); found.Best[0].Value >= 0 || *found.ClearlyBetter {
		t.Errorf("got %+v", found)
	}
}

func TestAPointBetweenWholeNumbersIsNamed(t *testing.T) {
	blades := tensor.Mode{Name: "blades", Labels: strings.Fields("1 2 3 4 5 6 7 8 9")}
	m := planted.Formula([]tensor.Mode{blades, {Labels: []string{"a", "b"}}}, planted.Product{func(n float64) float64 { return 1 + (n-4.4)*(n-4.4) }, nil})
	m.Report.SmoothModes = []int{0}
	if found := find(t, m, Options{Sign: -1, Top: 1}); len(found.Notices) != 1 || found.Notices[0].Code != "optimum-not-whole" || !strings.Contains(found.Notices[0].Text, "0=4,5") {
		t.Errorf("got %+v", found)
	}
	if found := find(t, m, Options{Sign: -1, Top: 1, Select: map[int][]tensor.Span{0: {{Low: 4, High: 4}, {Low: 5, High: 5}}}}); len(found.Notices) > 0 || found.Best[0].Coordinates[0] != 4 {
		t.Errorf("on the labels, got %+v", found)
	}
}
