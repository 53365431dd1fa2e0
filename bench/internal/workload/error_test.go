package workload

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
)

func TestErrorCountsAnUnfilledCellAsMissed(t *testing.T) {
	model := &tensor.Model{
		CP:     tensor.CP{Weights: []float64{1}, Factors: []*mat.Dense{mat.NewDense(2, 1, []float64{4, 3}), mat.NewDense(1, 1, []float64{1})}},
		Unseen: [][]int{{1}, nil},
	}
	e := &tensor.Entries{Shape: tensor.Shape{2, 1}, Cells: tensor.Cells{Order: 2, Index: []int32{0, 0, 1, 0}}, Values: []float64{4, 3}}
	if got, err := Error(model, e); err != nil || math.Abs(got-0.6) > 1e-15 {
		t.Errorf("got %v and %v, want 3/5", got, err)
	}
}
