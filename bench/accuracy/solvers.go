package main

import (
	"context"
	"fmt"

	"github.com/tensordeli/tensordeli/bench/internal/workload/surrogate"
	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/oracle"
	"github.com/tensordeli/tensordeli/tensor"
)

// solverBudgets are those of the group solvers. Sample refuses one of 30.
var solverBudgets = []int{100, 300}

// solverProblems have Sample ask the solvers over continuous ranges.
// The runs of a task are a Latin hypercube, which only the Gaussian process is shown.
func solverProblems() (list []problem) {
	for _, budget := range solverBudgets {
		for _, f := range surrogate.Solvers() {
			list = append(list, problem{"solvers", fmt.Sprintf("%s-%d-solves", f.Name, budget), 1, nil, func(d dice, _ grid) (task, error) {
				return task{
					solver: &f, budget: budget, class: fmt.Sprint(budget, " runs"),
					runs:   tabulate(d.hypercube(f.Ranges(), budget), f.At),
					checks: tabulate(d.uniform(f.Ranges(), checkPoints), f.At),
				}, nil
			}})
		}
	}
	return list
}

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
	return oracle.Func(func(_ context.Context, cell []int32) (float64, error) {
		x := make([]float64, len(cell))
		for k, i := range cell {
			x[k] = modes[k].Numbers()[i]
		}
		return solve(x), nil
	})
}
