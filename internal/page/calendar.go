package page

import (
	"slices"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	"github.com/tensordeli/tensordeli/internal/base/date"
	"github.com/tensordeli/tensordeli/tensor"
)

// A calendar holds the time of each place of an axis, in seconds, as the clock of its first label shows them.
type calendar struct {
	times []float64
	kind  date.Kind
}

// newCalendar returns that of some indices of a mode, or nil unless those are several rising times.
func newCalendar(mode tensor.Mode, indices []int32) *calendar {
	all := mode.Times()
	if all == nil || len(indices) < 2 || !slices.IsSorted(all) {
		return nil
	}
	c, offset := &calendar{}, 0.0
	if readings := date.Parse(mode.Labels[:1]).Read("", 0); readings != nil {
		c.kind, offset = readings[0].Stamps[0].Kind, readings[0].Stamps[0].Offset.Seconds()
	}
	for _, i := range indices {
		c.times = append(c.times, all[i]+offset)
	}
	return c
}

// A calendarStep is so many months, or else seconds.
type calendarStep struct{ months, seconds int }

const minute, hour, day, meanMonth = 60, 3600, 86400, 2629746

var calendarSteps = []calendarStep{
	{0, 1}, {0, 5}, {0, 15}, {0, minute}, {0, 5 * minute}, {0, 15 * minute}, {0, hour}, {0, 3 * hour}, {0, 6 * hour}, {0, 12 * hour},
	{0, day}, {0, 2 * day}, {0, 4 * day}, {0, 7 * day}, {0, 14 * day},
	{1, 0}, {2, 0}, {3, 0}, {6, 0}, {12, 0}, {24, 0}, {60, 0}, {120, 0}, {240, 0}, {600, 0}, {1200, 0}, {6000, 0}, {24000, 0},
}

// ticks marks the round times from low to high that fit along an axis.
func (c *calendar) ticks(low, high float64, length vg.Length) (ticks plot.ConstantTicks) {
	const pitch = 46 // the room that a label takes
	step := calendarSteps[len(calendarSteps)-1]
	for _, s := range slices.Backward(calendarSteps) {
		if float64(s.months*meanMonth+s.seconds)*float64(length) >= pitch*(high-low) {
			step = s
		}
	}
	at := time.Unix(int64(low), 0).UTC()
	if step.months == 0 {
		at = at.Truncate(time.Duration(step.seconds) * time.Second) // Weeks then begin on a Monday.
	} else {
		at = time.Date(0, time.Month((12*at.Year()+int(at.Month())-1)/step.months*step.months+1), 1, 0, 0, 0, 0, time.UTC)
	}
	for ; float64(at.Unix()) <= high; at = at.AddDate(0, step.months, 0).Add(time.Duration(step.seconds) * time.Second) {
		if float64(at.Unix()) >= low {
			ticks = append(ticks, plot.Tick{Value: float64(at.Unix()), Label: at.Format(c.layout(step, at))})
		}
	}
	return ticks
}

// layout returns the form of a tick's label. It names only what the labels have.
func (c *calendar) layout(step calendarStep, at time.Time) string {
	switch {
	case step.months >= 12:
		return "2006"
	case step.months > 0 && c.kind == date.Dated:
		return "Jan 2006"
	case step.months > 0:
		return "Jan"
	case at.Unix()%day == 0 && c.kind != date.Clock:
		return "2 Jan"
	case step.seconds < minute:
		return "15:04:05"
	}
	return "15:04"
}
