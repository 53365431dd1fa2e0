// Command peers times the library beside other tools and beside its own other
// methods and builds, on the same data, cores and accuracy. It fails when a
// ratio is off its target.
//
//	go run ./bench/peers [-tiny] [row ...]
//
// $SPLATT names SPLATT's binary, $PYTHON a Python with TensorLy, cvxpy, SCS and
// scikit-learn, $TENEVA a folder with teneva, and $DELI_DATA the folder of
// the real data. A row is skipped where what it needs is absent.
// $FUNCTIONS and $BUDGETS choose the problems of the row surrogate, and $SEEDS the runs of the row goal.
package main

import "github.com/tensordeli/tensordeli/bench/internal/harness"

var program = harness.Program{
	Name: "peers",
	Rows: []harness.Row{
		{Name: "paper", Measure: measurePaper},
		{Name: "sweep", Measure: measureSweep},
		{Name: "read", Measure: measureRead},
		{Name: "whole", Measure: measureWhole},
		{Name: "tensorly", Measure: measureTensorLy},
		{Name: "scs", Measure: measureSCS},
		{Name: "gonum", Measure: measureGonum},
		{Name: "dgemm", Measure: measureDgemm},
		{Name: "noasm", Measure: measureNoasm},
		{Name: "weighted", Measure: measureWeighted},
		{Name: "surrogate", Measure: measureSurrogates},
		{Name: "goal", Measure: measureGoal},
	},
	Jobs: map[string]func(*harness.Run) (any, error){
		"sdp":  func(r *harness.Run) (any, error) { return largeSDP(r) },
		"gram": func(r *harness.Run) (any, error) { return gramRates(r) },
	},
}

func main() { program.Main() }
