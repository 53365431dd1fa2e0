package deli

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/oracle"
	"github.com/tensordeli/tensordeli/tensor"
)

// The series of these tests is mode 1.
var seriesShape = tensor.Shape{9, 12, 8, 7}

// decay has rank 2. With noise, it has no low rank.
func decay(cell []int32, noise float64) float64 {
	a, t, b, c := float64(cell[0]), float64(cell[1]), float64(cell[2]), float64(cell[3])
	return (1+a/9)*math.Exp(-t/5)*(2+b/4)*(1+c/7) + math.Cos(a/4)*t/12*(1+b/8)*math.Exp(-c/7) + noise*math.Sin(1e4*math.Sqrt(1+a+9*t+108*b+864*c))
}

// decaySolver counts how often it has solved for each point. Without noise,
// a few solves fail.
func decaySolver(noise float64, solved map[[3]int32]int) oracle.SeriesFunc {
	return oracle.SeriesFunc{Series: oracle.Series{Mode: 1, Length: 12}, Solve: func(_ context.Context, p []int32) (values []float64, _ error) {
		if solved[[3]int32(p)]++; noise == 0 && p[0] == 3 && p[1] == 3 {
			return []float64{math.NaN()}, nil
		}
		for t := range int32(12) {
			values = append(values, decay([]int32{p[0], t, p[1], p[2]}, noise))
		}
		return values, nil
	}}
}

func wantSolves(t *testing.T, r *Result, err error, solved map[[3]int32]int, most int) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	calls := 0
	for _, count := range solved {
		calls += count
	}
	if got := r.Model.Report; calls != len(solved) || calls > most || got.Solves != calls || got.Samples != 12*calls {
		t.Errorf("%d calls for %d points, within %d, give %+v", calls, len(solved), most, got)
	}
}

func TestASeriesIsRecoveredFromItsSolves(t *testing.T) {
	solved, widest := map[[3]int32]int{}, 0
	s := &SampleSettings{Series: new(1), Budget: 200}
	s.Progress = func(p Progress) {
		if strings.HasPrefix(p.Stage, "sampling") {
			widest = max(widest, p.Total)
		}
	}
	r, err := Sample(t.Context(), seriesShape, decaySolver(0, solved), s)
	wantSolves(t, r, err, solved, 200)
	for c := range int32(100) {
		cell := []int32{c % 9, c % 12, c / 13, c % 7}
		if got, err := r.Model.Predict(tensor.Cells{Order: 4, Index: cell}); err != nil || !(math.Abs(got[0]-decay(cell, 0)) < 1e-4) {
			t.Fatalf("cell %v is %v, want %v", cell, got, decay(cell, 0))
		}
	}
	if widest == 0 || widest > len(solved) {
		t.Errorf("progress counted to %d for %d solves", widest, len(solved))
	}
}

func TestASeriesKeepsABoundOnTheRank(t *testing.T) {
	t.Parallel()
	waves := func(cell []int32) float64 {
		a, t, b, c := float64(cell[0])/8, float64(cell[1])/4, float64(cell[2])/7, float64(cell[3])/6
		return (1+b)*math.Exp(-c*t)*math.Cos((1+a)*t) + t/(1+a+b)
	}
	for name, c := range map[string]struct {
		f      func(cell []int32) float64
		bound  int
		error  float64
		capped bool
	}{
		"the true rank":    {func(cell []int32) float64 { return decay(cell, 0) }, 2, 1e-6, false},
		"a low bound":      {waves, 4, 0.1, true},
		"a generous bound": {waves, 100, 0.01, false},
	} {
		solver := oracle.SeriesFunc{Series: oracle.Series{Mode: 1, Length: 12}, Solve: func(_ context.Context, p []int32) (values []float64, _ error) {
			for t := range int32(12) {
				values = append(values, c.f([]int32{p[0], t, p[1], p[2]}))
			}
			return values, nil
		}}
		r, err := Sample(t.Context(), seriesShape, solver, &SampleSettings{Fit: Fit{MaxRank: c.bound}, Series: new(1), Budget: 80})
		if err != nil {
			t.Fatal(err)
		}
		miss := errorAgainst(r, cellwise(c.f))
		warned := slices.ContainsFunc(r.Report.Notices, func(n tensor.Notice) bool { return n.Code == "rank-capped" })
		if t.Log(name, describe(r, miss)); r.Report.Rank > c.bound || !(miss < c.error) || warned != c.capped {
			t.Errorf("%s: want an error under %g, and the warning %v; got %v", name, c.error, c.capped, r.Report.Notices)
		}
	}
}

func TestTheBudgetCountsTheSolvesOfEarlierRuns(t *testing.T) {
	solved := map[[3]int32]int{}
	s := &SampleSettings{Fit: Fit{Rank: 2}, Series: new(1)}
	for _, run := range []struct{ budget, seed int }{{40, 0}, {40, 0}, {60, 0}, {70, 1}} {
		s.Budget, s.Seed = run.budget, uint64(run.seed)
		r, err := Sample(t.Context(), seriesShape, decaySolver(0.01, solved), s)
		if wantSolves(t, r, err, solved, run.budget); r.Report.Status != tensor.Approximate {
			t.Errorf("%+v gives %+v", run, r.Report)
		}
		s.Known = r.Entries
	}
}

func TestASeriesThatIsKnownInPartIsCompleted(t *testing.T) {
	solved := map[[3]int32]int{}
	s := &SampleSettings{Fit: Fit{Rank: 2}, Series: new(1), Budget: 40}
	r, err := Sample(t.Context(), seriesShape, decaySolver(0.01, solved), s)
	wantSolves(t, r, err, solved, 40)
	clear(solved)
	s.Known = r.Entries.Select(func(c int) bool { return c < r.Entries.Len()-5 })
	again, err := Sample(t.Context(), seriesShape, decaySolver(0.01, solved), s)
	if err != nil || len(solved) != 1 || again.Report.Solves != 40 || again.Entries.Len() != r.Entries.Len() {
		t.Errorf("solved %v for %+v: %v", solved, again.Report, err)
	}
}

func TestASeriesNeedsSettingsThatMatch(t *testing.T) {
	for _, c := range []struct {
		shape tensor.Shape
		s     SampleSettings
		kind  error
		words string
	}{
		{seriesShape, SampleSettings{}, ErrSetting, "set `Series`"},
		{seriesShape, SampleSettings{Series: new(0)}, ErrSetting, "mode 1"},
		{seriesShape, SampleSettings{Series: new(4)}, ErrSetting, "from 0 to 3"},
		{seriesShape, SampleSettings{Series: new(1), Paper: &Paper{}}, ErrSetting, "`Paper`"},
		{seriesShape, SampleSettings{Series: new(1), Budget: 2}, ErrBudget, "solves"},
		{tensor.Shape{9, 11, 8, 7}, SampleSettings{Series: new(1)}, ErrSetting, "length 12"},
	} {
		solved := map[[3]int32]int{}
		_, err := Sample(t.Context(), c.shape, oracle.Parallel{Oracle: decaySolver(0, solved)}, &c.s)
		if !errors.Is(err, c.kind) || !strings.Contains(err.Error(), c.words) || len(solved) > 0 {
			t.Errorf("got %v after %d solves, want %q", err, len(solved), c.words)
		}
	}
}

func TestADefaultBudgetThatIsSpentIsNamed(t *testing.T) {
	solver := oracle.SeriesFunc{Series: oracle.Series{Mode: 2, Length: 12}, Solve: func(_ context.Context, p []int32) (values []float64, _ error) {
		for i := range int32(12) {
			values = append(values, 3+chance([]int32{p[0], p[1], i}))
		}
		return values, nil
	}}
	r, err := Sample(t.Context(), tensor.Shape{60, 60, 12}, solver, &SampleSettings{Fit: Fit{Rank: 1}, Series: new(2)})
	if err != nil || r.Report.Stopped != tensor.StopBudget || !warnedOf(r.Report, "budget-spent") {
		t.Fatalf("got %v and %+v", err, r.Report)
	}
	if want := fmt.Sprintf(" %d solves is spent", r.Report.Samples/12); !strings.Contains(strings.Join(r.Report.Warnings, " "), want) {
		t.Errorf("no warning has %q: %q", want, r.Report.Warnings)
	}
}
