package pattern

import (
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/tensor"
)

// EmptyFibres counts the fibres along mode k that have neither an entry nor a limit, and all of them. It passes over
// indices that have none at all. Empty is 0 unless the data is dense, and chance would leave far fewer.
func EmptyFibres(e *tensor.Entries, k int) (empty, all int) {
	const (
		dense    = 0.15 // the least share of the cells that are known
		shortest = 8    // A fibre of a few variables is often lost as one.
		fewest   = 3
		far      = 10
	)
	if float64(e.Len()+len(e.Limits)) < dense*e.Shape.Size() {
		return 0, 0
	}
	used, seen := make([][]bool, len(e.Shape)), make([]bool, int(e.Shape.Size())/e.Shape[k])
	for j, side := range e.Shape {
		used[j] = make([]bool, side)
	}
	known := 0
	visit := func(cell []int32) {
		fibre := 0
		for j, i := range cell {
			if used[j][i] = true; j != k {
				fibre = fibre*e.Shape[j] + int(i)
			}
		}
		seen[fibre] = true
		known++
	}
	for i, v := range e.Values {
		if !math.IsNaN(v) {
			visit(e.Cells.At(i))
		}
	}
	for _, limit := range e.Limits {
		visit(limit.Cell)
	}
	count := func(marks []bool) int { return len(slices.DeleteFunc(marks, func(mark bool) bool { return !mark })) }
	side, filled := count(used[k]), count(seen)
	all = 1
	for j := range used {
		if j != k {
			all *= count(used[j])
		}
	}
	expected := float64(all) * math.Pow(1-float64(known)/float64(filled*side), float64(side))
	if empty = all - filled; side < shortest || float64(empty) < fewest+far*expected {
		return 0, all
	}
	return empty, all
}
