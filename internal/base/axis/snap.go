package axis

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/tensordeli/tensordeli/internal/base/date"
	"github.com/tensordeli/tensordeli/internal/base/memory"
	"github.com/tensordeli/tensordeli/tensor"
)

// labelBytes is what a new label takes while it is written and checked.
const labelBytes = 200

// Snap returns rising labels in even steps that span the axis, and the one of those for each old label.
// A label that lies on its step keeps its spelling.
func (a *Axis) Snap(step Step) (labels []string, to []int32, err error) {
	if step, err = a.suit(step); err != nil {
		return nil, nil, err
	}
	places, origin := a.places(step)
	phase, round, like := align(places, step)
	steps := make([]float64, len(places))
	for i, x := range places {
		steps[i] = round(x - phase)
	}
	first := slices.Min(steps)
	count := slices.Max(steps) - first + 1
	if !(count <= tensor.MaxSide) || memory.Check(labelBytes*count) != nil {
		return nil, nil, fmt.Errorf("steps of %v make %.3g labels, which are too many; take a longer step", step, count)
	}
	from := slices.Repeat([]int{-1}, int(count)) // an old label at each step
	for i := range steps {
		j := int(steps[i] - first)
		if to = append(to, int32(j)); from[j] < 0 || math.Abs(places[i]-phase-steps[i]) < math.Abs(places[from[j]]-phase-steps[i]) {
			from[j] = i
		}
	}
	if a.numbers != nil {
		labels, err = a.snappedNumbers(step, first+phase, like, to, from)
		return labels, to, err
	}
	var at func(j int) time.Time
	switch {
	case step.months > 0:
		inMonth, _ := a.inMonth()
		at = func(j int) time.Time {
			return inMonth(int(math.Round((first + phase + float64(j)) * float64(step.months))))
		}
	case like >= 0:
		s := a.times.Stamps[like]
		if !step.wall() {
			s.From = s.From.Add(slices.MinFunc(a.times.Stamps, byInstant).Offset - s.Offset)
		}
		at = func(j int) time.Time { return after(s.From, j-int(to[like]), step.duration) }
	default:
		at = func(j int) time.Time {
			return after(origin.Add(time.Duration(phase*float64(step.duration))), int(first)+j, step.duration)
		}
	}
	labels, err = a.snappedTimes(step, at, from)
	return labels, to, err
}

// suit refuses a step of the wrong kind. Years may be written as numbers.
func (a *Axis) suit(step Step) (Step, error) {
	_, years := date.Year(a.labels[0])
	switch {
	case a.numbers == nil && step.number > 0:
		return step, fmt.Errorf("its labels are times, so the step needs a unit, as in %vh or %[1]vd", step)
	case a.numbers == nil, step.number > 0:
		return step, nil
	case years && step.months > 0 && step.months%12 == 0:
		return Step{number: float64(step.months / 12)}, nil
	}
	return step, fmt.Errorf("its labels are numbers, such as %s, so the step takes no unit", a.labels[0])
}

// align returns how far past whole places the steps lie, and how a place gets to its step. Where most
// labels share a phase, the steps keep it, and like is one of those labels; otherwise it is −1.
func align(places []float64, step Step) (phase float64, round func(float64) float64, like int) {
	const midway, jitter = 0.4, 0.05 // mean distances from whole places; it is 0.25 for labels that lie anywhere
	nearest := func(x float64) float64 { return math.Floor(x + 0.5) }
	within := func(x float64) float64 { return math.Floor(x + 1e-9) }
	counts, off := map[float64]int{}, 0.0
	for _, x := range places {
		off += math.Abs(x-nearest(x)) / float64(len(places))
	}
	for i, x := range places {
		key := math.Mod(nearest((x-math.Floor(x))/slack), 1/slack)
		if counts[key]++; 2*counts[key] > len(places) {
			if phase = x - math.Floor(x); step.months > 0 {
				return phase, within, i
			} else if key > 0 || phase == 0 {
				return phase, nearest, i
			}
			return 0, nearest, -1
		}
	}
	switch {
	case step.months > 0, step.duration > 0 && step.wall() && off > jitter:
		return 0, within, -1
	case off > midway:
		return 0.5, nearest, -1
	}
	return 0, nearest, -1
}

func (a *Axis) snappedNumbers(step Step, first float64, like int, to []int32, from []int) ([]string, error) {
	labels := make([]string, len(from))
	for j, i := range from {
		x := (first + float64(j)) * step.number
		if like >= 0 {
			x = a.numbers[like] + float64(j-int(to[like]))*step.number
		}
		if labels[j] = a.spell(x, step); i >= 0 && math.Abs(a.numbers[i]-x) <= 1e-9*step.number {
			labels[j] = a.labels[i]
		}
	}
	if (tensor.Mode{Labels: labels}).Numbers() == nil {
		return nil, fmt.Errorf("steps of %v are lost in the digits of labels such as %s; take a longer step", step, a.labels[0])
	}
	return labels, nil
}

// spell writes a number on a step, with the zeros in front that the labels have.
func (a *Axis) spell(x float64, step Step) string {
	if unit := math.Pow(10, 10-math.Floor(math.Log10(step.number))); math.Abs(x*unit) < 1e15 { // A sum near 0 has lost digits.
		x = math.Round(x*unit) / unit
	}
	text, first := format(x), a.labels[0]
	if first[0] == '0' && strings.Trim(first+text, "0123456789") == "" {
		return strings.Repeat("0", max(len(first)-len(text), 0)) + text
	}
	return text
}

// snappedTimes writes the steps. Each is in the zone of the last label up to it.
func (a *Axis) snappedTimes(step Step, at func(j int) time.Time, from []int) ([]string, error) {
	stamps, zone := make([]date.Stamp, len(from)), slices.MinFunc(a.times.Stamps, byInstant)
	base := zone.Offset
	for j, i := range from {
		if i >= 0 {
			zone = a.times.Stamps[i]
		}
		stamps[j] = zone
		if stamps[j].From = at(j); !step.wall() {
			stamps[j].From = stamps[j].From.Add(zone.Offset - base)
		}
	}
	labels, own, err := a.times.Write(stamps, a.labels)
	for j, i := range from {
		if own && i >= 0 && a.times.Stamps[i].From.Equal(stamps[j].From) {
			labels[j] = a.labels[i]
		}
	}
	return labels, err
}
