package main

import (
	"fmt"

	"github.com/tensordeli/tensordeli/bench/internal/workload/surrogate"
)

// solverBudgets are those of the group solvers.
var solverBudgets = []int{30, 100, 300}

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
