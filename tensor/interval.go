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

// Continuous returns the mode of a parameter that may be any number from low to high. Its labels are
// 1,001 even steps of that interval, or of its logarithm, and those of [Mode.Coarse] between them.
// A function must be evaluated at the labels, which [Mode.Numbers] gives.
func Continuous(name string, kind Interval, low, high float64) (Mode, error) {
	switch {
	case kind != Linear && kind != Logarithmic:
		return Mode{}, fmt.Errorf("the kind of interval is %q; it must be %q or %q", kind, Linear, Logarithmic)
	case !finite([]float64{low, high, high - low}) || low >= high:
		return Mode{}, fmt.Errorf("the range from %v to %v needs finite ends, the lower one first", low, high)
	case kind == Logarithmic && low <= 0:
		return Mode{}, fmt.Errorf("the ends of a logarithmic range must be above 0, not %v", low)
	}
	const steps = 1000
	numbers := rounded(lobatto.Between(low, high, kind == Logarithmic))
	if len(slices.Compact(slices.Clone(numbers))) < lobatto.Count {
		return Mode{}, fmt.Errorf("the range from %v to %v is too narrow for %d different numbers; make the parameter its distance from %[1]v", low, high, lobatto.Count)
	}
	even := make([]float64, steps+1)
	for i := range even {
		even[i] = lobatto.At(low, high, kind == Logarithmic, float64(2*i-steps)/steps)
	}
	even[0], even[steps] = low, high
	return Mode{Name: name, Interval: kind, Labels: labels(slices.Compact(slices.Sorted(slices.Values(append(numbers, rounded(even)...)))))}, nil
}

// Coarse returns a continuous mode with 25 labels: the Gauss–Lobatto–Legendre points of its interval, ends included.
// They suit a method that needs entries at every index. It returns any other mode as it is.
func (m Mode) Coarse() Mode {
	if numbers := m.Numbers(); m.Interval != "" && len(numbers) > lobatto.Count && m.validateInterval() == nil {
		m.Labels = labels(rounded(lobatto.Between(slices.Min(numbers), slices.Max(numbers), m.Interval == Logarithmic)))
	}
	return m
}

// rounded rounds the inner ones of some rising points. Twelve digits of the width hide the
// last bits, in which machines differ, and outlast a spreadsheet.
func rounded(points []float64) []float64 {
	low, high := points[0], points[len(points)-1]
	digits := min(17, 12+max(0, int(math.Log10(max(-low, high)/(high-low)))))
	for i := 1; i < len(points)-1; i++ {
		points[i], _ = strconv.ParseFloat(strconv.FormatFloat(points[i], 'g', digits, 64), 64)
	}
	return points
}

func labels(numbers []float64) (texts []string) {
	for _, x := range numbers {
		texts = append(texts, strconv.FormatFloat(x, 'g', -1, 64))
	}
	return texts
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
