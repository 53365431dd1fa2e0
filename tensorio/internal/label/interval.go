package label

import (
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/lobatto"
	"github.com/tensordeli/tensordeli/tensor"
)

// IntervalOf returns the kind of interval whose points the labels are, if they are both ends and some others of those that
// [tensor.Continuous] picks. So a plan needs no more than its labels to say so, and still does once a spreadsheet has cut
// their digits. Even steps alone say nothing, so a few of the coarse points must be among them.
func IntervalOf(labels []string) (kind tensor.Interval) {
	const fewest, most = 6, 1 << 11
	if len(labels) < fewest || len(labels) > most {
		return ""
	}
	x := slices.Sorted(slices.Values(tensor.Mode{Labels: labels}.Numbers()))
	if len(x) == 0 {
		return ""
	}
	best := 0.01 // of the step to a neighbour; Chebyshev's points miss the coarse ones by 0.3
	for _, trial := range []tensor.Interval{tensor.Linear, tensor.Logarithmic} {
		whole, err := tensor.Continuous("", trial, x[0], x[len(x)-1])
		if err != nil {
			continue
		}
		coarse := whole.Coarse().Numbers()
		if miss := min(missOfAll(x, coarse), missOfSome(x, whole.Numbers(), coarse)); miss < best {
			kind, best = trial, miss
		}
	}
	return kind
}

// missOfAll returns how far x is from being just the coarse points, in their steps.
func missOfAll(x, coarse []float64) (miss float64) {
	if len(x) != lobatto.Count {
		return math.Inf(1)
	}
	for i := 1; i < len(x); i++ {
		miss = max(miss, math.Abs(x[i]-coarse[i])/(coarse[i]-coarse[i-1]))
	}
	return miss
}

// missOfSome returns how far x is from being among the fine points, in the longest step nearby.
func missOfSome(x, fine, coarse []float64) (miss float64) {
	const witnesses = 4 // the ends and the middle, which are even steps too, and more
	met := 0
	for _, v := range x {
		at, _ := slices.BinarySearch(fine, v)
		if at = min(max(at, 1), len(fine)-1); v-fine[at-1] < fine[at]-v {
			at--
		}
		step := 0.0
		for i := max(at-1, 1); i <= min(at+2, len(fine)-1); i++ {
			step = max(step, fine[i]-fine[i-1])
		}
		if miss = max(miss, math.Abs(v-fine[at])/step); slices.Contains(coarse, fine[at]) {
			met++
		}
	}
	if met <= witnesses {
		return math.Inf(1)
	}
	return miss
}
