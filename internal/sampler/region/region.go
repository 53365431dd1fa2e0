// Package region learns where an oracle has values, from where it has had them.
package region

import (
	"context"

	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/tensor"
)

// A Region is what has been learnt of where cells can be had: a model of the
// tensor that is 1 there and 0 elsewhere. Nil stands for everywhere.
type Region struct {
	chance *tensor.CP
	least  float64 // the chance below which a cell is outside
}

// Learn fits the cells that src has tried. Where cells fail at random, the
// model is a constant, and all are inside.
func Learn(ctx context.Context, src *source.Source, o fit.Options) (*Region, error) {
	const (
		fewFailures = 0.05 // are not worth avoiding
		highestRank = 8    // draws a simplex or a few blocks well enough
		roughly     = 0.05
	)
	had := src.Had()
	if had == nil {
		return nil, nil
	}
	share := stat.Mean(had.Values, nil)
	if share > 1-fewFailures || share == 0 {
		return nil, nil
	}
	l, err := fit.Learn(ctx, had, nil, fit.Options{MaxRank: highestRank, Enough: roughly, Loss: fit.Squared, Threads: o.Threads, Seed: o.Seed})
	if err != nil {
		return nil, err
	}
	return &Region{l.Model(), min(share, 0.5) / 2}, nil
}

// Has reports whether a cell can probably be had.
func (r *Region) Has(cell []int32) bool {
	if r == nil {
		return true
	}
	chance, err := r.chance.Predict(tensor.Cells{Order: len(cell), Index: cell})
	return err != nil || chance[0] >= r.least
}

// Filter returns Has, or nil for everywhere.
func (r *Region) Filter() func(cell []int32) bool {
	if r == nil {
		return nil
	}
	return r.Has
}
