// Command scaling fits and plots how time grows with the side n, the rank r,
// the order d and the entries, measures peak memory, and fails when a figure is
// off its target.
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
		{Name: "complete", Measure: measureComplete},
	},
	Jobs: map[string]func(*harness.Run) (any, error){
		"sample":       sampleLargest,
		"complete-1":   completeGrown(1),
		"complete-10":  completeGrown(10),
		"complete-100": completeGrown(100),
	},
}

func main() { program.Main() }
