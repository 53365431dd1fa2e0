package deli

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

var errCutOff = errors.New("cut off")

// ledger is an oracle with a journal, which fails after some more cells.
type ledger struct {
	values  func(tensor.Cells) []float64
	journal tensor.Entries
	left    int
}

func newLedger(shape tensor.Shape, values func(tensor.Cells) []float64) *ledger {
	return &ledger{values: values, journal: tensor.Entries{Shape: shape, Cells: tensor.Cells{Order: len(shape)}}}
}

func (l *ledger) Read(_ context.Context, cells tensor.Cells, put func(int, []float64) error) error {
	some := cells.Slice(0, min(cells.Len(), l.left))
	values := l.values(some)
	l.left -= some.Len()
	l.journal.Cells.Index, l.journal.Values = append(l.journal.Cells.Index, some.Index...), append(l.journal.Values, values...)
	if err := put(0, values); err != nil || some.Len() == cells.Len() {
		return err
	}
	return errCutOff
}

// finish runs Sample on the journal, cut off after every step cells, until it
// ends. It returns the result and the number of cells that it bought.
func (l *ledger) finish(t *testing.T, s SampleSettings, step int) (*Result, int) {
	t.Helper()
	before := l.journal.Len()
	for {
		known := l.journal
		s.Known, l.left = &known, step
		r, err := Sample(t.Context(), l.journal.Shape, l, &s)
		if err != nil && !errors.Is(err, errCutOff) {
			t.Fatal(err)
		}
		finite := l.journal.Select(func(i int) bool { return !math.IsNaN(l.journal.Values[i]) }).Len()
		if r.Report.Samples != l.journal.Len() || r.Entries.Len() != finite || s.Budget > 0 && l.journal.Len() > s.Budget {
			t.Fatalf("%d cells were bought, but the result has %d entries of %d samples", l.journal.Len(), r.Entries.Len(), r.Report.Samples)
		}
		if err == nil {
			return r, l.journal.Len() - before
		}
	}
}

func sameModel(a, b *Result) bool {
	return slices.Equal(a.Model.Weights, b.Model.Weights) && slices.EqualFunc(a.Model.Factors, b.Model.Factors, func(f, g *mat.Dense) bool { return mat.Equal(f, g) })
}

func TestSampleReplaysWhenResumed(t *testing.T) {
	exact := planted.New(planted.Spec{Shape: tensor.Shape{40, 150, 60}, Rank: 3})
	sparse := planted.New(planted.Spec{Shape: cube(12, 5), Rank: 4, Zeros: 0.3})
	noisy := planted.New(planted.Spec{Shape: cube(25, 3), Rank: 2, Noise: 0.05})
	for name, c := range map[string]struct {
		shape    tensor.Shape
		values   func(tensor.Cells) []float64
		settings SampleSettings
		step     int
	}{
		"exact":   {exact.Shape(), exact.Values, SampleSettings{}, 97},
		"gaps":    {exact.Shape(), altered(exact.Values, losing(0.03)), SampleSettings{}, 131},
		"zeros":   {sparse.Shape(), sparse.Values, SampleSettings{}, 211},
		"smooth":  {cube(30, 3), cellwise(func(c []int32) float64 { return float64(c[0] + c[1] + c[2]) }), SampleSettings{}, 301},
		"budget":  {noisy.Shape(), noisy.Values, SampleSettings{Budget: 1500}, 400},
		"plateau": {noisy.Shape(), noisy.Values, SampleSettings{Fit: Fit{Rank: 2}}, 1700},
	} {
		t.Run(name, func(t *testing.T) {
			whole, pieces := newLedger(c.shape, c.values), newLedger(c.shape, c.values)
			want, _ := whole.finish(t, c.settings, math.MaxInt)
			got, _ := pieces.finish(t, c.settings, c.step)
			if !slices.Equal(whole.journal.Cells.Index, pieces.journal.Cells.Index) || !sameModel(got, want) || got.Report.Rounds != want.Report.Rounds {
				t.Error("the resumed run asked for other cells, or gave another model")
			}
			if again, bought := pieces.finish(t, c.settings, math.MaxInt); bought > 0 || !sameModel(again, want) || again.Report.Rounds != want.Report.Rounds {
				t.Errorf("a rerun bought %d cells, or gave another model", bought)
			}
		})
	}
}

func TestSampleReusesAnExactJournal(t *testing.T) {
	for _, spec := range []planted.Spec{
		{Shape: cube(60, 3), Rank: 5}, {Shape: cube(40, 5), Rank: 4}, {Shape: cube(8, 6), Rank: 10}, {Shape: cube(90, 2), Rank: 4},
		{Shape: cube(30, 5), Rank: 6, Zeros: 0.3},
	} {
		truth := planted.New(spec)
		l := newLedger(spec.Shape, truth.Values)
		l.finish(t, SampleSettings{}, math.MaxInt)
		for _, s := range []SampleSettings{{Fit: Fit{Seed: 1}}, {Fit: Fit{Rank: spec.Rank + 2}}, {Budget: 100_000}} {
			r, bought := l.finish(t, s, 100)
			if e := errorAgainst(r, truth.Clean); bought > 0 || e > 1e-8 || r.Report.Status != tensor.Exact {
				t.Errorf("%v with %+v bought %d cells: %s", spec.Shape, s, bought, describe(r, e))
			}
		}
	}
}

func TestSampleBuildsOnANoisyJournal(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: cube(30, 3), Rank: 2, Noise: 0.1})
	for name, seed := range map[string]uint64{"same seed": 0, "other seed": 1} {
		l, s := newLedger(truth.Shape(), truth.Values), SampleSettings{Fit: Fit{Rank: 2}, Budget: 2000}
		first, _ := l.finish(t, s, math.MaxInt)
		s.Seed, s.Budget = seed, 3000
		second, bought := l.finish(t, s, 600)
		if before, after := errorAgainst(first, truth.Clean), errorAgainst(second, truth.Clean); bought != 1000 || after > 0.95*before {
			t.Errorf("%s: %d more cells took the error from %.3g to %.3g", name, bought, before, after)
		}
		if again, bought := l.finish(t, s, math.MaxInt); bought > 0 || !sameModel(again, second) {
			t.Errorf("%s: a rerun bought %d cells, or gave another model", name, bought)
		}
		s.Seed, s.Budget, s.Tol = 2, 9000, 0.15
		if r, bought := l.finish(t, s, math.MaxInt); bought > 0 || r.Report.Stopped != tensor.StopTol {
			t.Errorf("%s: a tolerance that the journal meets cost %d cells", name, bought)
		}
	}
}

func TestSampleHeedsKnownCellsThatRefuteIt(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: cube(40, 3), Rank: 2})
	odd := truth.Entries(planted.Cells(truth.Shape(), 3, 5))
	odd.Values[0]++
	r, err := Sample(t.Context(), truth.Shape(), truth, &SampleSettings{Known: odd})
	if err != nil || r.Report.Outliers != 1 || r.Outliers.Values[0] != odd.Values[0] || errorAgainst(r, truth.Values) > 1e-9 {
		t.Errorf("got %+v, %v; a known cell contradicts every model of low rank, and must be set aside", r.Report, err)
	}
}

func TestSampleRefusesBeforeSpending(t *testing.T) {
	shape := cube(70, 3)
	for words, s := range map[string]SampleSettings{
		"need at least": {Fit: Fit{Rank: 5}, Budget: 700},
		"which needs":   {Budget: 100},
		"`Budget` -1":   {Budget: -1},
		"`Tol` NaN":     {Tol: math.NaN()},
		"`Rank` -2":     {Fit: Fit{Rank: -2}},
		"labels":        {Modes: []tensor.Mode{{Labels: []string{"a"}}, {}, {}}},
		"shape":         {Known: &tensor.Entries{Shape: cube(9, 3)}},
	} {
		m := newMeter(nil)
		if _, err := Sample(t.Context(), shape, m, &s); err == nil || !strings.Contains(err.Error(), words) || m.rounds > 0 {
			t.Errorf("got %v after %d rounds, want an error with %q", err, m.rounds, words)
		}
	}
}

// The least budget that is not refused must be enough.
func TestSampleSucceedsOnTheLeastBudget(t *testing.T) {
	for _, spec := range []planted.Spec{{Shape: cube(50, 3), Rank: 5}, {Shape: cube(30, 5), Rank: 12}, {Shape: cube(60, 2), Rank: 6}, {Shape: cube(8, 6), Rank: 12}} {
		s := &SampleSettings{Fit: Fit{Rank: spec.Rank}, Budget: spec.Shape.Parameters(spec.Rank)}
		for _, err := Estimate(spec.Shape, s); err != nil; _, err = Estimate(spec.Shape, s) {
			s.Budget++
		}
		truth := planted.New(spec)
		r := sampled(t, spec.Shape, truth.Values, s)
		if e := errorAgainst(r, truth.Clean); e > 1e-8 || r.Report.Status != tensor.Exact {
			t.Errorf("%v on a budget of %d: %s", spec.Shape, s.Budget, describe(r, e))
		}
	}
}
