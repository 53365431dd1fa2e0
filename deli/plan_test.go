package deli_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/direct"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

func ExamplePlan() {
	shape := tensor.Shape{100, 100, 100}
	cells, err := deli.Plan(shape, &deli.PlanSettings{Rank: 4})
	if err != nil {
		log.Fatal(err)
	}

	// A formula of rank 3 stands for the measurements.
	entries := &tensor.Entries{Shape: shape, Cells: cells}
	for c := range cells.Len() {
		cell := cells.At(c)
		x, y, z := float64(cell[0]), float64(cell[1]), float64(cell[2])
		entries.Values = append(entries.Values, math.Sin(x)*math.Cos(y)*z+x*math.Sqrt(y)*math.Sin(z)+y)
	}

	result, err := deli.Complete(context.Background(), entries, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(cells.Len(), "cells:", result.Model.Report.Status, "at rank", result.Model.Rank())
	// Output: 2188 cells: exact at rank 3
}

func filledPlan(t testing.TB, spec planted.Spec, s deli.PlanSettings) (*planted.Tensor, *tensor.Entries) {
	t.Helper()
	cells, err := deli.Plan(spec.Shape, &s)
	if err != nil {
		t.Fatal(err)
	}
	truth := planted.New(spec)
	return truth, truth.Entries(cells)
}

func completedPlan(t testing.TB, e *tensor.Entries) *tensor.Model {
	t.Helper()
	result, err := deli.Complete(t.Context(), e, nil)
	if err != nil {
		t.Fatal(err)
	}
	return result.Model
}

func TestPlanIsCompletedExactly(t *testing.T) {
	for _, c := range []struct {
		shape         tensor.Shape
		planned, rank int
	}{
		{tensor.Shape{60, 60, 60, 60}, 10, 10},
		{tensor.Shape{200, 200, 200}, 8, 3},
		{tensor.Shape{6, 80, 70}, 9, 9},
		{tensor.Shape{70, 1, 90}, 5, 5},
		{tensor.Shape{8, 100}, 4, 4},
		{tensor.Shape{40, 12}, 11, 11},
		{tensor.Shape{10, 10, 10}, 3, 3},
		{slices.Repeat(tensor.Shape{8}, 6), 12, 12},
		{slices.Repeat(tensor.Shape{50}, 12), 4, 4},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			truth, e := filledPlan(t, planted.Spec{Shape: c.shape, Rank: c.rank, Alpha: 2, Seed: 4}, deli.PlanSettings{Rank: c.planned})
			m := completedPlan(t, e)
			if distance := truth.Distance(&m.CP); distance > 1e-8 || m.Report.Status != tensor.Exact || m.Rank() != c.rank {
				t.Errorf("%s at rank %d, with error %.2g", m.Report.Status, m.Rank(), distance)
			}
			if most := 16*c.shape.Parameters(c.planned)/10 + 500; e.Len() > most {
				t.Errorf("%d cells, more than %d", e.Len(), most)
			}
		})
	}
}

func TestSmallestPlanIsCompletedExactly(t *testing.T) {
	shape := tensor.Shape{50, 60, 70}
	truth, e := filledPlan(t, planted.Spec{Shape: shape, Rank: 5, Alpha: 2}, deli.PlanSettings{Rank: 5, Budget: shape.Parameters(5) + 60})
	if m := completedPlan(t, e); m.Report.Status != tensor.Exact || truth.Distance(&m.CP) > 1e-8 {
		t.Errorf("%s, with error %.2g", m.Report.Status, truth.Distance(&m.CP))
	}
}

// At a few seeds in a hundred the core has no block without gaps that shows its rank, or some row has fewer
// entries left in its fibres than components. At about one the result is not exact, and must not be called so.
func TestExactPlanWithBlanks(t *testing.T) {
	skipIfShort(t)
	for _, c := range []struct {
		planted.Spec
		seeds uint64
	}{
		{planted.Spec{Shape: tensor.Shape{100, 100, 100}, Rank: 10, Alpha: 2}, 24},
		{planted.Spec{Shape: slices.Repeat(tensor.Shape{16}, 6), Rank: 4, Alpha: 2}, 80},
	} {
		t.Run(fmt.Sprint(c.Shape), func(t *testing.T) {
			var short tally
			for c.Seed = range c.seeds {
				truth, e := filledPlan(t, c.Spec, deli.PlanSettings{Rank: c.Rank, Seed: c.Seed})
				m := completedPlan(t, withBlanks(e, 0.05, c.Seed))
				distance, exact := truth.Distance(&m.CP), m.Report.Status == tensor.Exact
				if exact && distance > 1e-8 {
					t.Errorf("seed %d: exact with error %.2g", c.Seed, distance)
				}
				short.note(exact && m.Rank() == c.Rank, c.Seed, "%s at rank %d, with error %.2g", m.Report.Status, m.Rank(), distance)
			}
			short.needAtMost(t, 3)
		})
	}
}

func TestNoisyPlanWithBlanks(t *testing.T) {
	const noise = 0.01
	shape := tensor.Shape{50, 50, 50}
	budget := 3 * (3*shape.Parameters(5)/2 + 400)
	truth, e := filledPlan(t, planted.Spec{Shape: shape, Rank: 5, Alpha: 1, Noise: noise}, deli.PlanSettings{Rank: 5, Budget: budget})
	m := completedPlan(t, withBlanks(e, 0.05, 1))
	distance := truth.Distance(&m.CP)
	if distance > noise || m.Report.Status != tensor.Approximate || m.Rank() != 5 {
		t.Fatalf("%s at rank %d, with error %.2g", m.Report.Status, m.Rank(), distance)
	}
	if told := *m.Report.HoldoutError / math.Hypot(distance, noise); told < 0.7 || told > 1.4 {
		t.Errorf("the report has %.2g times the error on new measurements", told)
	}
}

func TestDefaultPlanStandsSomeNoise(t *testing.T) {
	skipIfShort(t)
	const seeds = 5
	var short tally
	for seed := range uint64(seeds) {
		truth, e := filledPlan(t, planted.Spec{Shape: tensor.Shape{60, 60, 60}, Rank: 8, Noise: 0.01, Seed: seed}, deli.PlanSettings{Rank: 8, Seed: seed})
		m := completedPlan(t, e)
		distance := truth.Distance(&m.CP)
		if m.Report.Status != tensor.Approximate {
			t.Fatalf("seed %d: %s with error %.2g", seed, m.Report.Status, distance)
		}
		told := *m.Report.HoldoutError
		short.note(distance <= 0.05 && m.Rank() == 8 && told >= distance/2, seed, "rank %d, with error %.2g, told as %.2g", m.Rank(), distance, told)
	}
	short.needAtMost(t, seeds/2)
}

// measured returns the entries of f, which takes a cell's indices.
func measured(shape tensor.Shape, cells tensor.Cells, f func(x []float64) float64) *tensor.Entries {
	e, x := &tensor.Entries{Shape: shape, Cells: cells}, make([]float64, len(shape))
	for c := range cells.Len() {
		for k, i := range cells.At(c) {
			x[k] = float64(i)
		}
		e.Values = append(e.Values, f(x))
	}
	return e
}

// completedFunction plans for f, and returns the model and its error on uniform cells.
func completedFunction(t *testing.T, shape tensor.Shape, s deli.PlanSettings, f func(x []float64) float64) (*tensor.Model, float64) {
	t.Helper()
	if testing.Short() {
		t.Skip("takes three fits of polynomials")
	}
	cells, err := deli.Plan(shape, &s)
	if err != nil {
		t.Fatal(err)
	}
	m := completedPlan(t, measured(shape, cells, f))
	got, err := deli.Score(m, measured(shape, planted.Cells(shape, 3000, 0), f))
	if err != nil {
		t.Fatal(err)
	}
	return m, got.Error
}

func TestPlanOfASmoothFunction(t *testing.T) {
	t.Parallel()
	_, e := completedFunction(t, tensor.Shape{40, 50, 60}, deli.PlanSettings{Rank: 5}, func(x []float64) float64 {
		return 1 / math.Sqrt(400+x[0]*x[0]+x[1]*x[1]+x[2]*x[2])
	})
	if e > 0.01 {
		t.Errorf("error %.2g", e)
	}
}

// At high order a plan's fibres cross at few indices, and only its scattered cells show the rest.
func TestPlanOfManySmoothParametersOwnsUpToItsError(t *testing.T) {
	t.Parallel()
	m, e := completedFunction(t, slices.Repeat(tensor.Shape{16}, 7), deli.PlanSettings{Rank: 4}, func(x []float64) float64 {
		return (30 + x[0] - x[1]) * (20 + x[2]) / (1 + (40+x[3])*(50+x[4])/(8+x[5])/(8+x[5])/(10+x[6]))
	})
	if told := *m.Report.HoldoutError / e; e > 5e-3 || m.Report.Status != tensor.Approximate || told < 0.5 || told > 10 {
		t.Errorf("%s, reporting %.2g times the true error of %.2g", m.Report.Status, told, e)
	}
}

// The direct solve of this plan meets random cells to eight digits, and misses the corner by a sixth.
func TestPlanOfASmoothFunctionIsNotExactAwayFromItsPeakAlone(t *testing.T) {
	t.Parallel()
	shape := slices.Repeat(tensor.Shape{10}, 10)
	f := func(x []float64) float64 { return 1 / math.Sqrt(0.2+floats.Sum(x)/9) }
	m, _ := completedFunction(t, shape, deli.PlanSettings{Rank: 5, Seed: 95}, f)
	corner, err := deli.Score(m, measured(shape, tensor.Cells{Order: len(shape), Index: make([]int32, len(shape))}, f))
	if err != nil {
		t.Fatal(err)
	}
	if m.Report.Status == tensor.Exact && !(corner.Error < 1e-6) {
		t.Errorf("exact, but the corner is missed by %.2g", corner.Error)
	}
}

func TestPlanOfTooLowARankIsNotCalledExact(t *testing.T) {
	truth, e := filledPlan(t, planted.Spec{Shape: tensor.Shape{60, 60, 60}, Rank: 12, Alpha: 2}, deli.PlanSettings{Rank: 2})
	m := completedPlan(t, e)
	told := *m.Report.HoldoutError / truth.Distance(&m.CP)
	if m.Report.Status == tensor.Exact || m.Report.Status == tensor.Approximate && (told < 0.5 || told > 2) {
		t.Errorf("%s, reporting %.2g times the true error", m.Report.Status, told)
	}
}

func TestPlanWithoutItsChecksIsUndetermined(t *testing.T) {
	truth, e := filledPlan(t, planted.Spec{Shape: tensor.Shape{60, 60, 60}, Rank: 4}, deli.PlanSettings{Rank: 4})
	m := completedPlan(t, e.Select(func(c int) bool { return c < e.Len()-400 }))
	if m.Report.Status != tensor.Undetermined || noticeOf(m, "design-unchecked") == "" {
		t.Errorf("%s with warnings %q, at error %.2g", m.Report.Status, m.Report.Warnings, truth.Distance(&m.CP))
	}
}

func TestPlanRefuses(t *testing.T) {
	shape := tensor.Shape{30, 30, 30}
	for _, c := range []struct {
		shape    tensor.Shape
		settings *deli.PlanSettings
		want     string
	}{
		{shape, nil, "`Rank`"},
		{shape, &deli.PlanSettings{Rank: -1}, "`Rank`"},
		{shape, &deli.PlanSettings{Rank: tensor.MaxRank + 1}, "limit"},
		{shape, &deli.PlanSettings{Rank: 3, Budget: -1}, "`Budget`"},
		{shape, &deli.PlanSettings{Rank: 3, Budget: 200}, "at least 324 cells"},
		{tensor.Shape{30}, &deli.PlanSettings{Rank: 3}, "2 modes"},
	} {
		if _, err := deli.Plan(c.shape, c.settings); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v, want %q", c.settings, err, c.want)
		}
	}
}

func TestJournalsAndThePapersPlansAreCompletedExactly(t *testing.T) {
	check := func(t *testing.T, truth *planted.Tensor, e *tensor.Entries) {
		layout := direct.Look(pattern.New(e, nil))
		start, err := layout.Start(t.Context(), nil, 0, 0, 0)
		if designed := layout.Designed; err != nil || !designed || truth.Distance(start.CP) > 1e-8 {
			t.Errorf("designed is %v, and the start has error %.2g, %v", designed, truth.Distance(start.CP), err)
		}
		if m := completedPlan(t, e); m.Report.Status != tensor.Exact || m.Rank() != truth.Rank() || truth.Distance(&m.CP) > 1e-8 {
			t.Errorf("%s at rank %d, with error %.2g", m.Report.Status, m.Rank(), truth.Distance(&m.CP))
		}
	}
	for _, spec := range []planted.Spec{
		{Shape: tensor.Shape{60, 50, 40}, Rank: 6},
		{Shape: tensor.Shape{90, 70}, Rank: 4},
		{Shape: slices.Repeat(tensor.Shape{20}, 6), Rank: 3},
		{Shape: slices.Repeat(tensor.Shape{8}, 6), Rank: 12},
		{Shape: slices.Repeat(tensor.Shape{40}, 4), Rank: 5, Zeros: 0.3},
	} {
		t.Run(fmt.Sprint("journal ", spec.Shape), func(t *testing.T) {
			truth := planted.New(spec)
			sampled, err := deli.Sample(t.Context(), spec.Shape, truth, nil)
			if err != nil {
				t.Fatal(err)
			}
			check(t, truth, sampled.Entries)
		})
	}
	for _, shape := range []tensor.Shape{{60, 60, 60}, {40, 40, 30, 30}} {
		t.Run(fmt.Sprint("paper ", shape), func(t *testing.T) {
			truth, e := filledPlan(t, planted.Spec{Shape: shape, Rank: 3, Alpha: 2}, deli.PlanSettings{Rank: 3, Paper: &deli.Paper{}})
			check(t, truth, e)
		})
	}
}

// A given start rules out the direct solve, and a smooth function's scattered cells are held out in turns.
func TestAnExactFitOfAPlanIsCheckedInAllItsTurns(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{20, 25, 30}, Rank: 2})
	for _, f := range truth.Factors {
		f.Apply(func(i, l int, _ float64) float64 { return math.Exp(float64(i*(2*l-1)) / 40) }, f)
	}
	cells, err := deli.Plan(truth.Shape(), &deli.PlanSettings{Rank: 3})
	if err != nil {
		t.Fatal(err)
	}
	solved := completedPlan(t, truth.Entries(cells)).Report
	fitted, err := deli.Complete(t.Context(), truth.Entries(cells), &deli.CompleteSettings{Init: &truth.CP})
	if err != nil {
		t.Fatal(err)
	}
	if got := fitted.Report; got.Status != tensor.Exact || got.HoldoutCells != solved.HoldoutCells {
		t.Errorf("%s on %d cells, of %d", got.Status, got.HoldoutCells, solved.HoldoutCells)
	}
}
