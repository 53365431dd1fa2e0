package components

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/tensor"
)

// Lowered returns the relative distance from cp to a model of each of some lower
// ranks, which is fitted to a sample of its cells. The cost does not grow with the tensor.
func Lowered(ctx context.Context, cp *tensor.CP, ranks []int) ([]float64, error) {
	const cells, mostRows = 30_000, 256 // so that a row has over a hundred cells
	effort := als.Effort{Sweeps: 20, Steps: 10, Iterations: 15, SweepGain: 1e-2, StepGain: 1e-2}
	rng, small := rand.New(rand.NewPCG(0, 0)), &tensor.CP{Weights: cp.Weights}
	for _, f := range cp.Factors {
		side := f.RawMatrix().Rows
		rows := mat.NewDense(min(side, mostRows), cp.Rank(), nil)
		for i := range min(side, mostRows) {
			rows.SetRow(i, f.RawRowView(i*max(side, mostRows)/mostRows))
		}
		small.Factors = append(small.Factors, rows)
	}
	if small = small.Normalized(); small == nil || math.IsInf(small.Weights[0], 0) {
		return nil, nil
	}
	e := &tensor.Entries{Shape: small.Shape(), Cells: tensor.Cells{Order: len(cp.Factors)}}
	for range cells {
		for _, side := range e.Shape {
			e.Cells.Index = append(e.Cells.Index, rng.Int32N(int32(side)))
		}
	}
	var err error
	if e.Values, err = small.Predict(e.Cells); err != nil {
		return nil, err
	}
	p := als.New(e, nil, 0, nil)
	whole := p.Import(small)
	var distances []float64
	var strongest []int
	for _, rank := range ranks {
		for len(strongest) < min(rank, whole.Rank) {
			strongest = append(strongest, len(strongest))
		}
		f := whole.Select(strongest)
		misfit, _, err := p.Descend(ctx, f, effort, func(float64) als.Penalty { return als.Ridge(f, 0) })
		if err != nil {
			return nil, err
		}
		distances = append(distances, math.Sqrt(misfit))
	}
	return distances, nil
}
