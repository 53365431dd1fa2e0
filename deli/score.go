package deli

import (
	"github.com/tensordeli/tensordeli/internal/score"
	"github.com/tensordeli/tensordeli/tensor"
)

// Accuracy says how well a model agrees with data.
type Accuracy struct {
	// Error is ‖model − data‖ / ‖data‖ over the cells compared.
	Error float64 `json:"error"`
	// RMSE is the root mean square difference, in the data's units.
	RMSE float64 `json:"rmse"`
	// MaxDifference is the largest absolute difference, in the data's units.
	MaxDifference float64 `json:"max_difference"`
	// Cells counts the entries compared.
	Cells int `json:"cells"`
	// Skipped counts the entries at an index of which the model knows nothing, or outside its domain.
	Skipped int `json:"skipped"`
}

// Score compares a model with data; gaps in the data are ignored. Cells are
// matched by index, and data whose labels differ from the model's is refused:
// tensorio.Align matches those first. Only a smooth mode may have other numbers, as
// runs at any values do; those outside the model's range are skipped. The result speaks for cells not seen only
// if the model was fitted without these entries.
func Score(m *tensor.Model, e *tensor.Entries) (Accuracy, error) {
	accuracy, err := score.Compare(m, e)
	return Accuracy(accuracy), err
}
