package verdict

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

var cube = tensor.Shape{16, 15, 14}

// A trial is a posterior that has not seen a fifth of the entries.
type trial struct {
	truth *planted.Tensor
	e     *tensor.Entries
	held  *tensor.Entries
	post  *learner.Posterior
}

// newTrial fits those of count uniform entries that pass known; nil passes all.
func newTrial(t *testing.T, noise float64, count int, known func(cell []int32) bool) trial {
	t.Helper()
	truth := planted.New(planted.Spec{Shape: cube, Rank: 3, Noise: noise})
	all := truth.Entries(planted.Cells(cube, count, 1))
	e := all.Select(func(c int) bool { return known == nil || known(all.Cells.At(c)) })
	l, err := fit.Learn(t.Context(), e, func(c int) bool { return c%5 > 0 }, fit.Options{MaxRank: 3})
	if err != nil {
		t.Fatal(err)
	}
	post, err := l.Posterior(t.Context(), learner.FinalDraws)
	if err != nil {
		t.Fatal(err)
	}
	return trial{truth, e, e.Select(func(c int) bool { return c%5 == 0 }), post}
}

func (tr trial) judge(t *testing.T, canBeHad func(cell []int32) bool) Verdict {
	t.Helper()
	held, err := Hold(tr.post, tr.held)
	if err != nil {
		t.Fatal(err)
	}
	p := pattern.New(tr.e, nil)
	p.CanBeHad = canBeHad
	v, err := Judge(tr.post, held, p, 1)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func (tr trial) whole() *tensor.Entries { return tr.truth.Entries(planted.Cells(cube, math.MaxInt, 2)) }

func says(v Verdict, code, words string) bool {
	return slices.ContainsFunc(v.Notices(), func(n tensor.Notice) bool { return n.Code == code && strings.Contains(n.Text, words) })
}

// The held-out cells bear the model out, but one that fits as well is half as large again.
func TestAnotherModelThatFitsAsWellCountsInTheError(t *testing.T) {
	tr := newTrial(t, 0.01, 1500, nil)
	other := &tensor.CP{Weights: slices.Clone(tr.post.CP.Weights), Factors: tr.post.CP.Factors}
	floats.Scale(1.5, other.Weights)
	tr.post.Others = []*tensor.CP{other}
	if told := tr.judge(t, nil).Evidence().Error; told < 0.4 || told > 0.6 {
		t.Errorf("got an error of %.2g, where the models differ by 0.5", told)
	}
}

func TestHeldOutCellsMendAVarianceThatIsOff(t *testing.T) {
	tr := newTrial(t, 0.1, 1500, nil)
	whole, believed := tr.whole(), tr.post
	actual := Measure(tr.post.CP, whole).Error
	for _, off := range []float64{1, 1e-2, 1e2} {
		tr.post = believed.Scaled(off, off)
		v := tr.judge(t, nil)
		if told := v.Evidence().Error; v.Status() != tensor.Approximate || math.Abs(told/actual-1) > 0.15 || v.Evidence().Cells != 300 {
			t.Errorf("off by %g: %+v, but the error is %.3g", off, v.Evidence(), actual)
		}
		if v.Measured() != Measure(tr.post.CP, tr.held).Error || off == 1 && len(v.Notices()) > 0 {
			t.Errorf("off by %g: measured %g, %v", off, v.Measured(), v.Notices())
		}
		fitted, _ := tr.post.CP.Predict(whole.Cells)
		stds, err := (&tensor.Model{CP: *tr.post.CP, Variance: v.Calibrated().Variance}).Std(whole.Cells)
		if err != nil {
			t.Fatal(err)
		}
		floats.Sub(fitted, whole.Values)
		floats.Div(fitted, stds)
		if inside := float64(floats.Count(func(z float64) bool { return math.Abs(z) < 1.645 }, fitted)) / cube.Size(); inside < 0.85 || inside > 0.96 {
			t.Errorf("off by %g: the 90%% intervals hold %.2f", off, inside)
		}
	}
}

func TestExactNeedsEveryRowSettled(t *testing.T) {
	if v := newTrial(t, 0, 1200, nil).judge(t, nil); v.Status() != tensor.Exact || !v.Meets(0) || len(v.Notices()) > 0 {
		t.Errorf("with entries enough: %+v, %v", v.Evidence(), v.Notices())
	}
	cells := slices.Collect(slices.Chunk(planted.Cells(cube, 1200, 1).Index, 3))
	only := cells[slices.IndexFunc(cells, func(cell []int32) bool { return cell[1] == 7 })]
	for _, noise := range []float64{0, 0.01} {
		tr := newTrial(t, noise, 1200, func(cell []int32) bool { return cell[1] != 7 || slices.Equal(cell, only) })
		v, actual := tr.judge(t, nil), Measure(tr.post.CP, tr.whole()).Error
		if v.Status() != tensor.Approximate || v.Evidence().Error < actual/2 || !says(v, "index-unsettled", "at index 7 of mode 1 ") {
			t.Errorf("noise %g: %+v, but the error is %.3g; %v", noise, v.Evidence(), actual, v.Notices())
		}
		if v.ExactWhereSettled() != (noise == 0) {
			t.Errorf("noise %g: exact where settled: %t", noise, v.ExactWhereSettled())
		}
	}
}

func TestOpenCellsThatAreMetByLuckDoNotLowerTheError(t *testing.T) {
	cells := slices.Collect(slices.Chunk(planted.Cells(cube, 1200, 1).Index, 3))
	only := cells[slices.IndexFunc(cells, func(cell []int32) bool { return cell[1] == 7 })]
	tr := newTrial(t, 0, 1200, func(cell []int32) bool { return cell[1] != 7 || slices.Equal(cell, only) })
	for i := range tr.post.Doubts[0] {
		tr.post.Doubts[0][i] = 1 // Every cell is then open.
	}
	if v, actual := tr.judge(t, nil), Measure(tr.post.CP, tr.whole()).Error; v.Status() != tensor.Undetermined || !(v.Evidence().Error > actual/2) {
		t.Errorf("%+v, but the error is %.3g", v.Evidence(), actual)
	}
}

func TestGapsBetweenPartsCountUnlessTheyCannotBeHad(t *testing.T) {
	inBlocks := func(cell []int32) bool { return cell[0] < 8 == (cell[1] < 8) }
	for _, noise := range []float64{0, 0.02} {
		tr := newTrial(t, noise, 2500, inBlocks)
		if v := tr.judge(t, nil); v.Status() != tensor.Undetermined || v.Meets(1) || !(v.Measured() < 1e-8+2*noise) || !says(v, "parts-unconnected", "2 unconnected") {
			t.Errorf("noise %g: %+v, measured %g; %v", noise, v.Evidence(), v.Measured(), v.Notices())
		}
		if v := tr.judge(t, inBlocks); !v.Meets(1.5*noise) || len(v.Notices()) > 0 {
			t.Errorf("noise %g, inside the blocks: %+v; %v", noise, v.Evidence(), v.Notices())
		}
	}
}

func TestTooLittleEvidenceIsUndetermined(t *testing.T) {
	tr := newTrial(t, 0, 1200, nil)
	few, none := tr, tr
	few.held, none.post = tr.held.Select(func(c int) bool { return c < 2 }), &learner.Posterior{}
	for name, v := range map[string]Verdict{"two cells": few.judge(t, nil), "no model": none.judge(t, nil), "no verdict": {}} {
		if v.Status() != tensor.Undetermined || v.Meets(math.Inf(1)) {
			t.Errorf("%s: %+v", name, v.Evidence())
		}
	}
}

func TestGapsAreNotComparedWithHeldOutCellsThatAreLacking(t *testing.T) {
	tr := newTrial(t, 0.01, 400, func(cell []int32) bool { return cell[0] > 0 || cell[1] < 2 })
	tr.held = tr.held.Select(func(int) bool { return false })
	if v := tr.judge(t, nil); v.Status() != tensor.Undetermined || says(v, "gaps-harder", "") {
		t.Errorf("%+v: %v", v.Evidence(), v.Notices())
	}
}

func TestNoModelIsExactThatMissesAnEntry(t *testing.T) {
	tr := newTrial(t, 0, 1200, nil)
	v, exact := Exact(&tr.truth.CP, tr.e, tr.held, 1)
	if !exact || v.Status() != tensor.Exact {
		t.Fatalf("the truth: %+v", v.Evidence())
	}
	if again := v.Rechecked(Measure(&tr.truth.CP, tr.e)); again.Status() != tensor.Exact || again.Evidence().Cells != 1200+240 {
		t.Errorf("after a check that is met: %+v", again.Evidence())
	}
	tr.e.Values[1] *= 1.001
	if _, exact := Exact(&tr.truth.CP, tr.e, tr.held, 1); exact || v.Rechecked(Measure(&tr.truth.CP, tr.e)).Status() == tensor.Exact {
		t.Error("one entry is missed, but the status is exact")
	}
	tr.post.Residual = 1e-5 * floats.Max(tr.e.Values)
	if v := tr.judge(t, nil); v.Status() != tensor.Approximate || v.Evidence().Error < 1e-5 {
		t.Errorf("the fit misses its own entries: %+v", v.Evidence())
	}
}

func TestOutliersThatGatherAtTheHeldOutCellsCountAsMisses(t *testing.T) {
	const wrong = 30
	for _, every := range []int{1, 5} { // Each fifth entry is held out.
		tr := newTrial(t, 0.01, 1500, nil)
		odd := func(c int) bool { return c%every == 0 && c < every*wrong }
		for c := range tr.e.Values {
			if odd(c) {
				tr.e.Values[c] += floats.Max(tr.held.Values)
			}
		}
		tr.post.Outliers = tr.e.Select(odd).Cells
		held, err := Hold(tr.post, tr.e.Select(func(c int) bool { return c%5 == 0 }))
		if err != nil {
			t.Fatal(err)
		}
		v, err := Judge(tr.post, held, pattern.New(tr.e, nil), 1)
		if err != nil {
			t.Fatal(err)
		}
		if counted := v.Evidence().Error > v.Measured()/2; counted != (every == 5) {
			t.Errorf("one entry in %d: %+v, with %.2g at the held-out cells", every, v.Evidence(), v.Measured())
		}
	}
}

func TestOutliersThatShareAFibreForbidExact(t *testing.T) {
	for _, share := range []bool{false, true} {
		tr := newTrial(t, 0, 1200, nil)
		first, count := tr.e.Cells.At(1), 0
		tr.post.Outliers.Order = 3
		for c := 1; c < tr.e.Len() && count < 3; c++ {
			cell := tr.e.Cells.At(c)
			if onFibre := cell[0] == first[0] && cell[1] == first[1]; share && onFibre || !share && int(cell[0]) == count && int(cell[1]) == count {
				tr.e.Values[c]++
				tr.post.Outliers.Index, count = append(tr.post.Outliers.Index, cell...), count+1
			}
		}
		if v := tr.judge(t, nil); count != 3 || (v.Status() == tensor.Exact) == share {
			t.Errorf("%d outliers, on one fibre %t: %+v", count, share, v.Evidence())
		}
	}
}
