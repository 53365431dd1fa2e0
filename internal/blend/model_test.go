package blend

import (
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestCancelling(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{10, 10, 10}, Rank: 2, Seed: 1})
	if warnings := cancelling(truth.Normalized()); len(warnings) > 0 {
		t.Errorf("a sound model: %v", warnings)
	}
	for _, f := range truth.Factors {
		second := f.ColView(1).(*mat.VecDense)
		second.ScaleVec(0.05, second)
		second.SubVec(second, f.ColView(0))
	}
	if warnings := cancelling(truth.Normalized()); len(warnings) != 1 || warnings[0].Code != "components-cancel" {
		t.Errorf("two opposite components: %v", warnings)
	}
}

func TestAModelWithTooManyRowsLeavesOutItsVariances(t *testing.T) {
	e := planted.New(planted.Spec{Shape: tensor.Shape{8, 8, 8}, Rank: 1, Noise: 0.01}).Entries(planted.Cells(tensor.Shape{8, 8, 8}, 200, 1))
	out := complete(t, e, fit.Options{Rank: 1})
	out.pattern.Data = &tensor.Entries{Shape: tensor.Shape{tensor.MaxSide, 8, 8}}
	m, notices, err := out.Model(e, nil)
	if testenv.Warned(t, notices, "variance-left-out"); err != nil || m.HasStd() {
		t.Errorf("got variances, or %v", err)
	}
}

func TestNormalFormKeepsValuesAndVariances(t *testing.T) {
	for _, c := range []struct {
		shape  tensor.Shape
		nonNeg []int
	}{{tensor.Shape{5, 6, 7}, nil}, {tensor.Shape{5, 6, 7}, []int{2}}, {tensor.Shape{6, 7}, nil}} {
		cp, draw := planted.New(planted.Spec{Shape: c.shape, Rank: 3, Seed: 1}), planted.New(planted.Spec{Shape: c.shape, Rank: 3, Seed: 2})
		cp.Weights = []float64{0.5, -3, 2}
		normal, maps, err := normalForm(&cp.CP, c.nonNeg)
		if err != nil {
			t.Fatal(err)
		}
		moved := make([]*mat.Dense, len(maps))
		for k := range moved {
			moved[k] = &mat.Dense{}
			moved[k].Mul(draw.Factors[k], maps[k])
		}
		cells, silent := planted.Cells(c.shape, 30, 1), learner.EvenNoise(c.shape, 1, 0).Noise
		want, _ := (&tensor.Model{CP: cp.CP, Variance: &tensor.Variance{Noise: silent, Draws: [][]*mat.Dense{draw.Factors}}}).Std(cells)
		got, err := (&tensor.Model{CP: *normal, Variance: &tensor.Variance{Noise: silent, Draws: [][]*mat.Dense{moved}}}).Std(cells)
		if err != nil || cp.Distance(normal) > 1e-14 || !floats.EqualApprox(got, want, 1e-12) || floats.Min(normal.Weights) <= 0 {
			t.Errorf("%v: got %.3f, want %.3f; %v", c, got, want, err)
		}
		if c.nonNeg != nil && mat.Sum(normal.Factors[2].ColView(0)) < 0 {
			t.Error("a constrained mode carries the sign")
		}
	}
}
