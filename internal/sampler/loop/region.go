package loop

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/blend"
	"github.com/tensordeli/tensordeli/internal/sampler"
	"github.com/tensordeli/tensordeli/tensor"
)

// A region is what has been learnt of where runs succeed: a model of the tensor that is 1 there and 0 elsewhere.
// Nil stands for everywhere.
type region struct {
	model *tensor.Model
	least float64 // the chance below which a run is outside
}

// learnRegion fits some cells of s that have been tried, and its earlier runs. A run has failed if all its
// values are NaN, or that which is sought. Where runs fail at random, there is no region.
func learnRegion(ctx context.Context, cells tensor.Cells, values []float64, s *space, o sampler.Options) (*region, error) {
	if !slices.ContainsFunc(values, math.IsNaN) && !slices.ContainsFunc(s.data.Values, math.IsNaN) {
		return nil, nil
	}
	had, runs := &tensor.Entries{Shape: slices.Clone(s.data.Shape), Modes: slices.Clone(s.data.Modes), Cells: tensor.Cells{Order: cells.Order}}, map[uint64]int{}
	cells.Index, values = slices.Concat(cells.Index, s.data.Cells.Index), slices.Concat(values, s.data.Values)
	for c, v := range values {
		cell := cells.At(c)
		if o.Goal != 0 && o.Outputs && int(cell[s.series]) != o.GoalOutput {
			continue
		}
		if s.series >= 0 {
			cell[s.series] = 0
		}
		run, met := runs[cellkey.Of(cell)]
		if !met {
			run, runs[cellkey.Of(cell)] = had.Len(), had.Len()
			had.Cells.Index, had.Values = append(had.Cells.Index, cell...), append(had.Values, 0)
		}
		if !math.IsNaN(v) {
			had.Values[run] = 1
		}
	}
	if s.series >= 0 {
		if had.Shape[s.series] = 1; len(had.Modes) > 0 {
			had.Modes[s.series] = tensor.Mode{}
		}
	}
	share := stat.Mean(had.Values, nil)
	model, err := blend.Chance(ctx, had, o.Options)
	if model == nil {
		return nil, err
	}
	return &region{model, min(share, 0.5) * share}, nil
}

// chances returns that of success at each of some cells.
func (r *region) chances(cells tensor.Cells) []float64 {
	if r == nil {
		return slices.Repeat([]float64{1}, cells.Len())
	}
	cells.Index = slices.Clone(cells.Index)
	for k, side := range r.model.Shape() {
		for at := k; at < len(cells.Index) && side == 1; at += cells.Order {
			cells.Index[at] = 0
		}
	}
	chances, _ := r.model.Predict(cells) // The cells are of its shape.
	for c, chance := range chances {
		chances[c] = min(max(chance, 0), 1)
	}
	return chances
}

// has reports whether a run will probably succeed.
func (r *region) has(cell []int32) bool {
	return r == nil || r.chances(tensor.Cells{Order: len(cell), Index: cell})[0] >= r.least
}
