package tensorio

import (
	"math"
	"slices"
	"strconv"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/tabular"
)

// writeFactors writes the weights, then a row for each index of each mode. The
// row of an index that had no entries is blank.
func writeFactors(r *tabular.Rows, m *tensor.Model) error {
	r.Text("mode", "label")
	for l := range m.Rank() {
		r.Text("component_" + strconv.Itoa(l))
	}
	if err := r.End(); err != nil {
		return err
	}
	r.Text("weight", "")
	r.Numbers(m.Weights...)
	err := r.End()
	blank := slices.Repeat([]float64{math.NaN()}, m.Rank())
	for k, side := range m.Shape() {
		for i := 0; i < side && err == nil; i++ {
			text, row := strconv.Itoa(i), m.Factors[k].RawRowView(i)
			if labels := given.At(m.Modes, k).Labels; len(labels) > 0 {
				text = labels[i]
			}
			if _, found := slices.BinarySearch(given.At(m.Unseen, k), i); found {
				row = blank
			}
			r.Text(tabular.ColumnName(m.Modes, k), text)
			r.Numbers(row...)
			err = r.End()
		}
	}
	return err
}
