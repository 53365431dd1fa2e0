package tensor_test

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
)

func TestAPointMayPassAnEndOnlyByRounding(t *testing.T) {
	for _, c := range []struct {
		low, high, x float64
		taken        bool
	}{
		{0, 0.1, float64(float32(0.1)), true},
		{float64(float32(0.1)), 1, 0.1, true},
		{0, 2.0 / 3, 0.666667, true},
		{0, 0.333333, 1.0 / 3, true},
		{0, 1, -5.5e-17, true},
		{0, 1, 1.0001, false},
		{1e-12, 1, 0, false},
		{1.7e9, 1.7e9 + 1000, 1.7e9 + 1050, false},
	} {
		x, _ := tensor.Continuous("x", tensor.Linear, c.low, c.high)
		x = x.Coarse()
		s, err := tensor.NewSurrogate(&tensor.Model{Modes: []tensor.Mode{x, {}}, CP: tensor.CP{
			Weights: []float64{1}, Factors: []*mat.Dense{mat.NewDense(25, 1, x.Numbers()), mat.NewDense(1, 1, []float64{1})},
		}})
		if err != nil {
			t.Fatal(err)
		}
		if got, err := s.Predict([][]float64{{c.x, 0}}); (err == nil) != c.taken || c.taken && got[0] != min(max(c.x, c.low), c.high) {
			t.Errorf("%+v gives %v, %v", c, got, err)
		}
	}
}
