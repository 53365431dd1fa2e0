package deli

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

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
	// Skipped counts the entries at an index or label of which the model knows nothing.
	Skipped int `json:"skipped"`
}

// Score compares a model with data; gaps in the data are ignored. A mode that
// has labels in both is matched by label, any other by index. The result speaks
// for cells not seen only if the model was fitted without these entries.
func Score(m *tensor.Model, e *tensor.Entries) (Accuracy, error) {
	known, skipped, err := align(m, e, -1)
	if err != nil {
		return Accuracy{}, err
	}
	difference, err := m.CP.Predict(known.Cells)
	if err != nil {
		return Accuracy{}, err
	}
	floats.Sub(difference, known.Values)
	distance := floats.Norm(difference, 2)
	relative := ratio(distance, floats.Norm(known.Values, 2))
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

// ratio is distance / size, but 0 where both are 0.
func ratio(distance, size float64) float64 {
	if distance == 0 {
		return 0
	}
	return distance / size
}

// align returns the entries of e that m can speak for, in m's indices, and the
// number of others; gaps are in neither. The free mode, unless it is −1, keeps
// the data's side and indices.
func align(m *tensor.Model, e *tensor.Entries, free int) (known *tensor.Entries, skipped int, err error) {
	if err := errors.Join(m.Validate(), e.Validate()); err != nil {
		return nil, 0, err
	}
	shape := m.Shape()
	if len(e.Shape) != len(shape) {
		return nil, 0, fmt.Errorf("the data has shape %v, but the model has shape %v; their orders must agree", e.Shape, shape)
	}
	places := make([][]int32, len(shape))
	for k := range shape {
		if k == free {
			shape[k] = e.Shape[k]
		} else if places[k], err = placesInModel(m, e, k); err != nil {
			return nil, 0, err
		}
	}

	known = &tensor.Entries{Shape: shape, Cells: tensor.Cells{Order: len(shape), Index: make([]int32, 0, len(e.Cells.Index))}}
	cell := make([]int32, len(shape))
	for c, v := range e.Values {
		if math.IsNaN(v) {
			continue
		}
		for k, i := range e.Cells.At(c) {
			if cell[k] = i; k != free {
				cell[k] = places[k][i]
			}
		}
		if slices.Contains(cell, -1) {
			skipped++
			continue
		}
		known.Cells.Index, known.Values = append(known.Cells.Index, cell...), append(known.Values, v)
	}
	switch {
	case known.Len() > 0:
		return known, skipped, nil
	case skipped > 0:
		return nil, 0, fmt.Errorf("all %d entries lie at indices or labels of which the model knows nothing; check that the data belongs to this model", skipped)
	}
	return nil, 0, errors.New("the data has no values, only gaps")
}

// placesInModel returns the model's index for each of the data's in mode k,
// or −1 where the model lacks the label or had no entries.
func placesInModel(m *tensor.Model, e *tensor.Entries, k int) ([]int32, error) {
	ours, theirs := modeAt(m.Modes, k), modeAt(e.Modes, k)
	elsewhere := slices.IndexFunc(m.Modes, func(mode tensor.Mode) bool { return mode.Name == theirs.Name })
	if theirs.Name != "" && theirs.Name != ours.Name && elsewhere >= 0 {
		return nil, fmt.Errorf("%q is mode %d of the data but mode %d of the model; put the modes in the model's order with --modes", theirs.Name, k, elsewhere)
	}
	side, labelled := m.Shape()[k], len(theirs.Labels) > 0
	places := make([]int32, e.Shape[k])
	switch {
	case labelled && len(ours.Labels) > 0:
		byLabel := make(map[string]int32, side)
		for i, label := range ours.Labels {
			byLabel[label] = int32(i) + 1
		}
		for i, label := range theirs.Labels {
			places[i] = byLabel[label] - 1
		}
		if slices.Equal(ours.Labels, theirs.Labels) { // Labels need not be distinct.
			countUp(places)
		}
	case labelled && len(places) != side:
		return nil, fmt.Errorf("mode %d has %d labels in the data, but %d indices and no labels in the model; if the data holds indices, pass --shape", k, len(places), side)
	case len(places) > side: // A list's sides are inferred, and may be shorter.
		return nil, fmt.Errorf("the data has shape %v, but the model has shape %v: mode %d is too long", e.Shape, m.Shape(), k)
	default:
		countUp(places)
	}
	if k < len(m.Unseen) {
		for i, place := range places {
			if _, unseen := slices.BinarySearch(m.Unseen[k], int(place)); unseen {
				places[i] = -1
			}
		}
	}
	return places, nil
}

func countUp(places []int32) {
	for i := range places {
		places[i] = int32(i)
	}
}

func modeAt(modes []tensor.Mode, k int) tensor.Mode {
	if k < len(modes) {
		return modes[k]
	}
	return tensor.Mode{}
}
