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

func ExampleSurrogate() {
	width, _ := tensor.Continuous("width", tensor.Linear, 0, 2)
	height, _ := tensor.Continuous("height", tensor.Linear, 1, 3)
	area := &tensor.Model{Modes: []tensor.Mode{width, height}, CP: tensor.CP{Weights: []float64{1}, Factors: []*mat.Dense{
		mat.NewDense(len(width.Labels), 1, width.Numbers()),
		mat.NewDense(len(height.Labels), 1, height.Numbers()),
	}}}
	surrogate, _ := tensor.NewSurrogate(area)
	values, _ := surrogate.Predict([][]float64{{0.5, 2.5}})
	s, _ := surrogate.Sensitivity()
	fmt.Printf("%.4f, mean %.4f, total indices %.4f\n", values, s.Mean, s.Total)
	// Output: [1.2500], mean 2.0000, total indices [0.8125 0.2500]
}
