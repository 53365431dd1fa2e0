// Package score compares a model with data, or with another model.
package score

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/runs"
	"github.com/tensordeli/tensordeli/tensor"
)

// Accuracy is as documented on deli.Accuracy.
type Accuracy struct {
	Error, RMSE, MaxDifference float64
	Cells, Skipped             int
}

// Meet returns m on the numbers of e, in the modes where it has values between its own.
func Meet(m *tensor.Model, e *tensor.Entries) (*tensor.Model, error) {
	if err := errors.Join(m.Validate(), e.Validate()); err != nil {
		return nil, err
	}
	return runs.Meet(m, e)
}

// Compare returns the accuracy of m on the [Known] entries of e.
func Compare(m *tensor.Model, e *tensor.Entries) (Accuracy, error) {
	m, err := Meet(m, e)
	if err != nil {
		return Accuracy{}, err
	}
	known, skipped, err := Known(m, e, -1)
	if err != nil {
		return Accuracy{}, err
	}
	difference, err := m.Predict(known.Cells)
	if err != nil {
		return Accuracy{}, err
	}
	floats.Sub(difference, known.Values)
	distance, relative := floats.Norm(difference, 2), 0.0
	if distance != 0 {
		relative = distance / floats.Norm(known.Values, 2)
	}
	if math.IsNaN(relative - relative) {
		return Accuracy{}, errors.New("the relative error is not finite: the data is zero at every cell compared, or the model's values overflow")
	}
	return Accuracy{
		Error:         relative,
		RMSE:          distance / math.Sqrt(float64(known.Len())),
		MaxDifference: floats.Norm(difference, math.Inf(1)),
		Cells:         known.Len(),
		Skipped:       skipped,
	}, nil
}
