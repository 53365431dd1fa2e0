//go:build !gridsonly

package main

import (
	"context"

	"github.com/tensordeli/tensordeli/bench/internal/workload/surrogate"
	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/oracle"
	"github.com/tensordeli/tensordeli/tensor"
)

// sampleRanges gives Sample a continuous mode for each of f's ranges.
func sampleRanges(ctx context.Context, f *surrogate.Function, s *deli.SampleSettings) (*deli.Result, error) {
	var shape tensor.Shape
	for k, ends := range f.Ranges() {
		mode, err := tensor.Continuous(parameterName(k), tensor.Linear, ends[0], ends[1])
		if err != nil {
			return nil, err
		}
		shape, s.Modes = append(shape, len(mode.Labels)), append(s.Modes, mode)
	}
	return deli.Sample(ctx, shape, bridge(s.Modes, f.At), s)
}

// bridge is the oracle that takes a cell to the solver's numbers.
func bridge(modes []tensor.Mode, solve func([]float64) float64) tensor.Oracle {
	var numbers [][]float64
	for _, mode := range modes {
		numbers = append(numbers, mode.Numbers())
	}
	return oracle.Func(func(_ context.Context, cell []int32) (float64, error) {
		x := make([]float64, len(cell))
		for k, i := range cell {
			x[k] = numbers[k][i]
		}
		return solve(x), nil
	})
}

// between returns a model as a predictor of the checks' numbered entries.
func between(model *tensor.Model, checks table) (predictor, error) {
	s, err := tensor.NewSurrogate(model)
	return atRows{s, checks}, err
}

type atRows struct {
	surrogate *tensor.Surrogate
	table     table
}

func (a atRows) Predict(cells tensor.Cells) ([]float64, error) {
	return a.surrogate.Predict(a.table.rows(cells))
}

func (a atRows) Std(cells tensor.Cells) ([]float64, error) {
	return a.surrogate.Std(a.table.rows(cells))
}

func smoothed(fit deli.Fit, modes []int) deli.Fit {
	fit.Smooth = modes
	return fit
}
