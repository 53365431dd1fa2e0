package sandwich

import (
	"context"

	"github.com/tensordeli/tensordeli/internal/paper/completer"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/tensor"
)

// Plan returns the cells of the nonadaptive design: Ω_M, with γn₁n₂ uniform
// cells in each dense slice; each Ω_k, with δr in each slice on a line; and
// some scattered cells for the verdict.
func Plan(shape tensor.Shape, s Settings) (tensor.Cells, error) {
	r := newRun(s)
	if err := r.drawLayout(shape, completer.NuclearCost); err != nil {
		return tensor.Cells{}, err
	}
	cells, drawn := tensor.Cells{Order: len(shape)}, make(map[string]bool)
	_, cols := r.sides()
	draw := func(slice place, count int) {
		if key := slice.key(); !drawn[key] {
			drawn[key] = true
			for _, at := range completer.Distinct(r.rng, r.area(), count) {
				cells.Index = r.appendCell(cells.Index, slice, at/cols, at%cols)
			}
		}
	}
	for _, slice := range r.dense {
		draw(slice, max(r.perSlice, r.perIndex))
	}
	for at, k := range r.outer {
		for _, anchor := range r.anchors[at] {
			for i := range shape[k] {
				draw(anchor.with(k, i), r.perIndex)
			}
		}
	}
	return r.withChecks(cells)
}

// withChecks appends uniform cells that are not among cells yet.
func (r *run) withChecks(cells tensor.Cells) (tensor.Cells, error) {
	src, err := source.Listing(r.shape)
	if err != nil {
		return tensor.Cells{}, err
	}
	if _, err := src.Read(context.Background(), cells); err != nil {
		return tensor.Cells{}, err
	}
	cells.Index = append(cells.Index, src.Fresh(r.rng, checks(cells.Len())).Index...)
	return cells, nil
}
