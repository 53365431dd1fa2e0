package blend

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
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
	held := cellkey.Set(e.Cells.Slice(e.Len()-100, e.Len()))
	out, err := New(fit.Options{MaxRank: 2, LowRank: true}).Fit(t.Context(), e, Round{
		Held: func(cell []int32) bool { return held[cellkey.Of(cell)] }, Smooth: true, Whole: true, CanBeHad: func(cell []int32) bool { return cell[1] != 7 },
	})
	if err != nil {
		t.Fatal(err)
	}
	if actual := out.Measure(all).Error; out.Status() != tensor.Approximate || out.Evidence().Error < actual/10 {
		t.Errorf("%+v, but the error is %.2g", out.Evidence(), actual)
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
