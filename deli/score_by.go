package deli

import (
	"strconv"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/components"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/score"
	"github.com/tensordeli/tensordeli/tensor"
)

// IndexScore says how one index of a mode fits a model, and how much it shapes it.
type IndexScore struct {
	// Label is the index's label or, lacking one, its number.
	Label string `json:"label"`
	// Entries counts the entries compared at this index.
	Entries int `json:"entries"`
	// Error and RMSE are those of [Accuracy] on these entries. Both are nil if
	// there are none, and Error also if only the model is not zero there.
	Error *float64 `json:"error"`
	RMSE  *float64 `json:"rmse"`
	// Leverage is the index's item on the diagonal of F(FᵀF)⁺Fᵀ, for the mode's factor
	// F. It lies between 0 and 1, and at 1 the index has a component to itself.
	Leverage float64 `json:"leverage"`
	// Misfit says that Error and RMSE are both far above those of most indices.
	Misfit bool `json:"misfit"`
	// Dominant says that Leverage is above 0.2, and above twice its mean.
	Dominant bool `json:"dominant"`
}

// ScoreBy is [Score] for each index of one of the model's modes, so that an odd
// sample, sensor or variable stands out. One that the model has bent to fit has a
// small error, and shows by its leverage. Where the data has other numbers than the model, the indices are the data's.
func ScoreBy(m *tensor.Model, e *tensor.Entries, mode int) ([]IndexScore, error) {
	m, err := score.Meet(m, e)
	if err != nil {
		return nil, err
	}
	known, _, err := score.Known(m, e, -1)
	if err != nil {
		return nil, err
	}
	if err := checkMode(mode, m.Shape()); err != nil {
		return nil, err
	}
	influences, err := components.Influences(m, known, mode)
	if err != nil {
		return nil, err
	}
	scores, labels := make([]IndexScore, len(influences)), given.At(m.Modes, mode).Labels
	for i, in := range influences {
		scores[i] = IndexScore{strconv.Itoa(i), in.Entries, measure.FiniteOrNil(in.Error), measure.FiniteOrNil(in.RMSE), in.Leverage, in.Misfit, in.Dominant}
		if len(labels) > 0 {
			scores[i].Label = labels[i]
		}
	}
	return scores, nil
}

func checkMode(mode int, shape tensor.Shape) error {
	if mode < 0 || mode >= len(shape) {
		return notice.Settingf("there is no mode %d; the modes of shape %v run from 0 to %d", mode, shape, len(shape)-1)
	}
	return nil
}
