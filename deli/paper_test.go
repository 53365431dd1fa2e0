package deli_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestPaperKeepsToItsEstimate(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{40, 35, 20, 10}, Rank: 3, Alpha: 2})
	for name, completer := range map[string]deli.SliceCompleter{
		"default": nil, "balcan-zhang": deli.BalcanZhang(), "leverage": deli.Leverage(), "ks": deli.KrishnamurthySingh(),
	} {
		s := &deli.SampleSettings{Fit: deli.Fit{Rank: 3}, Paper: &deli.Paper{Completer: completer}}
		cost, err := deli.Estimate(truth.Shape(), s)
		if err != nil {
			t.Fatal(err)
		}
		s.Budget = cost.Cells
		result, err := deli.Sample(t.Context(), truth.Shape(), truth, s)
		if err != nil {
			t.Fatal(err)
		}
		report := result.Report
		if got := truth.Distance(&result.Model.CP); got > 1e-6 || report.Method != "paper" {
			t.Errorf("%s: error %g, method %q", name, got, report.Method)
		}
		if report.Samples > cost.Cells || 10*report.Samples < 8*cost.Cells || report.Rounds != cost.Rounds || result.Entries.Len() != report.Samples {
			t.Errorf("%s: %d cells in %d rounds and %d entries, but the estimate is %+v", name, report.Samples, report.Rounds, result.Entries.Len(), cost)
		}
	}
}

// paidOracle counts the cells that it is asked for.
type paidOracle struct {
	tensor.Oracle
	cells int
}

func (o *paidOracle) Read(ctx context.Context, cells tensor.Cells, put func(int, []float64) error) error {
	o.cells += cells.Len()
	return o.Oracle.Read(ctx, cells, put)
}

func TestPaperRefusesASmallBudgetBeforeSpending(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{30, 30, 30}, Rank: 2})
	s := &deli.SampleSettings{Fit: deli.Fit{Rank: 2}, Paper: &deli.Paper{}}
	cost, err := deli.Estimate(truth.Shape(), s)
	if err != nil {
		t.Fatal(err)
	}
	refused := func(needed int) {
		t.Helper()
		oracle := &paidOracle{Oracle: truth}
		s.Budget = needed - 1
		if _, err := deli.Sample(t.Context(), truth.Shape(), oracle, s); err == nil || !strings.Contains(err.Error(), strconv.Itoa(needed)) || oracle.cells > 0 {
			t.Errorf("want a refusal that names %d; got %v after %d cells", needed, err, oracle.cells)
		}
	}
	refused(cost.Cells)
	s.Known = truth.Entries(planted.Cells(truth.Shape(), 300, 1))
	refused(cost.Cells + 300)

	design := &deli.PlanSettings{Rank: 2, Paper: &deli.Paper{}}
	cells, err := deli.Plan(truth.Shape(), design)
	if err != nil {
		t.Fatal(err)
	}
	design.Budget = cells.Len() - 1
	if _, err := deli.Plan(truth.Shape(), design); err == nil || !strings.Contains(err.Error(), strconv.Itoa(cells.Len())) {
		t.Errorf("want a refusal that names %d; got %v", cells.Len(), err)
	}
}

func TestPaperResumesWithoutPayingTwice(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{30, 30, 30}, Rank: 2})
	s := &deli.SampleSettings{Fit: deli.Fit{Rank: 2}, Paper: &deli.Paper{}}
	cost, _ := deli.Estimate(truth.Shape(), s)
	s.Budget = cost.Cells
	first, err := deli.Sample(t.Context(), truth.Shape(), truth, s)
	if err != nil {
		t.Fatal(err)
	}
	for _, kept := range []int{100, 900, first.Entries.Len()} {
		oracle := &paidOracle{Oracle: truth}
		s.Known = first.Entries.Select(func(i int) bool { return i < kept })
		again, err := deli.Sample(t.Context(), truth.Shape(), oracle, s)
		if err != nil {
			t.Fatal(err)
		}
		if kept+oracle.cells != first.Report.Samples || *again.Report.HoldoutError != *first.Report.HoldoutError {
			t.Errorf("with %d of %d cells known, it bought %d", kept, first.Report.Samples, oracle.cells)
		}
	}
}

func TestBuiltInCompletersCheckTheirSlice(t *testing.T) {
	answer := func(extra int, v float64) func(tensor.Cells) ([]float64, error) {
		return func(cells tensor.Cells) ([]float64, error) {
			return slices.Repeat([]float64{v}, cells.Len()+extra), nil
		}
	}
	rng := rand.New(rand.NewPCG(1, 1))
	for _, c := range []deli.SliceCompleter{deli.BalcanZhang(), deli.Leverage(), deli.KrishnamurthySingh()} {
		for word, s := range map[string]deli.Slice{
			"at least 1": {},
			"too large":  {Rows: math.MaxInt, Cols: 2, Rank: 1, Budget: 20, Rand: rng, Read: answer(0, 1)},
			"values for": {Rows: 6, Cols: 5, Rank: 1, Budget: 20, Rand: rng, Read: answer(1, 1)},
			"Read gave":  {Rows: 6, Cols: 5, Rank: 1, Budget: 20, Rand: rng, Read: answer(-1, 1)},
			"+Inf":       {Rows: 6, Cols: 5, Rank: 1, Budget: 20, Rand: rng, Read: answer(0, math.Inf(1))},
		} {
			if _, err := c.Complete(t.Context(), s); err == nil || !strings.Contains(err.Error(), word) {
				t.Errorf("%T: want %q, got %v", c, word, err)
			}
		}
		whole, err := c.Complete(t.Context(), deli.Slice{Rows: 6, Cols: 5, Rank: math.MaxInt, Budget: math.MaxInt, Rand: rng, Read: answer(0, 1)})
		if err != nil || math.Abs(whole.Norm(2)-math.Sqrt(30)) > 1e-9 {
			t.Errorf("with no bound on the rank: %v, %v", whole, err)
		}
		if none, all := c.Cost(0, 0, 0), c.Cost(6, 5, math.MaxInt); none != 0 || all != 30 {
			t.Errorf("an empty slice costs %d, and one of 30 cells and any rank %d", none, all)
		}
	}
}

func TestAnchorsNeededIsTheLeastThatMeetsTheBound(t *testing.T) {
	for order := 3; order <= 8; order++ {
		for _, zeros := range []float64{0, 0.1, 0.3, 0.6} {
			const rank, failure = 6, 0.01
			m, err := deli.AnchorsNeeded(order, rank, zeros, failure)
			bound := func(m int) float64 {
				return float64((order-2)*rank) * math.Pow(1-math.Pow(1-zeros, float64(order-3)), float64(m))
			}
			if err != nil || bound(m) > failure || bound(m-1) <= failure {
				t.Errorf("order %d, zeros %v: m = %d, %v", order, zeros, m, err)
			}
		}
	}
	for _, bad := range [][4]float64{{2, 1, 0, 0.1}, {4, 0, 0, 0.1}, {4, 1, 1, 0.1}, {4, 1, math.NaN(), 0.1}, {4, 1, 0.5, 0}, {64, 1, 0.999999, 0.1}} {
		if m, err := deli.AnchorsNeeded(int(bad[0]), int(bad[1]), bad[2], bad[3]); err == nil {
			t.Errorf("%v gives %d and no error", bad, m)
		}
	}
}
