package main

import (
	"fmt"

	"github.com/tensordeli/tensordeli/bench/internal/workload/surrogate"
)

const surrogateGroup = "surrogate"

// surrogateProblems have Sample ask smooth functions, whose grids are too large to hold.
func surrogateProblems() (list []problem) {
	add := func(f surrogate.Function, budget, seeds int) {
		list = append(list, problem{surrogateGroup, fmt.Sprintf("%s-%d-cells", f.Name, budget), seeds, nil, func(dice, grid) (task, error) {
			return task{function: &f, budget: budget}, nil
		}})
	}
	for _, f := range surrogate.All() {
		add(f, 300, 3)
		add(f, 1000, 2)
		add(f, 3000, 1)
		if f.Name == "hilbert" || f.Name == "piston" {
			add(f, 10_000, 1)
		}
	}
	return list
}
