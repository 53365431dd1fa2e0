package workload

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// Error returns the relative error of the whole model on e, which has no gaps.
// A cell that the model leaves unfilled counts as filled with zero.
func Error(model *tensor.Model, e *tensor.Entries) (float64, error) {
	filled, err := model.Predict(e.Cells)
	if err != nil {
		return 0, err
	}
	for c, v := range filled {
		if math.IsNaN(v) {
			filled[c] = 0
		}
	}
	return floats.Distance(filled, e.Values, 2) / floats.Norm(e.Values, 2), nil
}

// CleanError is Error against the truth without its noise, on up to 100,000 uniform cells.
func CleanError(model *tensor.Model, truth *planted.Tensor) (float64, error) {
	shape := truth.Shape()
	cells := planted.Cells(shape, int(min(100_000, shape.Size()/2)), 0x636c65616e)
	return Error(model, &tensor.Entries{Shape: shape, Cells: cells, Values: truth.Clean(cells)})
}
