package tensor

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/tensordeli/tensordeli/internal/base/date"
	"github.com/tensordeli/tensordeli/internal/base/lobatto"
)

// Interval says that a mode stands for every number from its least label to its
// greatest. The zero value says that it stands for its indices alone.
type Interval string

// The kinds of interval.
const (
	// Linear gives equal weight to equal differences.
	Linear Interval = "linear"
	// Logarithmic gives equal weight to equal ratios.
	Logarithmic Interval = "log"
)

// Continuous returns the mode of a parameter that may be any number from low to
// high. Its labels are the 25 Gauss–Lobatto–Legendre points of that interval,
// or of its logarithm, ends included. A function must be evaluated at the
// labels, which [Mode.Numbers] gives.
func Continuous(name string, kind Interval, low, high float64) (Mode, error) {
	switch {
	case kind != Linear && kind != Logarithmic:
		return Mode{}, fmt.Errorf("the kind of interval is %q; it must be %q or %q", kind, Linear, Logarithmic)
	case !finite([]float64{low, high, high - low}) || low >= high:
		return Mode{}, fmt.Errorf("the range from %v to %v needs finite ends, the lower one first", low, high)
	case kind == Logarithmic && low <= 0:
		return Mode{}, fmt.Errorf("the ends of a logarithmic range must be above 0, not %v", low)
	}
	// Twelve digits of the width hide the last bits, in which machines differ, and outlast a spreadsheet.
	digits := min(17, 12+max(0, int(math.Log10(max(-low, high)/(high-low)))))
	mode, points := Mode{Name: name, Interval: kind}, lobatto.Between(low, high, kind == Logarithmic)
	for i, x := range points {
		if 0 < i && i < len(points)-1 {
			points[i], _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64)
		}
		if i > 0 && points[i] <= points[i-1] {
			return Mode{}, fmt.Errorf("the range from %v to %v is too narrow for %d different numbers; make the parameter its distance from %[1]v", low, high, len(points))
		}
		mode.Labels = append(mode.Labels, strconv.FormatFloat(points[i], 'g', -1, 64))
	}
	return mode, nil
}

// String prints the name and the labels, and the interval if there is one.
func (m Mode) String() string {
	if m.Interval == "" {
		return fmt.Sprintf("{%s %v}", m.Name, m.Labels)
	}
	return fmt.Sprintf("{%s %v %s}", m.Name, m.Labels, m.Interval)
}

// Numbers returns the labels as numbers, or nil unless each is another finite number.
// Dates in digits alone, such as 20240130, are none.
func (m Mode) Numbers() []float64 {
	var numbers []float64
	for _, label := range m.Labels {
		x, err := strconv.ParseFloat(label, 64)
		if err != nil || math.IsNaN(x-x) {
			return nil
		}
		numbers = append(numbers, x)
	}
	if len(slices.Compact(slices.Sorted(slices.Values(numbers)))) < len(numbers) || date.Compact(m.Labels) {
		return nil
	}
	return numbers
}

func (m Mode) validateInterval() error {
	if m.Interval == "" {
		return nil
	}
	switch numbers := m.Numbers(); {
	case m.Interval != Linear && m.Interval != Logarithmic:
		return fmt.Errorf("its interval is %.20q, and neither %q nor %q", m.Interval, Linear, Logarithmic)
	case len(numbers) < 2:
		return fmt.Errorf("a %s interval needs two labels or more, each another finite number", m.Interval)
	case m.Interval == Logarithmic && slices.Min(numbers) <= 0:
		return fmt.Errorf("a logarithmic interval needs labels above 0, not %v", slices.Min(numbers))
	}
	return nil
}
