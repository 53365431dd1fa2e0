package sandwich

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/internal/blend"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestFailedAssumptionsAreNamed(t *testing.T) {
	cube := planted.Spec{Shape: tensor.Shape{30, 30, 12}, Rank: 3}
	atTwo := Settings{Options: rank(3), SliceAt: []int{0, 1}}
	for _, c := range []struct {
		name         string
		spec         planted.Spec
		rows         [][]float64 // replace the first rows of factor 2
		s            Settings
		code, remedy string
	}{
		{"small gamma", cube, nil, Settings{Options: rank(3), Gamma: 0.15}, "paper-slices-thin", "--gamma"},
		{"tiny gamma", cube, nil, Settings{Options: rank(3), Gamma: 0.01}, "paper-slices-thin", "--gamma"},
		{"low rank", cube, nil, Settings{Options: rank(2)}, "paper-slices-miss", "--rank"},
		{"low rank, whole slices", cube, nil, Settings{Options: rank(2), Gamma: 1}, "paper-slices-miss", "--rank"},
		{"parallel slices", cube, [][]float64{{1, 2, 3}, {2, 4, 6}}, atTwo, "paper-slices-parallel", "--slices"},
		{"two parallel components", cube, [][]float64{{1, 2, 3}, {2, 4, 1}}, atTwo, "paper-slices-parallel", "--slices"},
		{"zero slices", cube, [][]float64{{0, 0, 0}, {0, 0, 0}}, atTwo, "paper-slices-zero", "--slices"},
		{"absent component", cube, [][]float64{{1, 2, 0}, {2, 1, 0}}, atTwo, "paper-slices-lack", "--slices"},
		{"absent component, low rank", cube, [][]float64{{1, 2, 0}, {2, 1, 0}}, Settings{Options: rank(2), SliceAt: atTwo.SliceAt}, "paper-unexplained", "--rank"},
		{"one anchor", planted.Spec{Shape: tensor.Shape{30, 30, 10, 10, 10}, Rank: 6, Zeros: 0.3}, nil,
			Settings{Options: rank(6), Slices: 6}, "paper-slices-lack", "--anchors"},
	} {
		t.Run(c.name, func(t *testing.T) {
			truth := planted.New(c.spec)
			for i, row := range c.rows {
				truth.Factors[2].SetRow(i, row)
			}
			out, _ := sample(t, c.spec.Shape, truth, c.s)
			warns(t, out, c.code, c.remedy)
			planned := complete(t, plan(t, truth, c.s), Settings{Options: c.s.Options})
			if all := strings.Join(warnings(planned), "\n"); planned.Status() == tensor.Exact || !strings.Contains(all, c.remedy) {
				t.Errorf("a plan gives %+v, with warnings %q", planned.Evidence(), all)
			}
		})
	}
}

// Cells on the anchors' lines cannot show a component that the anchors miss.
func TestAPlanWithoutItsChecksIsUndetermined(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{25, 25, 15, 15}, Rank: 2})
	e := plan(t, truth, Settings{Options: rank(2)})
	out := complete(t, e.Select(func(i int) bool { return i < e.Len()-checks(0) }), Settings{Options: rank(2)})
	if warns(t, out, "paper-unchecked"); out.Status() != tensor.Undetermined || truth.Distance(out.CP) > 1e-5 {
		t.Errorf("error %g, verdict %+v", truth.Distance(out.CP), out.Evidence())
	}
}

func TestScatteredEntriesAreNoPlan(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{40, 40, 40}, Rank: 2})
	warns(t, complete(t, truth.Entries(planted.Cells(truth.Shape(), 1000, 0)), Settings{Options: rank(2)}), "paper-no-slice")
}

// confine sets component 0 to zero in the given modes, except at index 7.
func confine(truth *planted.Tensor, modes ...int) *planted.Tensor {
	for _, k := range modes {
		for i := range truth.Shape()[k] {
			if i != 7 {
				truth.Factors[k].Set(i, 0, 0)
			}
		}
	}
	return truth
}

func TestAMissThatTheChecksPassByIsReported(t *testing.T) {
	truth := confine(planted.New(planted.Spec{Shape: tensor.Shape{20, 20, 2000}, Rank: 3}), 2)
	for _, sweeps := range []int{0, 2} {
		s := Settings{Options: rank(3), Delta: 3, Sweeps: sweeps}
		adaptive, _ := sample(t, truth.Shape(), truth, s)
		for _, out := range []*blend.Outcome{adaptive, complete(t, plan(t, truth, s), s)} {
			warns(t, out, "paper-slices-lack", "2 of 3", "--slices")
			if got := truth.Distance(out.CP); out.Evidence().Error < got/3 {
				t.Errorf("%d sweeps: the error is %.2g, but the verdict %+v", sweeps, got, out.Evidence())
			}
		}
	}
}

func TestAWrongValueInAPlanIsNamed(t *testing.T) {
	truth, s := planted.New(planted.Spec{Shape: tensor.Shape{20, 20, 2000}, Rank: 2}), Settings{Options: rank(2)}
	e := plan(t, truth, s)
	wrong := e.Len() / 2
	e.Values[wrong] += slices.Max(e.Values)
	warns(t, complete(t, e, s), "paper-own-miss", fmt.Sprint(e.Cells.At(wrong)))
}

func TestAComponentThatNoCellShowsIsMentioned(t *testing.T) {
	truth, s := confine(planted.New(planted.Spec{Shape: tensor.Shape{20, 20, 60, 60}, Rank: 3}), 2, 3), Settings{Options: rank(3)}
	adaptive, _ := sample(t, truth.Shape(), truth, s)
	for _, out := range []*blend.Outcome{adaptive, complete(t, plan(t, truth, s), s)} {
		testenv.Warned(t, out.Notices, "paper-rank-lower")
		if all := strings.Join(warnings(out), "\n"); !strings.Contains(all, "2 of the 3") || !strings.Contains(all, "--anchors") {
			t.Errorf("verdict %+v, warnings %q", out.Evidence(), warnings(out))
		}
	}
}

func TestABlankSliceAsksForItsCells(t *testing.T) {
	truth, s := planted.New(planted.Spec{Shape: tensor.Shape{20, 20, 10, 10}, Rank: 3}), Settings{Options: rank(3)}
	e := plan(t, truth, s)
	for c := range e.Values {
		if slices.Equal(e.Cells.At(c)[2:], e.Cells.At(0)[2:]) {
			e.Values[c] = math.NaN()
		}
	}
	warns(t, complete(t, e, s), "paper-plan-short")
}

func TestASignOrRidgeThatSpoilsTheFitIsBlamed(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{20, 20, 10, 10}, Rank: 3})
	signed, ridged := Settings{Options: rank(3), Sweeps: 2}, Settings{Options: rank(3), Sweeps: 2}
	signed.NonNeg, ridged.Ridge = []int{0}, new(1.0)
	for _, s := range []Settings{signed, ridged} {
		out, _ := sample(t, truth.Shape(), truth, s)
		if warns(t, out, "paper-restrained"); len(warnings(out)) != 1 {
			t.Errorf("warnings %q", warnings(out))
		}
	}
}
