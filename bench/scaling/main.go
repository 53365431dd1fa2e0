// Command scaling fits and plots how time grows with the side n, the rank r and
// the order d, measures peak memory, and fails when a figure is off its target.
//
//	go run ./bench/scaling [-tiny] [-out folder] [row ...]
package main

import "github.com/tensordeli/tensordeli/bench/internal/harness"

var program = harness.Program{
	Name: "scaling",
	Rows: []harness.Row{
		{Name: "paper-n", Measure: inSide.measure},
		{Name: "paper-r", Measure: inRank.measure},
		{Name: "paper-d", Measure: inOrder.measure},
		{Name: "sampler", Measure: measureSampler},
		{Name: "memory", Measure: measureMemory},
	},
	Jobs: map[string]func(*harness.Run) (any, error){"sample": sampleLargest, "complete": completeLargest},
}

func main() { program.Main() }
