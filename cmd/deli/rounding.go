package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/tensordeli/tensordeli/tensor"
)

const (
	roundingEvidence = 20 // values with a fraction that are looked at
	// Shorter values are likely to be exact, and longer ones pass for it.
	fewestRoundedDigits, mostRoundedDigits = 4, 8
)

// roundingWatch returns a listener that warns, early in a run, of an oracle
// that prints few digits, as awk and printf do by default. The sampler takes
// their rounding for noise, and without --tol pays many cells to average it out.
func roundingWatch(warn func(...string)) listener {
	var counts [18]int // values by their significant digits
	seen, longest := 0, 0
	return func(_ tensor.Cells, values []float64) {
		for _, v := range values {
			if seen == roundingEvidence || math.IsNaN(v) || v == math.Trunc(v) {
				continue
			}
			digits := significantDigits(v)
			counts[digits]++
			seen, longest = seen+1, max(longest, digits)
			if seen == roundingEvidence && fewestRoundedDigits <= longest && longest <= mostRoundedDigits && 2*(counts[longest]+counts[longest-1]) > seen {
				warn(fmt.Sprintf("The oracle's first values have at most %d digits. If they are rounded, no model can be exact, "+
					"and many more cells are asked for; print all digits (%%.17g), or give a --tol such as 1e-%d.", longest, longest-2))
			}
		}
	}
}

func significantDigits(v float64) int {
	mantissa, _, _ := strings.Cut(strconv.FormatFloat(math.Abs(v), 'e', -1, 64), "e")
	return len(strings.Replace(mantissa, ".", "", 1))
}
