// Package marker finds numbers that stand for gaps or failures, such as −9999 and 1e30.
package marker

import (
	"math"
	"regexp"
	"strconv"
)

// customary matches the usual markers: nines, and the ends of the integer types.
var customary = regexp.MustCompile(`^(-99+|999+)(\.9+|\.25)?$|^(-32768|-?32767|65535|-2147483648|-?2147483647|4294967295)$`)

// Find returns the least and the greatest value if they repeat and lie
// far from the rest, and whether there are more than two values.
func Find(values []float64) (markers []float64, varied bool) {
	// The distance from the rest, over the rest's own range, that is far for any number, and for a customary marker.
	const far, apart = 10, 0.25
	const huge = 1e15 // as 1e20 and the largest float are
	var all, low, high, rest Span
	for _, v := range values {
		if !math.IsNaN(v) {
			all.Add(v)
		}
	}
	for _, v := range values {
		switch {
		case v == all.Low:
			low.Add(v)
		case v == all.High:
			high.Add(v)
		case !math.IsNaN(v):
			rest.Add(v)
		}
	}
	for _, end := range []Span{low, high} {
		text, distance := strconv.FormatFloat(end.Low, 'f', -1, 64), max(rest.Low-end.Low, end.Low-rest.High)
		least := far * (rest.High - rest.Low)
		if customary.MatchString(text) || math.Abs(end.Low) >= huge {
			least = apart * (rest.High - rest.Low)
		}
		if end.Count > 1 && rest.Low < rest.High && distance > least {
			markers = append(markers, end.Low)
		}
	}
	return markers, rest.Count > 0
}

// Span sums up some values.
type Span struct {
	Count     int
	Low, High float64
}

// Add takes in a value that is not NaN.
func (s *Span) Add(v float64) {
	if s.Count++; s.Count == 1 {
		s.Low, s.High = v, v
	}
	if v < s.Low { // Faster than min and max, which look for NaN.
		s.Low = v
	} else if v > s.High {
		s.High = v
	}
}
