package blend

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/learner/poly"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// Index 7 has one entry for two unknowns, and its other cells seem not to exist.
func TestPolynomialsAreNotExactAtARowThatTheEntriesLeaveFree(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: cube, Rank: 2, Positive: true})
	all := truth.Entries(planted.Cells(cube, math.MaxInt, 1))
	only := 0
	for all.Cells.At(only)[1] != 7 {
		only++
	}
	e := all.Select(func(c int) bool { return c < 1200 && (all.Cells.At(c)[1] != 7 || c == only) })
	p, held := pattern.New(e, []int{0, 1, 2}), make([]bool, e.Len())
	p.Aimed, p.CanBeHad = true, func(cell []int32) bool { return cell[1] != 7 }
	copy(held[e.Len()-100:], slices.Repeat([]bool{true}, 100))
	o := fit.Options{Positions: p.Positions, MaxRank: 2}
	l := poly.New(cube, nil, o)
	if err := l.Learn(t.Context(), e, unless(held)); err != nil {
		t.Fatal(err)
	}
	if miss := verdict.Measure(l.Model(), marked(e, held)).Error; miss > 1e-9 {
		t.Fatalf("the polynomials miss the held-out entries by %.2g", miss)
	}
	out, err := Guided(t.Context(), p, l, held, false, o)
	if err != nil {
		t.Fatal(err)
	}
	if actual := verdict.Measure(out.CP, all).Error; out.Status() != tensor.Approximate || out.Evidence().Error < actual/10 {
		t.Errorf("%+v, but the error is %.2g", out.Evidence(), actual)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if out, err = Guided(ctx, p, l, held, false, o); err == nil || out.CP == nil || out.Status() != tensor.Undetermined {
		t.Errorf("interrupted: %+v, %v", out, err)
	}
}

func TestAThinRowIsSoughtWhereOnlyTheHeldOutCellsArePrecise(t *testing.T) {
	truth, cells := planted.New(planted.Spec{Shape: cube, Rank: 2}), planted.Cells(cube, 1200, 1)
	all, off := truth.Entries(cells), truth.Entries(cells)
	for c := range off.Values {
		off.Values[c] *= 1 + 1e-4
	}
	thin := all.Select(func(c int) bool { return c == 0 || cells.At(c)[1] != cells.At(0)[1] })
	v, _ := verdict.Exact(&truth.CP, all, all, 1)
	v = v.Rechecked(verdict.Evidence{Status: tensor.Approximate, Error: 1e-7, Cells: 100}).OnAllCells(&truth.CP, off)
	out := &Outcome{CP: &truth.CP, Verdict: v}
	if out.Meets(1e-5) || !hidesThinRows(out, pattern.New(thin, nil)) || hidesThinRows(out, pattern.New(all, nil)) {
		t.Errorf("%+v after %g on the held-out cells", out.Evidence(), out.Measured())
	}
}

func TestAPeakFarAboveAllEntriesIsNamed(t *testing.T) {
	for _, c := range []struct {
		from   int32 // the least sum of an entry's indices
		glitch float64
		want   bool
	}{{0, 0, false}, {12, 0, true}, {12, -999, true}} {
		cells := planted.Cells(cube, math.MaxInt, 1)
		all, rng := &tensor.Entries{Shape: cube, Cells: cells}, rand.New(rand.NewPCG(1, 2))
		sum := func(at int) int32 { return cells.At(at)[0] + cells.At(at)[1] + cells.At(at)[2] }
		for at := range cells.Len() {
			all.Values = append(all.Values, math.Exp(-float64(sum(at))/10)+1e-3*rng.NormFloat64())
		}
		e := all.Select(func(at int) bool { return at < 500 && sum(at) >= c.from })
		e.Values[0] += c.glitch
		out := complete(t, e, fit.Options{MaxRank: 1})
		named := slices.ContainsFunc(out.Verdict.Notices(), func(n tensor.Notice) bool {
			return n.Code == "peak-unseen" && strings.Contains(n.Text, notice.Cell(nil, []int32{0, 0, 0}))
		})
		if named != c.want {
			t.Errorf("%+v: %v", c, out.Verdict.Notices())
		}
	}
}

// The entries keep away from the corner that holds the peak, and most of the error.
func TestTheErrorOfPolynomialsCountsAPeakAboveAllEntries(t *testing.T) {
	cells := planted.Cells(cube, math.MaxInt, 1)
	all := &tensor.Entries{Shape: cube, Cells: cells}
	sum := func(at int) int32 { return cells.At(at)[0] + cells.At(at)[1] + cells.At(at)[2] }
	for at := range cells.Len() {
		all.Values = append(all.Values, math.Pow(1+float64(sum(at))/10, -3))
	}
	const runs, count = 4, 200
	logRatio := 0.0
	for run := range runs {
		p := pattern.New(all.Select(func(at int) bool { return at/count == run && sum(at) >= 8 }), []int{0, 1, 2})
		o := onPattern(p, fit.Options{Smooth: []int{0, 1, 2}, MaxRank: 5})
		held := make([]bool, p.Len())
		copy(held, slices.Repeat([]bool{true}, 40))
		tried, err := tryPolynomials(t.Context(), p, nil, held, math.Inf(1), o)
		if err != nil {
			t.Fatal(err)
		}
		out, err := refit(t.Context(), p, tried, false, o)
		if err != nil {
			t.Fatal(err)
		}
		actual := verdict.Measure(out.CP, all).Error
		t.Logf("%+v, and the error is %.2g", out.Evidence(), actual)
		logRatio += math.Log(actual/out.Evidence().Error) / runs
	}
	// Caution is the lesser fault, and has more room.
	if ratio := math.Exp(logRatio); !(ratio > 0.2 && ratio < 2) {
		t.Errorf("the true error is %.2g times the reported one", ratio)
	}
}
