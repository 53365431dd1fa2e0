// Package axis takes the labels of a mode, where they are numbers or times, for points
// on a line. It finds their usual step, snaps them to even steps, and continues them.
package axis

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tensordeli/tensordeli/internal/base/date"
	"github.com/tensordeli/tensordeli/tensor"
)

// Axis is the labels of a mode, as numbers or else as times.
type Axis struct {
	labels  []string
	numbers []float64
	times   date.Reading
}

// ErrText is the error for labels that have no distances.
var ErrText = errors.New("its labels are not all numbers, or all dates of one kind")

// New reads labels. Order is that of their day, month and year, or "" to tell it from them.
func New(labels []string, order string) (*Axis, error) {
	a := &Axis{labels: labels, numbers: tensor.Mode{Labels: labels}.Numbers()}
	if a.numbers != nil {
		return a, nil
	}
	readings := date.Parse(labels).Read(order, 0)
	if readings == nil {
		return nil, ErrText
	}
	for _, prefer := range []func(date.Reading) bool{
		func(r date.Reading) bool { return r.Order == order },
		func(r date.Reading) bool { return slices.IsSortedFunc(r.Stamps, byInstant) },
	} {
		if slices.ContainsFunc(readings, prefer) {
			readings = slices.DeleteFunc(readings, func(r date.Reading) bool { return !prefer(r) })
		}
	}
	for _, other := range readings[1:] {
		if !slices.Equal(other.Stamps, readings[0].Stamps) {
			return nil, fmt.Errorf("dates such as %q can be read in more than one way; pass `Dates` %s or %s", labels[len(labels)-1], readings[0].Order, other.Order)
		}
	}
	a.times = readings[0]
	return a, nil
}

func byInstant(a, b date.Stamp) int { return a.Instant().Compare(b.Instant()) }

// Step is the distance between two labels. One of its fields is set.
type Step struct {
	number   float64
	duration time.Duration
	months   int
}

const day = 24 * time.Hour

// units are in the order in which a step is spelt, the longest first.
var units = []struct {
	name string
	Step
}{
	{"y", Step{months: 12}}, {"q", Step{months: 3}}, {"mo", Step{months: 1}},
	{"w", Step{duration: 7 * day}}, {"d", Step{duration: day}}, {"h", Step{duration: time.Hour}},
	{"min", Step{duration: time.Minute}}, {"s", Step{duration: time.Second}}, {"ms", Step{duration: time.Millisecond}},
}

// ParseStep reads a number above 0, with a unit if it is a time.
func ParseStep(text string) (Step, error) {
	const longest = 200 // years; a Duration holds 292
	digits := strings.TrimRight(strings.ToLower(strings.TrimSpace(text)), "abcdefghijklmnopqrstuvwxyz")
	name := strings.ToLower(strings.TrimSpace(text))[len(digits):]
	if x, err := strconv.ParseFloat(strings.TrimSpace(digits), 64); err == nil && x > 0 {
		if name == "" {
			return Step{number: x}, nil
		}
		for _, unit := range units {
			months, duration := x*float64(unit.months), math.Round(x*float64(unit.duration))
			if unit.name == name && months == math.Trunc(months) && months+duration >= 1 && months <= 12*longest && duration <= longest*365*float64(day) {
				return Step{duration: time.Duration(duration), months: int(months)}, nil
			}
		}
	}
	return Step{}, fmt.Errorf("%q is no step; give a number above 0, and for times one of the units ms, s, min, h, d, w, mo, q and y, as in 15min", text)
}

// String returns what [ParseStep] reads.
func (s Step) String() string {
	for _, unit := range units {
		switch {
		case s.months > 0 && unit.months > 0 && s.months%unit.months == 0:
			return fmt.Sprint(s.months/unit.months, unit.name)
		case s.duration > 0 && unit.duration > 0 && s.duration%unit.duration == 0:
			return fmt.Sprint(int64(s.duration/unit.duration), unit.name)
		}
	}
	if s.duration > 0 {
		return format(s.duration.Seconds()) + "s"
	}
	return format(s.number)
}

// format rounds away the last bits of a sum, so that 3 × 0.1 is 0.3.
func format(x float64) string {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', 15, 64), 64) // It is a number.
	if size := math.Abs(x); size == 0 || size >= 1e-4 && size < 1e15 {
		return strconv.FormatFloat(x+0, 'f', -1, 64)
	}
	return strconv.FormatFloat(x, 'g', -1, 64)
}

// wall reports whether a step follows the clock on the wall, so that a day may have 23 hours.
func (s Step) wall() bool { return s.duration%day == 0 }

func month(t time.Time) int { return 12*t.Year() + int(t.Month()) - 1 }

// places returns where each label lies, in steps from a round origin: 0, a January, or the first label's midnight.
func (a *Axis) places(step Step) (places []float64, origin time.Time) {
	for _, x := range a.numbers {
		places = append(places, x/step.number)
	}
	if a.numbers != nil {
		return places, origin
	}
	first := slices.MinFunc(a.times.Stamps, byInstant)
	origin = first.From.Truncate(day)
	for _, s := range a.times.Stamps {
		switch t := s.From; {
		case step.months > 0:
			places = append(places, float64(month(t))/float64(step.months))
		case step.wall():
			places = append(places, seconds(t, origin)/step.duration.Seconds())
		default:
			places = append(places, seconds(t.Add(first.Offset-s.Offset), origin)/step.duration.Seconds())
		}
	}
	return places, origin
}

// seconds is t.Sub(origin) without its limit of 292 years.
func seconds(t, origin time.Time) float64 {
	return float64(t.Unix()-origin.Unix()) + float64(t.Nanosecond()-origin.Nanosecond())/1e9
}

// after returns t plus n durations, without that limit.
func after(t time.Time, n int, d time.Duration) time.Time {
	whole, part := int64(d/time.Second), int64(d%time.Second)
	return time.Unix(t.Unix()+int64(n)*whole, int64(t.Nanosecond())+int64(n)*part).UTC()
}

// inMonth returns the time in a month, counted from year 0, that all labels have in theirs: a day and an hour, or
// the last day. If they share none, it is the month's start, and shared is false.
func (a *Axis) inMonth() (at func(month int) time.Time, shared bool) {
	const last = 31
	clock := a.times.Stamps[0].From.Sub(a.times.Stamps[0].From.Truncate(day))
	on := func(date int, clock time.Duration) func(int) time.Time {
		return func(month int) time.Time {
			end := time.Date(0, time.Month(month+2), 0, 0, 0, 0, 0, time.UTC)
			return end.AddDate(0, 0, min(date-end.Day(), 0)).Add(clock)
		}
	}
	latest := slices.MaxFunc(a.times.Stamps, func(a, b date.Stamp) int { return a.From.Day() - b.From.Day() }).From.Day()
	for _, at := range []func(int) time.Time{on(last, clock), on(latest, clock)} {
		if !slices.ContainsFunc(a.times.Stamps, func(s date.Stamp) bool { return !at(month(s.From)).Equal(s.From) }) {
			return at, true
		}
	}
	return on(1, 0), false
}

// median returns the middle one of the distances between neighbours; the zero Step if there are none.
func (a *Axis) median() Step {
	middle := func(places []float64) float64 {
		if places = slices.Compact(slices.Sorted(slices.Values(places))); len(places) < 2 {
			return 0
		}
		for i := range places[1:] {
			places[i] = places[i+1] - places[i]
		}
		return slices.Sorted(slices.Values(places[:len(places)-1]))[(len(places)-2)/2]
	}
	if a.numbers != nil {
		// A difference has fewer good digits than its numbers.
		size, distance := max(-slices.Min(a.numbers), slices.Max(a.numbers)), middle(a.numbers)
		digits := max(13-int(math.Log10(size/max(distance, size*1e-13))), 1)
		distance, _ = strconv.ParseFloat(strconv.FormatFloat(distance, 'g', digits, 64), 64) // It is a number.
		return Step{number: distance}
	}
	if _, shared := a.inMonth(); shared {
		months, _ := a.places(Step{months: 1})
		return Step{months: int(middle(months))}
	}
	places, _ := a.places(Step{duration: time.Second})
	const longest = 1 << 33 // seconds that a Duration holds
	return Step{duration: time.Duration(min(middle(places), longest) * 1e9).Round(time.Microsecond)}
}

// weekdays reports whether the labels are a day apart, and pass over every weekend.
func (a *Axis) weekdays(step Step) bool {
	const fewest = 8
	return step.duration == day && len(a.labels) >= fewest && a.times.Stamps[0].Kind == date.Dated &&
		!slices.ContainsFunc(a.times.Stamps, func(s date.Stamp) bool { return weekend(s.From) })
}

func weekend(t time.Time) bool { return t.Weekday() == time.Saturday || t.Weekday() == time.Sunday }

// slack is the share of a step by which a label may miss it, and still lie on it.
const slack = 1e-4

// Regular returns the step of an axis whose labels all lie on even steps, most of them one step apart, and how many steps
// have no label. Weekends that are always left out do not count. It reports false for an uneven axis.
func (a *Axis) Regular() (step Step, absent int, ok bool) {
	const usual = 0.75
	if step = a.median(); step == (Step{}) {
		return step, 0, false
	}
	places, _ := a.places(step)
	slices.Sort(places)
	single := 0
	for i := range places[1:] {
		steps := places[i+1] - places[i]
		if whole := math.Round(steps); whole < 1 || !(math.Abs(steps-whole) <= slack) || whole > tensor.MaxSide {
			return step, 0, false
		} else if absent += int(whole) - 1; whole == 1 {
			single++
		}
	}
	if a.weekdays(step) {
		return step, 0, true
	}
	return step, absent, float64(single) >= usual*float64(len(places)-1)
}
