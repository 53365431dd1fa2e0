package verdict

import (
	"math"
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestAMissIsCarriedToTheNearestGaps(t *testing.T) {
	at := func(row, column int32, excess float64) witness {
		return witness{belief: belief{own: 2}, cell: []int32{row, column}, excess: excess}
	}
	every := []witness{at(0, 0, 64), at(20, 100, 0), at(0, 100, 16), at(20, 0, 0)}
	for name, c := range map[string]struct {
		witnesses []witness
		gap       []int32
		std, want float64
	}{
		"it fades with the doubt":                {every, []int32{1, 40}, 1, 8},
		"it is greatest in its own corner":       {every, []int32{1, 40}, 4, 64},
		"a corner that is met adds nothing":      {every, []int32{11, 0}, 2, 0},
		"two that are as near share a gap":       {every, []int32{0, 50}, 2, 40},
		"it grows towards a corner without one":  {every[:2], []int32{1, 90}, 4, 512},
		"a short side counts as much as another": {every[:2], []int32{19, 10}, 4, 0},
	} {
		e := &tensor.Entries{Shape: tensor.Shape{21, 101}, Cells: tensor.Cells{Order: 2}}
		for _, w := range c.witnesses {
			e.Cells.Index, e.Values = append(e.Cells.Index, w.cell...), append(e.Values, 1)
		}
		j := &judge{post: &fit.Posterior{}, p: pattern.New(e, []int{0, 1}), witnesses: slices.Clone(c.witnesses)}
		gaps := Held{{own: c.std, value: 0.25}}
		j.carryMisses(tensor.Cells{Order: 2, Index: c.gap}, gaps)
		if got := j.inCorners(); math.Abs(got-c.want/4) > 1e-9 || math.Abs(gaps[0].witnessed-c.want) > 1e-9 {
			t.Errorf("%s: %g at the gap and %g in all, want %g and a quarter", name, gaps[0].witnessed, got, c.want)
		}
	}
}

func TestAPeakAboveEveryWitnessIsUnseenIfItsCornerMayHaveNone(t *testing.T) {
	for _, c := range []struct {
		corners int
		witness float64
		want    bool
	}{{2, 2, true}, {2, 4, false}, {4, 2, false}} {
		shape := tensor.Shape{30, 30}
		p := pattern.New(&tensor.Entries{Shape: shape, Cells: tensor.Cells{Order: 2, Index: []int32{5, 5}}, Values: []float64{1}}, []int{0, 1})
		ends := []int32{0, 29, 29, 0, 0, 0, 29, 29}[:2*c.corners]
		p.Witnesses = &tensor.Entries{Shape: shape, Cells: tensor.Cells{Order: 2, Index: ends}, Values: slices.Repeat([]float64{c.witness}, c.corners)}
		j := newJudge(&fit.Posterior{Polynomial: true}, p, nil, false)
		j.peak, j.peakCell = 3, []int32{0, 0}
		if got := j.unseenPeak(tensor.Approximate); len(got) > 0 != c.want {
			t.Errorf("%+v: %v", c, got)
		}
		// A miss counts g⁴ times where the model has g times the largest value.
		j.witnesses = []witness{{belief: belief{own: 1}, cell: ends[:2], excess: 1}}
		j.carryMisses(tensor.Cells{Order: 2, Index: j.peakCell}, Held{{fitted: 2 * c.witness, own: 1, value: 1}})
		if math.Abs(j.inCorners()-16) > 1e-9 {
			t.Errorf("%+v: the miss counts %g times", c, j.inCorners())
		}
	}
}
