package measure

import (
	"cmp"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/tensor"
)

// Worst returns up to count cells of e at which cp is off by more than tiny,
// the worst first. A nil cp stands for zero.
func Worst(cp *tensor.CP, e *tensor.Entries, count int, tiny float64) tensor.Cells {
	residuals, err := cp.Predict(e.Cells)
	if err != nil {
		residuals = make([]float64, e.Len())
	}
	var wrong []int
	for c, v := range e.Values {
		if residuals[c] = math.Abs(residuals[c] - v); residuals[c] > tiny {
			wrong = append(wrong, c)
		}
	}
	slices.SortStableFunc(wrong, func(a, b int) int { return cmp.Compare(residuals[b], residuals[a]) })
	cells := tensor.Cells{Order: len(e.Shape)}
	for _, c := range wrong[:min(count, len(wrong))] {
		cells.Index = append(cells.Index, e.Cells.At(c)...)
	}
	return cells
}
