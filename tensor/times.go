package tensor

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/base/date"
)

// Times returns the labels as seconds since 1970 in UTC, or nil unless each is another date or time. A month or a
// quarter is its first moment. A label without a zone is in UTC, and one without a year in 2000. Where day and month
// could change places, the reading in which the labels rise, and then that with the most even steps, is taken.
// Years alone, such as 1990, are [Mode.Numbers]. Each call reads the labels anew.
func (m Mode) Times() (times []float64) {
	var best []float64
	for _, reading := range date.Parse(m.Labels).Read("", 0) {
		own := make([]float64, len(reading.Stamps))
		for i, stamp := range reading.Stamps {
			own[i] = float64(stamp.Instant().Unix()) + float64(stamp.From.Nanosecond())/1e9
		}
		sorted, least, most := slices.Sorted(slices.Values(own)), math.Inf(1), 0.0
		for i := 1; i < len(sorted); i++ {
			least, most = min(least, sorted[i]-sorted[i-1]), max(most, sorted[i]-sorted[i-1])
		}
		faults := []float64{1, most / least}
		if floats.Equal(own, sorted) {
			faults[0] = 0
		}
		if least > 0 && (times == nil || slices.Compare(faults, best) < 0) {
			times, best = own, faults
		}
	}
	return times
}

// IndexAt returns the coordinate that a time has in a mode with these rising [Mode.Times]; see [Surrogate]. At a label
// that is its index. A quarter of the way from label 7 to label 8, it is 7.25. It is NaN before the first and after the last.
func IndexAt(times []float64, seconds float64) float64 {
	at, found := slices.BinarySearch(times, seconds)
	switch {
	case found:
		return float64(at)
	case at == 0 || at == len(times):
		return math.NaN()
	}
	return float64(at-1) + (seconds-times[at-1])/(times[at]-times[at-1])
}
