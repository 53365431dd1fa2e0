package main

import (
	"math"

	"github.com/tensordeli/tensordeli/internal/base/digits"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

// roundingEvidence is the number of values with a fraction that are looked at.
const roundingEvidence = 20

// roundingWatch returns a listener that warns, early in a run, of an oracle
// that prints few digits, as awk and printf do by default. Unless a direct
// solve reaches their rounding, a run without --tol pays many cells to average it out.
func roundingWatch(warn func(...tensor.Notice)) listener {
	var counts [18]int // values by their significant digits
	seen, longest := 0, 0
	return func(_ tensor.Cells, values []float64) {
		for _, v := range values {
			if seen == roundingEvidence || math.IsNaN(v) || v == math.Trunc(v) {
				continue
			}
			count := digits.Count(v)
			counts[count]++
			seen, longest = seen+1, max(longest, count)
			if seen == roundingEvidence && digits.Fewest <= longest && longest <= digits.Most && 2*(counts[longest]+counts[longest-1]) > seen {
				warn(notice.New("oracle-few-digits", "The oracle's first values have at most %d digits. If they are rounded, no model can be exact, "+
					"and many more cells may be asked for; print all digits (%%.17g), or give a --tol such as 1e-%d.", longest, longest-2))
			}
		}
	}
}
