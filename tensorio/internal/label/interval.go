package label

import (
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/lobatto"
	"github.com/tensordeli/tensordeli/tensor"
)

// IntervalOf returns the kind of interval whose points the rising labels are,
// if [tensor.Continuous] picked them. So a plan needs no more than its labels
// to say so, and still does once a spreadsheet has cut their digits.
func IntervalOf(labels []string) (kind tensor.Interval) {
	if len(labels) != lobatto.Count {
		return ""
	}
	x := tensor.Mode{Labels: labels}.Numbers()
	if x == nil || !slices.IsSorted(x) {
		return ""
	}
	best := 0.01 // of the step to a neighbour; Chebyshev's points miss by 0.3
	for _, trial := range []tensor.Interval{tensor.Linear, tensor.Logarithmic} {
		if trial == tensor.Logarithmic && x[0] <= 0 {
			break
		}
		miss, want := 0.0, lobatto.Between(x[0], x[len(x)-1], trial == tensor.Logarithmic)
		for i := 1; i < len(x); i++ {
			miss = max(miss, math.Abs(x[i]-want[i])/(want[i]-want[i-1]))
		}
		if miss < best {
			kind, best = trial, miss
		}
	}
	return kind
}
