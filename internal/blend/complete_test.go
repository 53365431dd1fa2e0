package blend

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

var cube = tensor.Shape{16, 15, 14}

func complete(t *testing.T, e *tensor.Entries, o fit.Options) *Outcome {
	t.Helper()
	out, err := Complete(t.Context(), e, o)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func TestCompleteTellsTheErrorOfNewMeasurements(t *testing.T) {
	for seed, c := range []struct {
		noise float64
		count int
	}{{0.01, 500}, {0.3, 700}, {0.1, 2500}} {
		truth := planted.New(planted.Spec{Shape: cube, Rank: 2, Noise: c.noise, Seed: uint64(seed)})
		all := truth.Entries(planted.Cells(cube, math.MaxInt, 1))
		out := complete(t, all.Select(func(at int) bool { return at < c.count }), fit.Options{})
		actual := verdict.Measure(out.CP, all.Select(func(at int) bool { return at >= c.count })).Error
		if told := out.Evidence(); told.Status != tensor.Approximate || math.Abs(math.Log(told.Error/actual)) > 0.25 || told.Cells < 150 {
			t.Errorf("%+v: %+v, but the error is %.3g", c, told, actual)
		}
		if out.CP.Rank() != 2 || !out.Learnt || len(out.Ranks) == 0 || len(out.Notices)+len(out.Verdict.Notices()) > 0 {
			t.Errorf("%+v: rank %d of %v; %v, %v", c, out.CP.Rank(), out.Ranks, out.Notices, out.Verdict.Notices())
		}
	}
}

// The fit numbers both modes anew: one has sparse identifiers, the other numbers out of order.
func TestTheOutcomeSpeaksOfTheDatasOwnIndices(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{160, 15, 14}, Rank: 2, Noise: 0.01})
	all := truth.Entries(planted.Cells(truth.Shape(), 20000, 1))
	all.Modes = make([]tensor.Mode, 3)
	for i := range 15 {
		all.Modes[1].Labels = append(all.Modes[1].Labels, strconv.Itoa(100+7*i%15))
	}
	known := func(c int) bool { return all.Cells.At(c)[0]%10 == 9 && all.Cells.At(c)[1] != 2 }
	thin := slices.IndexFunc(slices.Collect(slices.Chunk(all.Cells.Index, 3)), func(cell []int32) bool { return cell[0] == 9 && cell[1] == 2 })
	e := all.Select(func(c int) bool { return known(c) || c == thin })
	e.Values[0] = floats.Max(e.Values)
	out := complete(t, e, fit.Options{})
	if out.Outliers == nil || !slices.Equal(out.Outliers.Cells.Index, e.Cells.At(0)) || out.Outliers.Values[0] != e.Values[0] {
		t.Errorf("the outliers are %+v, want one at %v", out.Outliers, e.Cells.At(0))
	}
	m, notices, err := out.Model(e, nil)
	if err != nil {
		t.Fatal(err)
	}
	if d := verdict.Measure(&m.CP, all.Select(known)).Error; d > 0.012 || len(m.Unseen[0]) != 144 {
		t.Errorf("error %g, with %d unseen indices", d, len(m.Unseen[0]))
	}
	stds, err := m.Std(tensor.Cells{Order: 3, Index: []int32{19, 2, 0, 19, 3, 0, 18, 3, 0}})
	if err != nil || stds[0] < 3*stds[1] || !math.IsNaN(stds[2]) {
		t.Errorf("at a thin, a usual and an unseen index, the deviations are %v; %v", stds, err)
	}
	if !slices.ContainsFunc(notices, func(n tensor.Notice) bool {
		return n.Code == "index-unsettled" && strings.Contains(n.Text, `at "114" of`)
	}) {
		t.Errorf("the thin index is not named: %v", notices)
	}
}

// A model that had seen its held-out cells would seem to predict noise.
func TestCompleteFindsNothingInNoise(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{8, 8, 8}, Rank: 1, Noise: 1e6})
	out := complete(t, truth.Entries(planted.Cells(truth.Shape(), 200, 1)), fit.Options{Rank: 4})
	if out.Status() != tensor.Undetermined || out.Measured() < 0.95 {
		t.Errorf("%+v, measured %g", out.Evidence(), out.Measured())
	}
}

func TestASolutionIsExactOnlyWithItsWrongAnswersSetAside(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: cube, Rank: 2})
	e := truth.Entries(planted.Cells(cube, 600, 1))
	e.Values[0] = floats.Max(e.Values)
	for _, sure := range []bool{true, false} {
		s := Solution{CP: &truth.CP, Held: e.Select(func(c int) bool { return c >= 400 }), Sure: sure}
		if out, err := Solved(t.Context(), s, e, fit.Options{}); err != nil || out.Status() != tensor.Approximate {
			t.Fatalf("sure %t, with a miss: %+v, %v", sure, out, err)
		}
		s.Wrong = e.Cells.Slice(0, 1)
		out, err := Solved(t.Context(), s, e, fit.Options{})
		if err != nil || out.Status() != tensor.Exact || !slices.Equal(out.Outliers.Values, e.Values[:1]) || out.Notices[0].Code != "outliers" {
			t.Errorf("sure %t, with that set aside: %+v, %v", sure, out, err)
		}
	}
}
