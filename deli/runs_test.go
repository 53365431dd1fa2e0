package deli_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/oracle"
	"github.com/tensordeli/tensordeli/tensor"
)

type solver func(x []float64) float64

// uniform returns points in the unit box. The first two are its corners, so that a table of them covers it.
func uniform(count, order int, seed uint64) (points [][]float64) {
	rng := rand.New(rand.NewPCG(seed, 7))
	for c := range count {
		point := make([]float64, order)
		for k := range point {
			if point[k] = rng.Float64(); c < 2 {
				point[k] = float64(c)
			}
		}
		points = append(points, point)
	}
	return points
}

// tableOf returns the runs of f at some points. Each distinct number is a label.
func tableOf(points [][]float64, f solver) *tensor.Entries {
	order := len(points[0])
	e := &tensor.Entries{Cells: tensor.Cells{Order: order, Index: make([]int32, order*len(points))}}
	for k := range order {
		var numbers []float64
		for _, point := range points {
			numbers = append(numbers, point[k])
		}
		slices.Sort(numbers)
		numbers = slices.Compact(numbers)
		e.Shape, e.Modes = append(e.Shape, len(numbers)), append(e.Modes, tensor.Mode{})
		for _, x := range numbers {
			e.Modes[k].Labels = append(e.Modes[k].Labels, strconv.FormatFloat(x, 'g', -1, 64))
		}
		for c, point := range points {
			e.Cells.At(c)[k] = int32(slices.Index(numbers, point[k]))
		}
	}
	for _, point := range points {
		e.Values = append(e.Values, f(point))
	}
	return e
}

func completedRuns(t *testing.T, e *tensor.Entries, fit deli.Fit) *deli.Result {
	t.Helper()
	for k := range e.Shape {
		fit.Smooth = append(fit.Smooth, k)
	}
	return mustComplete(t, e, &deli.CompleteSettings{Fit: fit})
}

// inTheBox returns the root mean square and the largest miss of a model in the unit box, where f has a value. Any further coordinates are given.
func inTheBox(t *testing.T, m *tensor.Model, f solver, more ...float64) (rms, worst float64) {
	t.Helper()
	s, err := tensor.NewSurrogate(m)
	if err != nil {
		t.Fatal(err)
	}
	points := slices.DeleteFunc(uniform(2000, len(m.Factors)-len(more), 99), func(x []float64) bool { return math.IsNaN(f(x)) })
	for c := range points {
		points[c] = append(points[c], more...)
	}
	values, err := s.Predict(points)
	if err != nil {
		t.Fatal(err)
	}
	for c, v := range values {
		rms, worst = math.Hypot(rms, (v-f(points[c]))/math.Sqrt(float64(len(points)))), max(worst, math.Abs(v-f(points[c])))
	}
	return rms, worst
}

// fair reports whether a reported error is neither flattering nor crying wolf.
func fair(r tensor.Report, rms float64) bool {
	return r.Status == tensor.Approximate && *r.HoldoutRMSE > rms/2.5 && *r.HoldoutRMSE < 5*rms
}

// kinked varies by 0.2, and is of no low rank.
func kinked(x []float64) float64 { return 300 + math.Abs(x[0]-x[1]+x[2]/2-0.3) }

func gentle(x []float64) float64 { return 1 + math.Exp(-x[0]*x[1]) + math.Sin(2*x[2]) }

func TestATableOfRunsIsJudgedInItsOwnUnitsAndStaysInBoundsBetweenItsRows(t *testing.T) {
	for seed := range uint64(2) {
		r := completedRuns(t, tableOf(uniform(80, 3, seed), kinked), deli.Fit{MaxRank: 3})
		rms, worst := inTheBox(t, r.Model, kinked)
		if r2 := *r.Report.HoldoutR2; !(rms < 0.08 && worst < 0.6) || !fair(r.Report, rms) || r2 < 0.8 || r2 > 0.999 || r.Model.Local == nil {
			t.Errorf("seed %d: off by %.2g, at worst %.2g; reports %.2g and R² %.3g; %+v", seed, rms, worst, *r.Report.HoldoutRMSE, r2, r.Report.Learners)
		}
	}
}

func TestWithoutALocalTermTheComponentsAreTheModel(t *testing.T) {
	r := completedRuns(t, tableOf(uniform(60, 3, 1), kinked), deli.Fit{MaxRank: 2, NoLocal: true})
	if rms, _ := inTheBox(t, r.Model, kinked); r.Model.Local != nil || !fair(r.Report, rms) || *r.Report.LowRankError != *r.Report.HoldoutError {
		t.Errorf("off by %.2g: %+v", rms, r.Report)
	}
}

func TestOneBadRunIsNamedAndSpoilsNothing(t *testing.T) {
	for seed, spoil := range []func(float64) float64{func(v float64) float64 { return 1.1 * v }, func(float64) float64 { return 1e30 }} {
		e := tableOf(uniform(120, 3, uint64(seed)), gentle)
		e.Values[7] = spoil(e.Values[7])
		r := completedRuns(t, e, deli.Fit{MaxRank: 3})
		if rms, _ := inTheBox(t, r.Model, gentle); !(rms < 2e-3) || !fair(r.Report, rms) || r.Outliers.Len() != 1 || r.Outliers.Values[0] != e.Values[7] {
			t.Errorf("with %g: off by %.2g, reports %.2g, and sets aside %d", e.Values[7], rms, *r.Report.HoldoutRMSE, r.Outliers.Len())
		}
	}
}

func TestRunsThatDoNotSpanTheBoxAreNotExactOrTooSure(t *testing.T) {
	var oneAtATime [][]float64
	for step := range 3 * 12 {
		oneAtATime = append(oneAtATime, []float64{0.5, 0.5, 0.5})
		oneAtATime[step][step%3] = float64(step/3) / 11
	}
	tied, repeated := uniform(60, 3, 1), uniform(60, 3, 2)
	for c := range tied {
		tied[c][1] = tied[c][0] * tied[c][0]
		if c >= 12 {
			for k, x := range repeated[c%12] {
				repeated[c][k] = x + (0.5-x)*1e-7*float64(c)
			}
		}
	}
	linear := func(x []float64) float64 { return x[0] + x[1] + x[2] }
	for name, c := range map[string]struct {
		points [][]float64
		f      solver
	}{"one factor at a time": {oneAtATime, linear}, "a column that follows": {tied, gentle}, "repeats": {repeated, gentle}} {
		r := completedRuns(t, tableOf(c.points, c.f), deli.Fit{MaxRank: 3})
		if rms, _ := inTheBox(t, r.Model, c.f); r.Report.Status == tensor.Exact || r.Report.Status == tensor.Approximate && *r.Report.HoldoutRMSE < rms/3 {
			t.Errorf("%s: off by %.2g, but %s at %.2g", name, rms, r.Report.Status, *r.Report.HoldoutRMSE)
		}
	}
}

func TestAnInterruptedCompleteKeepsItsBestModel(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	e, calls := tableOf(uniform(120, 3, 1), gentle), 0
	// The polynomials take hundreds of steps.
	fit := deli.Fit{Smooth: []int{0, 1, 2}, Progress: func(p deli.Progress) {
		if calls++; p.Done > 60 {
			cancel()
		}
	}}
	r, err := deli.Complete(ctx, e, &deli.CompleteSettings{Fit: fit})
	if !errors.Is(err, context.Canceled) || r == nil || r.Model == nil {
		t.Fatalf("after %d steps: %+v, %v", calls, r, err)
	}
	if rms, _ := inTheBox(t, r.Model, gentle); !(rms < 0.05) || noticeOf(r.Model, "interrupted") == "" {
		t.Errorf("off by %.2g, with %q", rms, r.Report.Warnings)
	}
}

// onRanges samples some solvers, as the outputs of one, on the unit box. It also returns the points that it asked for.
func onRanges(t *testing.T, order int, s deli.SampleSettings, outputs ...solver) (r *deli.Result, asked [][]float64) {
	t.Helper()
	mode, err := tensor.Continuous("", tensor.Linear, 0, 1)
	if err != nil {
		t.Fatal(err)
	}
	numbers, shape := mode.Numbers(), slices.Repeat(tensor.Shape{len(mode.Labels)}, order)
	solve := func(_ context.Context, cell []int32) (values []float64, _ error) {
		var x []float64
		for _, i := range cell[:order] {
			x = append(x, numbers[i])
		}
		for _, f := range outputs {
			values = append(values, f(x))
		}
		asked = append(asked, x)
		return values, nil
	}
	var o tensor.Oracle = oracle.Func(func(ctx context.Context, cell []int32) (float64, error) {
		values, err := solve(ctx, cell)
		return values[0], err
	})
	if s.Modes = slices.Repeat([]tensor.Mode{mode}, order); len(outputs) > 1 {
		o = oracle.SeriesFunc{Series: oracle.Series{Mode: order, Length: len(outputs)}, Solve: solve}
		shape, s.Modes, s.Series, s.Outputs = append(shape, len(outputs)), append(s.Modes, tensor.Mode{}), &order, true
	}
	if r, err = deli.Sample(t.Context(), shape, o, &s); err != nil || r.Model == nil {
		t.Fatalf("%+v, %v", r, err)
	}
	return r, asked
}

func TestTenRunsGiveASurrogate(t *testing.T) {
	plane := func(x []float64) float64 { return 2 + x[0] - x[1]/2 + x[0]*x[0]/10 } // It varies by 0.35.
	r, asked := onRanges(t, 2, deli.SampleSettings{Budget: 10}, plane)
	if rms, _ := inTheBox(t, r.Model, plane); len(asked) != 10 || !(rms < 0.03) || r.Report.Status == tensor.Undetermined {
		t.Errorf("%d runs, off by %.2g, %s", len(asked), rms, r.Report.Status)
	}
}

func TestARangeIsTheWholeInterval(t *testing.T) {
	waves := func(x []float64) float64 { return math.Sin(20*math.Pi*x[0]) * (1 + x[1]) }
	r, _ := onRanges(t, 2, deli.SampleSettings{Fit: deli.Fit{MaxRank: 2}, Budget: 250}, waves)
	if rms, _ := inTheBox(t, r.Model, waves); !(rms < 0.02) || rms > 1e-6 && !(*r.Report.HoldoutRMSE > rms/2.5) {
		t.Errorf("off by %.2g, and reports %.2g", rms, *r.Report.HoldoutRMSE)
	}
}

func TestEarlierRunsSteerAndDoNotCount(t *testing.T) {
	earlier := uniform(60, 3, 1)
	for _, x := range earlier {
		x[0] /= 2
	}
	r, asked := onRanges(t, 3, deli.SampleSettings{Fit: deli.Fit{MaxRank: 2}, Budget: 24, Data: tableOf(earlier, kinked)}, kinked)
	elsewhere := len(slices.DeleteFunc(slices.Clone(asked), func(x []float64) bool { return x[0] < 0.5 }))
	if rms, _ := inTheBox(t, r.Model, kinked); len(asked) != 24 || r.Entries.Len() != 24 || elsewhere < 15 || !(rms < 0.08) {
		t.Errorf("%d of %d runs in the empty half; off by %.2g", elsewhere, len(asked), rms)
	}
}

func TestTheLoopStaysOutOfARegionWhereRunsFail(t *testing.T) {
	f := func(x []float64) float64 {
		if x[0]+x[1] > 1.3 { // a quarter of the box
			return math.NaN()
		}
		return kinked(x)
	}
	r, asked := onRanges(t, 3, deli.SampleSettings{Fit: deli.Fit{MaxRank: 2}, Budget: 160}, f)
	late := len(slices.DeleteFunc(asked[64:], func(x []float64) bool { return !math.IsNaN(f(x)) }))
	s, _ := tensor.NewSurrogate(r.Model)
	failing, err := s.Failing([][]float64{{0.9, 0.9, 0.5}, {0.3, 0.4, 0.5}})
	if rms, _ := inTheBox(t, r.Model, f); late > 12 || !(rms < 0.05) || !fair(r.Report, rms) || !slices.Equal(failing, []bool{true, false}) {
		t.Errorf("%d of the last 96 runs failed; off by %.2g, reports %.2g; failing %v, %v", late, rms, *r.Report.HoldoutRMSE, failing, err)
	}
}

func TestEachOutputHasItsOwnScaleAndError(t *testing.T) {
	outputs := []solver{func(x []float64) float64 { return 1e9 * kinked(x) }, func(x []float64) float64 { return 1e-3 * (1 + x[0] + 2*x[2]) }}
	r, asked := onRanges(t, 3, deli.SampleSettings{Fit: deli.Fit{MaxRank: 6}, Budget: 60}, outputs...)
	stress, _ := inTheBox(t, r.Model, outputs[0], 0)
	mass, _ := inTheBox(t, r.Model, outputs[1], 1)
	rows := r.Report.Variables
	if len(asked) != 60 || !(stress < 0.08e9 && mass < 1e-9) || !(*rows[0].RMSE > stress/2.5 && *rows[0].RMSE < 5*stress && *rows[1].RMSE < 1e-8) {
		t.Errorf("%d runs; off by %.2g and %.2g, and reports %.2g and %.2g", len(asked), stress, mass, *rows[0].RMSE, *rows[1].RMSE)
	}
}
