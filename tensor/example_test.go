package tensor_test

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
)

func ExampleModel_Predict() {
	model := tensor.Model{
		CP: tensor.CP{Weights: []float64{10}, Factors: []*mat.Dense{
			mat.NewDense(2, 1, []float64{1, 2}),
			mat.NewDense(3, 1, []float64{1, 0, 3}),
		}},
		Unseen: [][]int{{}, {1}}, // nothing was measured at index 1 of mode 1
	}
	fmt.Println(model.Predict(tensor.Cells{Order: 2, Index: []int32{0, 0, 1, 2, 1, 1}}))
	// Output: [10 60 NaN] <nil>
}
