package page

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
)

// modeAxis gives each index of a mode that had entries a place along an axis.
type modeAxis struct {
	mode   int
	name   string
	labels []string
	// indices holds the index at each place, and places the place of each index, or −1.
	indices, places []int32
	// values holds the number at each place, rising; nil if the labels are names.
	values []float64
	// ordered says that neighbours belong together, and toScale that a curve puts
	// them at their values.
	ordered, toScale bool
	// interval is the mode's, if it has two places or more. Its curves are to scale.
	interval tensor.Interval
	// calendar is set if the labels are times.
	calendar *calendar
	// likeness is the mean correlation of a factor's neighbouring values.
	likeness float64
}

const (
	maxLabel = 16 // runes
	maxTicks = 12 // where not every index is named
)

func newModeAxis(m *tensor.Model, k int) *modeAxis {
	a := &modeAxis{mode: k, name: "mode " + strconv.Itoa(k), places: slices.Repeat([]int32{-1}, m.Shape()[k])}
	if len(m.Modes) > 0 {
		a.name, a.labels = cmp.Or(clip(m.Modes[k].Name, 40), a.name), m.Modes[k].Labels
	}
	for i := range a.places {
		if _, skip := slices.BinarySearch(given.At(m.Unseen, k), i); !skip || len(given.At(m.Unseen, k)) == len(a.places) {
			a.indices = append(a.indices, int32(i))
		}
	}
	if a.calendar = newCalendar(given.At(m.Modes, k), a.indices); a.calendar == nil {
		a.readNumbers()
	}
	for place, i := range a.indices {
		a.places[i] = int32(place)
	}
	if a.findOrder(m); len(m.Modes) > 0 && m.Modes[k].Interval != "" && len(a.values) > 1 {
		a.interval, a.ordered, a.toScale = m.Modes[k].Interval, true, true
	}
	return a
}

// readNumbers sets the values, and sorts by them, if the labels are distinct numbers.
func (a *modeAxis) readNumbers() {
	numbers := make([]float64, len(a.places))
	for _, i := range a.indices {
		if numbers[i] = float64(i); len(a.labels) > 0 {
			var err error
			if numbers[i], err = strconv.ParseFloat(a.labels[i], 64); err != nil || !drawable(numbers[i]) {
				return
			}
		}
	}
	sorted := slices.SortedFunc(slices.Values(a.indices), func(i, j int32) int { return cmp.Compare(numbers[i], numbers[j]) })
	values := make([]float64, len(sorted))
	for place, i := range sorted {
		if values[place] = numbers[i]; place > 0 && values[place] == values[place-1] {
			return
		}
	}
	a.indices, a.values = sorted, values
}

// findOrder takes a mode for ordered if its labels are measures, or if its factor
// is smooth and its labels could count something, as dates do.
func (a *modeAxis) findOrder(m *tensor.Model) {
	const fewest, alike = 8, 0.6 // places that show a likeness, and that of a smooth factor
	if shown := min(m.Rank(), len(hues)); a.side() >= fewest {
		column := make([]float64, a.side())
		for l := range shown {
			for place, i := range a.indices {
				column[place] = m.Factors[a.mode].At(int(i), l)
			}
			if r := stat.Correlation(column[1:], column[:len(column)-1], nil); drawable(r) {
				a.likeness += r / float64(shown)
			}
		}
	}
	a.ordered = (a.likeness > alike || slices.Contains(m.Report.SmoothModes, a.mode) || a.calendar != nil && a.side() > maxTicks) &&
		!slices.ContainsFunc(a.labels, func(label string) bool { return !strings.ContainsAny(label, "0123456789") })
	if len(a.values) < 2 {
		a.ordered = a.ordered && a.side() > 1
		return
	}
	steps := floats.SubTo(make([]float64, a.side()-1), a.values[1:], a.values[:a.side()-1])
	slices.Sort(steps)
	// Whole numbers are identifiers, unless they go in even steps and do not just count.
	counts := steps[0] == 1 && a.values[0] <= 1 || len(a.labels) == 0
	a.ordered = a.ordered || !a.whole() || !counts && steps[0] == steps[len(steps)-1]
	// The usual steps must fill half of the axis, or a few long ones crowd them.
	a.toScale = a.ordered && 2*steps[(len(steps)-1)/2]*float64(len(steps)) >= floats.Sum(steps)
}

func (a *modeAxis) side() int { return len(a.indices) }

func (a *modeAxis) whole() bool {
	return !slices.ContainsFunc(a.values, func(v float64) bool { return v != math.Floor(v) })
}

// named reports whether a label cannot be told from those around it.
func (a *modeAxis) named() bool {
	counted := a.values != nil && a.whole() && a.values[a.side()-1]-a.values[0] == float64(a.side()-1)
	return !a.ordered && !counted
}

// room returns how many labels fit along an axis.
func (*modeAxis) room(length vg.Length) int { return int(length / slantedPitch) }

func (a *modeAxis) label(i int) string {
	if len(a.labels) == 0 {
		return strconv.Itoa(i)
	}
	if v, err := strconv.ParseFloat(a.labels[i], 64); err == nil && v != math.Floor(v) && len(a.labels[i]) > 8 {
		return number(v, 5)
	}
	if a.calendar != nil {
		return clip(a.labels[i], 2*maxLabel)
	}
	return clip(a.labels[i], maxLabel)
}

// position returns where a curve has the given place.
func (a *modeAxis) position(place int) float64 {
	if a.toScale {
		return a.values[place]
	}
	return float64(place)
}

// mark sets up the level axis of a curve.
func (a *modeAxis) mark(to *plot.Axis, length vg.Length) {
	if a.toScale {
		to.Min, to.Max, to.Tick.Marker = a.values[0], a.values[a.side()-1], roundTicks{whole: a.whole()}
		if a.interval == tensor.Logarithmic && to.Max >= 10*to.Min {
			to.Scale, to.Tick.Marker = plot.LogScale{}, plot.TickerFunc(logTicks)
		}
		return
	}
	to.Min, to.Max = -0.5, float64(a.side())-0.5
	a.markPlaces(to, length, true)
}

// markPlaces labels an axis of evenly spaced places: with every name if they fit,
// and with round numbers if those, or their logarithms, are evenly spaced too.
func (a *modeAxis) markPlaces(to *plot.Axis, length vg.Length, level bool) {
	var ticks plot.ConstantTicks
	most, last := min(maxTicks, a.room(length)*2/3), a.side()-1
	switch {
	case a.named() && a.side() <= a.room(length+1):
		most = a.side()
	case a.calendar != nil && a.side() > maxTicks && evenlySpaced(a.calendar.times):
		times := a.calendar.times
		for _, t := range a.calendar.ticks(times[0], times[last], length) {
			ticks = append(ticks, plot.Tick{Value: tensor.IndexAt(times, t.Value), Label: t.Label})
		}
		to.Tick.Marker = ticks
		return
	case len(a.values) > 0 && a.values[a.side()-1] >= 100*a.values[0] && evenlySpaced(logarithms(a.values)):
		logs := logarithms(a.values)
		for _, t := range powerTicks(a.values[0], a.values[last]) {
			if t.Value = (math.Log(t.Value) - logs[0]) / (logs[last] - logs[0]) * float64(last); t.Value >= to.Min && t.Value <= to.Max {
				ticks = append(ticks, t)
			}
		}
		to.Tick.Marker = ticks
		return
	case evenlySpaced(a.values):
		numbers := *to
		numbers.Min, numbers.Max, numbers.Scale, numbers.Tick.Marker = a.values[0], a.values[last], plot.LinearScale{}, roundTicks{whole: a.whole()}
		if level {
			fitTicks(&numbers, length*vg.Length(last)/vg.Length(a.side()))
		}
		for _, t := range numbers.Tick.Marker.Ticks(numbers.Min, numbers.Max) {
			ticks = append(ticks, plot.Tick{Value: numbers.Norm(t.Value) * float64(last), Label: t.Label})
		}
		to.Tick.Marker = ticks
		return
	}
	for place := 0; place <= last; place += last/max(most, 1) + 1 {
		ticks = append(ticks, plot.Tick{Value: float64(place), Label: a.label(int(a.indices[place]))})
	}
	to.Tick.Marker = ticks
}

// evenlySpaced reports whether each value is within a quarter of a step of its place.
func evenlySpaced(values []float64) bool {
	if len(values) < 3 {
		return false
	}
	step := (values[len(values)-1] - values[0]) / float64(len(values)-1)
	for place, v := range values {
		if !(math.Abs(v-values[0]-float64(place)*step) <= step/4) {
			return false
		}
	}
	return true
}

func logarithms(values []float64) []float64 {
	logs := make([]float64, len(values))
	for i, v := range values {
		logs[i] = math.Log(v)
	}
	return logs
}
