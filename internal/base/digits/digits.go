// Package digits tells from values how coarsely they may have been rounded.
package digits

import (
	"math"
	"strconv"
	"strings"
)

// The digits that suggest rounding. Shorter values are likely to be exact, and
// longer ones pass for it.
const (
	Fewest = 4
	Most   = 8
)

// Count returns the significant digits of the shortest decimal that reads as v.
func Count(v float64) int {
	mantissa, _, _ := strings.Cut(strconv.FormatFloat(math.Abs(v), 'e', -1, 64), "e")
	return len(strings.Replace(mantissa, ".", "", 1))
}

// Step returns the widest relative gap between numbers of the values' format, if
// they all have few digits or single precision, and otherwise 0. It skips NaN,
// and integers, which are more often exact than rounded.
func Step(values []float64) float64 {
	longest, single := 0, true
	for _, v := range values {
		if math.IsNaN(v) || v == math.Trunc(v) {
			continue
		}
		longest, single = max(longest, Count(v)), single && float64(float32(v)) == v
		if longest > Most && !single {
			return 0
		}
	}
	switch {
	case longest < Fewest:
		return 0
	case longest > Most:
		return 0x1p-23
	}
	return math.Pow10(1 - longest)
}
