package deli

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/oracle"
	"github.com/tensordeli/tensordeli/tensor"
)

// gentle returns a smooth function of rank 2 on a shape.
func gentle(shape tensor.Shape) func(cell []int32) float64 {
	return func(cell []int32) float64 {
		a, b := 1.0, 0.5
		for k, i := range cell {
			x := float64(i) / float64(shape[k]-1)
			a, b = a*math.Exp(-x/float64(2+k)), b*math.Cos(x-0.2*float64(k))
		}
		return a + b
	}
}

// errorAt measures a result on the uniform cells that keep accepts and at which f has a
// value. It predicts as a user does, so that a cell left a gap makes the error NaN.
func errorAt(t *testing.T, r *Result, f func([]int32) float64, keep func(cell []int32) bool) float64 {
	t.Helper()
	if r.Model == nil {
		t.Fatalf("there is no model: %+v", r.Report)
	}
	cells := planted.Cells(r.Report.Shape, 5000, 99)
	got, err := r.Model.Predict(cells)
	if err != nil {
		t.Fatal(err)
	}
	var residual, norm float64
	for c, v := range cellwise(f)(cells) {
		if !math.IsNaN(v) && (keep == nil || keep(cells.At(c))) {
			residual, norm = math.Hypot(residual, got[c]-v), math.Hypot(norm, v)
		}
	}
	return residual / norm
}

// needWithin requires an error of at most so much, and a verdict that does not flatter it.
func needWithin(t *testing.T, r *Result, f func([]int32) float64, most float64) {
	t.Helper()
	e := errorAt(t, r, f, nil)
	t.Log(describe(r, e))
	if !(e <= most) || r.Report.Status == tensor.Undetermined ||
		e > 1e-6 && (r.Report.Status == tensor.Exact || *r.Report.HoldoutError < e/2) {
		t.Errorf("want an error within %g, and owned up to: %s", most, describe(r, e))
	}
}

func needPolynomials(t *testing.T, r *Result) {
	t.Helper()
	if !slices.ContainsFunc(r.Report.Learners, func(l tensor.LearnerTrial) bool { return l.Name == "polynomial" && l.Share > 0 }) {
		t.Errorf("the learners are %+v", r.Report.Learners)
	}
}

func smoothSettings(budget int) *SampleSettings {
	return &SampleSettings{Fit: Fit{MaxRank: 3}, Budget: budget}
}

func TestASmoothFunctionNeedsLessThanARowForEachIndex(t *testing.T) {
	shape := cube(16, 8)
	r := sampled(t, shape, cellwise(gentle(shape)), smoothSettings(shape.Parameters(1)-1))
	needPolynomials(t, r)
	values := cellwise(gentle(shape))(planted.Cells(shape, 5000, 1))
	mean, std := stat.MeanStdDev(values, nil)
	needWithin(t, r, gentle(shape), std/math.Hypot(mean, std)/2) // half of a constant's error
}

func TestALargerBudgetGoesOnFromASmallerOne(t *testing.T) {
	const small, large = 100, 200
	shape := cube(20, 4)
	f := func(cell []int32) float64 { return 1 / (2 + float64(cell[0]+cell[1]+cell[2]+cell[3])/20) }
	first := sampled(t, shape, cellwise(f), smoothSettings(small))
	m, s := newMeter(cellwise(f)), smoothSettings(large)
	s.Known = first.Entries
	resumed, err := Sample(t.Context(), shape, m, s)
	if err != nil {
		t.Fatal(err)
	}
	if first.Entries.Len() != small || len(m.asked) != large-small || resumed.Entries.Len() != large {
		t.Errorf("paid for %d cells and then %d more, and kept %d", first.Entries.Len(), len(m.asked), resumed.Entries.Len())
	}
	needPolynomials(t, resumed)
	needWithin(t, resumed, f, errorAt(t, first, f, nil))
}

func TestANominalModeMayStandBesideSmoothOnes(t *testing.T) {
	shape, gains := tensor.Shape{30, 30, 30, 5}, []float64{1, 3, 0.5, 2.5, 1.2}
	f := func(cell []int32) float64 { return gains[cell[3]] * gentle(shape)(cell[:3]) }
	s := smoothSettings(200)
	s.Modes = []tensor.Mode{{}, {}, {}, {Name: "metal", Labels: []string{"tin", "lead", "iron", "zinc", "gold"}}}
	r := sampled(t, shape, cellwise(f), s)
	needPolynomials(t, r)
	if needWithin(t, r, f, 1e-3); !slices.Equal(r.Report.SmoothModes, []int{0, 1, 2}) {
		t.Errorf("the smooth modes are %v", r.Report.SmoothModes)
	}
}

func TestAnIndexThatWasNeverAskedForIsPredicted(t *testing.T) {
	shape := tensor.Shape{400, 20, 20}
	for _, name := range []string{"named", "labelled"} {
		if testing.Short() && name == "labelled" {
			continue
		}
		s := smoothSettings(128)
		if s.Modes = make([]tensor.Mode, 3); name == "named" {
			s.Smooth = []int{0}
		} else {
			for i := range shape[0] {
				s.Modes[0].Labels = append(s.Modes[0].Labels, fmt.Sprint(float64(i)/8))
			}
		}
		r, asked := sampled(t, shape, cellwise(gentle(shape)), s), make([]bool, shape[0])
		for c := range r.Entries.Len() {
			asked[r.Entries.Cells.At(c)[0]] = true
		}
		if e := errorAt(t, r, gentle(shape), func(cell []int32) bool { return !asked[cell[0]] }); !(e < 1e-3) {
			t.Errorf("%s: %s", name, describe(r, e))
		}
	}
}

func TestASmoothFunctionMayFailInARegion(t *testing.T) {
	shape := cube(24, 4)
	for name, fails := range map[string]func(cell []int32) bool{
		"corner": func(cell []int32) bool { return cell[0]+cell[1] > 30 },
		"hole":   func(cell []int32) bool { return math.Hypot(float64(cell[0]-12), float64(cell[2]-12)) < 7 },
	} {
		if testing.Short() && name == "hole" {
			continue
		}
		f := func(cell []int32) float64 {
			if fails(cell) {
				return math.NaN()
			}
			return gentle(shape)(cell)
		}
		t.Run(name, func(t *testing.T) {
			needWithin(t, sampled(t, shape, cellwise(f), smoothSettings(200)), f, 0.01)
		})
	}
}

func TestAStepFunctionEndsExact(t *testing.T) {
	shape := cube(16, 3)
	for name, smooth := range map[string]func([]int32) float64{
		"on a plateau": func([]int32) float64 { return 1 },
		"on a slope":   func(cell []int32) float64 { return math.Exp(float64(cell[0]-cell[1]+cell[2]) / 30) },
	} {
		if testing.Short() && name == "on a slope" {
			continue
		}
		f := func(cell []int32) float64 {
			if cell[0] > 6 && cell[1] > 4 {
				return smooth(cell) + 1
			}
			return smooth(cell)
		}
		t.Run(name, func(t *testing.T) {
			r := sampled(t, shape, cellwise(f), smoothSettings(600))
			if needWithin(t, r, f, 1e-8); r.Report.Status != tensor.Exact {
				t.Errorf("got %+v", r.Report)
			}
		})
	}
}

// The series span only two curves, so that a few solves show all there is to see of time.
func TestASeriesOfShiftedWavesIsNotWronglyExact(t *testing.T) {
	shape := tensor.Shape{20, 20, 24}
	f := func(cell []int32) float64 {
		return (1 + float64(cell[0])/10) * math.Sin(float64(cell[2])/4+float64(cell[1])/7)
	}
	solver := oracle.SeriesFunc{Series: oracle.Series{Mode: 2, Length: shape[2]}, Solve: func(_ context.Context, p []int32) (values []float64, _ error) {
		for time := range int32(shape[2]) {
			values = append(values, f([]int32{p[0], p[1], time}))
		}
		return values, nil
	}}
	for _, solves := range []int{24, 64} {
		s := smoothSettings(solves)
		s.Series = new(2)
		r, err := Sample(t.Context(), shape, solver, s)
		if err != nil {
			t.Fatal(err)
		}
		needWithin(t, r, f, 0.05)
	}
}

func TestAnInterruptInALaterRoundKeepsTheModel(t *testing.T) {
	shape := cube(20, 3)
	// No low rank meets it, so that the first round cannot be the last.
	f := func(cell []int32) float64 { return 1 / (2 + float64(cell[0]+cell[1]+cell[2])/20) }
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	m := newMeter(nil)
	m.values = func(cells tensor.Cells) []float64 {
		if m.rounds == 2 {
			cancel()
		}
		return cellwise(f)(cells)
	}
	r, err := Sample(ctx, shape, m, smoothSettings(300))
	if !errors.Is(err, context.Canceled) || m.rounds != 2 || r.Entries.Len() != len(m.asked) {
		t.Fatalf("%d cells in %d rounds give %+v, %v", len(m.asked), m.rounds, r, err)
	}
	needWithin(t, r, f, 0.01)
	if !slices.ContainsFunc(r.Model.Report.Notices, func(n tensor.Notice) bool { return n.Code == "interrupted" }) {
		t.Errorf("the notices are %v", r.Model.Report.Notices)
	}
}
