package deli_test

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

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// scattered returns a planted tensor and uniform entries, times P of them.
func scattered(spec planted.Spec, times float64) (*planted.Tensor, *tensor.Entries) {
	truth := planted.New(spec)
	return truth, truth.Entries(planted.Cells(spec.Shape, int(times*float64(spec.Shape.Parameters(spec.Rank))), spec.Seed+1))
}

func mustComplete(t testing.TB, e *tensor.Entries, s *deli.CompleteSettings) *deli.Result {
	t.Helper()
	r, err := deli.Complete(t.Context(), e, s)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// needWarning requires a warning with a code, and some facts or remedies in its text.
func needWarning(t *testing.T, r *deli.Result, code string, words ...string) {
	t.Helper()
	if !slices.ContainsFunc(r.Report.Notices, func(n tensor.Notice) bool {
		return n.Code == code && !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(n.Text, word) })
	}) {
		t.Errorf("no warning %s has %q: %q", code, words, r.Report.Notices)
	}
}

func needHonest(t *testing.T, r *deli.Result, trueError float64) {
	t.Helper()
	if told := *r.Report.HoldoutError; r.Report.Status != tensor.Approximate || told < trueError/2 || told > 2*trueError {
		t.Errorf("%s with error %.3g, but the error is %.3g", r.Report.Status, told, trueError)
	}
}

func TestCompleteFindsTheRank(t *testing.T) {
	for name, spec := range map[string]planted.Spec{
		"order 3":  {Shape: tensor.Shape{30, 40, 35}, Rank: 6},
		"matrix":   {Shape: tensor.Shape{90, 70}, Rank: 4},
		"order 4":  {Shape: tensor.Shape{8, 9, 1, 10, 7}, Rank: 3},
		"rank 15":  {Shape: tensor.Shape{25, 25, 25}, Rank: 15}, // between two ranks that the search tries
		"decaying": {Shape: tensor.Shape{30, 30, 30}, Rank: 5, Alpha: 4, Scale: 1e200},
		"positive": {Shape: tensor.Shape{25, 25, 25}, Rank: 4, Positive: true, Scale: 1e-200},
	} {
		t.Run(name, func(t *testing.T) {
			truth, e := scattered(spec, 8)
			r := mustComplete(t, e, nil)
			if d := truth.Distance(&r.Model.CP); d > 1e-10 || r.Report.Rank != spec.Rank || r.Report.Status != tensor.Exact || len(r.Report.Warnings) > 0 {
				t.Errorf("error %g, report %+v", d, r.Report)
			}
		})
	}
}

// The search passes from rank 7 to 9, where the spare component fits a few entries.
func TestCompleteDropsSpareComponents(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{500, 100}, Rank: 8})
	r := mustComplete(t, truth.Entries(planted.Cells(truth.Shape(), 23680, 100)), nil)
	if d := truth.Distance(&r.Model.CP); d > 1e-10 || r.Report.Rank != 8 {
		t.Errorf("error %g, report %+v", d, r.Report)
	}
}

func TestCompleteNoiseIsNearTheFloor(t *testing.T) {
	const noise, times = 0.05, 12
	truth, e := scattered(planted.Spec{Shape: tensor.Shape{30, 30, 30}, Rank: 3, Noise: noise}, times)
	r := mustComplete(t, e, nil)
	if ratio := truth.Distance(&r.Model.CP) / (noise / math.Sqrt(times)); ratio > 1.3 || r.Report.Rank != 3 ||
		r.Report.Ranks[0].Rank >= 3 || r.Report.Ranks[len(r.Report.Ranks)-1].Rank <= 3 {
		t.Errorf("%.2f times the floor, report %+v", ratio, r.Report)
	}
	needHonest(t, r, noise)
}

func TestCompleteHonoursItsSettings(t *testing.T) {
	truth, e := scattered(planted.Spec{Shape: tensor.Shape{20, 20, 20}, Rank: 3}, 15)
	if r := mustComplete(t, e, &deli.CompleteSettings{Fit: deli.Fit{Rank: 8}}); truth.Distance(&r.Model.CP) > 1e-9 {
		t.Errorf("a rank that is too high: %+v", r.Report)
	}
	r := mustComplete(t, e, &deli.CompleteSettings{Fit: deli.Fit{MaxRank: 2}})
	needWarning(t, r, "rank-capped", "`MaxRank`")
	needHonest(t, r, truth.Distance(&r.Model.CP))

	r = mustComplete(t, e, &deli.CompleteSettings{Fit: deli.Fit{Rank: 3, Ridge: new(0.5)}})
	if d := truth.Distance(&r.Model.CP); r.Report.Ridge != 0.5 || d < 1e-3 || d > 0.1 {
		t.Errorf("a given ridge: error %g, report %+v", d, r.Report)
	}
	// Too few entries for a fresh start.
	few := truth.Entries(planted.Cells(e.Shape, 520, 7))
	if r := mustComplete(t, few, &deli.CompleteSettings{Init: &r.Model.CP}); truth.Distance(&r.Model.CP) > 1e-9 {
		t.Errorf("from a model: %+v", r.Report)
	}
	r = mustComplete(t, e, &deli.CompleteSettings{Fit: deli.Fit{Rank: 3}, ALS: &deli.ALS{Sweeps: new(100)}})
	if truth.Distance(&r.Model.CP) > 1e-6 || r.Report.Method != "als" {
		t.Errorf("the baseline: %+v", r.Report)
	}
}

func TestCompleteNonNeg(t *testing.T) {
	for _, modes := range [][]int{{0, 1, 2}, {2}} {
		truth, _ := scattered(planted.Spec{Shape: tensor.Shape{20, 20, 20}, Rank: 3, Positive: true, Noise: 0.02}, 1)
		for k, f := range truth.Factors {
			f.Apply(func(_, _ int, v float64) float64 {
				if slices.Contains(modes, k) {
					return max(0, v-0.1)
				}
				return 0.1 - v*float64(k+1)
			}, f)
		}
		r := mustComplete(t, truth.Entries(planted.Cells(truth.Shape(), 2500, 1)), &deli.CompleteSettings{Fit: deli.Fit{Rank: 3, NonNeg: modes}})
		for _, k := range modes {
			if lowest := mat.Min(r.Model.Factors[k]); lowest != 0 {
				t.Errorf("%v: the lowest value of factor %d is %g", modes, k, lowest)
			}
		}
		if d := truth.Distance(&r.Model.CP); d > 0.03 {
			t.Errorf("%v: error %g", modes, d)
		}
	}
}

// Each fibre has an offset of its own, which the rest of that fibre shows but
// no other does. Held-out single cells would call the model exact.
func TestCompleteHoldsOutWholeFibres(t *testing.T) {
	t.Parallel()
	for name, share := range map[string]struct{ fibres, cells float64 }{"most gaps": {0.7, 1}, "some gaps": {0.9, 0.8}} {
		t.Run(name, func(t *testing.T) {
			truth, rng := planted.New(planted.Spec{Shape: tensor.Shape{4, 40, 12}, Rank: 1, Positive: true}), rand.New(rand.NewPCG(1, 1))
			all := truth.Entries(planted.Cells(truth.Shape(), math.MaxInt, 1))
			offsets, measured, known := map[[2]int32]float64{}, map[[2]int32]bool{}, make([]bool, all.Len())
			for c := range all.Values {
				fibre := [2]int32(all.Cells.At(c))
				if _, seen := offsets[fibre]; !seen {
					offsets[fibre], measured[fibre] = 0.001*rng.NormFloat64(), rng.Float64() < share.fibres
				}
				all.Values[c] += offsets[fibre]
				known[c] = measured[fibre] && rng.Float64() < share.cells
			}
			r := mustComplete(t, all.Select(func(c int) bool { return known[c] }), &deli.CompleteSettings{Fit: deli.Fit{MaxRank: 6}})
			actual := gapError(t, r, all.Select(func(c int) bool { return !known[c] }))
			if told := *r.Report.HoldoutError; told < actual/2 || actual < 0.01 {
				t.Errorf("%s with error %.3g, but the error is %.3g", r.Report.Status, told, actual)
			}
		})
	}
}

func gapError(t *testing.T, r *deli.Result, gaps *tensor.Entries) float64 {
	t.Helper()
	got, err := r.Model.Predict(gaps.Cells)
	if err != nil {
		t.Fatal(err)
	}
	return floats.Distance(got, gaps.Values, 2) / floats.Norm(gaps.Values, 2)
}

func TestCompleteCrossValidatesFewEntries(t *testing.T) {
	truth, e := scattered(planted.Spec{Shape: tensor.Shape{6, 7, 5}, Rank: 1, Noise: 0.1, Positive: true}, 6)
	r := mustComplete(t, e, nil)
	needHonest(t, r, math.Hypot(0.1, truth.Distance(&r.Model.CP)))
	if r.Report.HoldoutCells < e.Len()*9/10 {
		t.Errorf("the verdict rests on %d of %d entries", r.Report.HoldoutCells, e.Len())
	}
}

func TestCompleteOwnsUpToThePattern(t *testing.T) {
	truth, e := scattered(planted.Spec{Shape: tensor.Shape{20, 20, 20}, Rank: 3}, 25)
	e.Modes = []tensor.Mode{{}, {Name: "site", Labels: strings.Split("a b c d e f g h i j k l m n o p q r s t", " ")}, {}}
	settings := &deli.CompleteSettings{Fit: deli.Fit{Rank: 3}}

	r := mustComplete(t, e.Select(func(c int) bool { return e.Cells.At(c)[1] != 4 }), settings)
	needWarning(t, r, "index-unseen", `"e" of mode 1 (site)`)
	if got, _ := r.Model.Predict(tensor.Cells{Order: 3, Index: []int32{0, 4, 0}}); !math.IsNaN(got[0]) || r.Report.Status != tensor.Exact {
		t.Errorf("an index without entries: %v, %s", got, r.Report.Status)
	}

	only := slices.IndexFunc(slices.Collect(slices.Chunk(e.Cells.Index, 3)), func(cell []int32) bool { return cell[0] == 7 })
	r = mustComplete(t, e.Select(func(c int) bool { return e.Cells.At(c)[0] != 7 || c == only }), settings)
	needWarning(t, r, "index-unsettled", "index 7 of mode 0")
	if r.Report.Status != tensor.Approximate || truth.Distance(&r.Model.CP) < 1e-3 {
		t.Errorf("an index with one entry: %+v", r.Report)
	}

	r = mustComplete(t, e.Select(func(c int) bool { return e.Cells.At(c)[0]/10 == e.Cells.At(c)[2]/10 }), settings)
	needWarning(t, r, "parts-unconnected", "2 unconnected")
	if r.Report.Status != tensor.Undetermined {
		t.Errorf("two parts: %s", r.Report.Status)
	}
}

func TestCompleteIsUndeterminedWithNothingToFind(t *testing.T) {
	_, few := scattered(planted.Spec{Shape: tensor.Shape{20, 20, 20}, Rank: 4}, 0.7)
	_, noise := scattered(planted.Spec{Shape: tensor.Shape{15, 15, 15}, Rank: 1, Noise: 1e6}, 45)
	_, zeros := scattered(planted.Spec{Shape: tensor.Shape{5, 5}, Rank: 1}, 2)
	clear(zeros.Values)
	one := &tensor.Entries{Shape: tensor.Shape{1, 1}, Cells: tensor.Cells{Order: 2, Index: []int32{0, 0}}, Values: []float64{3}}
	for name, e := range map[string]*tensor.Entries{"few": few, "noise": noise, "zeros": zeros, "one": one} {
		if r := mustComplete(t, e, nil); r.Report.Status != tensor.Undetermined || r.Report.Warnings == nil {
			t.Errorf("%s: %+v", name, r.Report)
		}
	}
}

func TestCompleteRefusesBadInput(t *testing.T) {
	truth, e := scattered(planted.Spec{Shape: tensor.Shape{5, 5, 5}, Rank: 1}, 5)
	other := planted.New(planted.Spec{Shape: tensor.Shape{5, 5, 6}, Rank: 1})
	for want, s := range map[string]deli.CompleteSettings{
		"`Rank` -1":   {Fit: deli.Fit{Rank: -1}},
		"limit":       {Fit: deli.Fit{MaxRank: tensor.MaxRank + 1}},
		"`MaxRank` 2": {Fit: deli.Fit{Rank: 3, MaxRank: 2}},
		"`Ridge` NaN": {Fit: deli.Fit{Ridge: new(math.NaN())}},
		"mode 3":      {Fit: deli.Fit{NonNeg: []int{3}}},
		"5×5×6":       {Init: &other.CP},
		"`Init`":      {Init: &tensor.CP{}},
		"give `Rank`": {ALS: &deli.ALS{}},
		"`Sweeps`":    {ALS: &deli.ALS{Sweeps: new(-1)}, Init: &truth.CP},
	} {
		if _, err := deli.Complete(t.Context(), e, &s); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	for _, e := range []*tensor.Entries{nil, {Shape: e.Shape}} {
		if _, err := deli.Complete(t.Context(), e, nil); err == nil {
			t.Errorf("no error for %v", e)
		}
	}
}

func TestCompleteStopsWhenCancelled(t *testing.T) {
	_, e := scattered(planted.Spec{Shape: tensor.Shape{20, 20, 20}, Rank: 5}, 8)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := deli.Complete(ctx, e, &deli.CompleteSettings{Fit: deli.Fit{Progress: func(deli.Progress) { cancel() }}})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
