package page

import (
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

// roundTicks marks about five multiples of 1, 2 or 5 times a power of ten.
// The default marker prints every digit of a value such as 1e200.
type roundTicks struct {
	whole   bool
	thinned int // each step leaves a fifth fewer
}

func (t roundTicks) Ticks(low, high float64) []plot.Tick {
	rough := (high - low) / 6.5 * math.Pow(1.25, float64(t.thinned))
	if t.whole {
		rough = max(rough, 1)
	}
	step := roundUp(rough)
	var ticks []plot.Tick
	for i := range 8 {
		if v := (math.Ceil(low/step) + float64(i)) * step; v <= high {
			ticks = append(ticks, plot.Tick{Value: v, Label: number(v, 12)})
		}
	}
	return ticks
}

// roundUp returns the least of 1, 2 and 5 times a power of ten that reaches v.
func roundUp(v float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(v)))
	for _, multiple := range []float64{1, 2, 5} {
		if power*multiple >= v {
			return power * multiple
		}
	}
	return 10 * power
}

// powerTicks marks at most seven powers of ten.
func powerTicks(low, high float64) []plot.Tick {
	first, last := int(math.Round(math.Log10(low))), int(math.Round(math.Log10(high)))
	var ticks []plot.Tick
	for e := last; e >= first; e -= (last-first)/7 + 1 {
		ticks = append(ticks, plot.Tick{Value: math.Pow10(e), Label: number(math.Pow10(e), 1)})
	}
	return ticks
}

// logTicks marks the powers of ten from low to high, and where those are few, their
// doubles and halves too.
func logTicks(low, high float64) (ticks []plot.Tick) {
	multiples := []float64{1}
	if high < 100*low {
		multiples = []float64{0.5, 1, 2}
	}
	for _, power := range slices.Backward(powerTicks(low, high)) {
		for _, multiple := range multiples {
			if v := multiple * power.Value; low <= v && v <= high {
				ticks = append(ticks, plot.Tick{Value: v, Label: number(v, 1)})
			}
		}
	}
	return ticks
}

// scaleSizes sets up an axis of sizes: from 0, or logarithmic where they
// differ by orders of magnitude. Every size must be positive.
func scaleSizes(a *plot.Axis) {
	if a.Max < 20*a.Min {
		a.Min, a.Max = 0, 1.08*a.Max
		return
	}
	a.Min, a.Max = math.Pow10(int(math.Floor(math.Log10(a.Min)))), math.Pow10(int(math.Ceil(math.Log10(a.Max))))
	a.Scale, a.Tick.Marker = plot.LogScale{}, plot.TickerFunc(powerTicks)
}

// slantedPitch is the room that an upright label takes along its axis.
const slantedPitch = 8.6

// fitTicks keeps the labels of a level axis of the given length apart. Numbers are
// thinned. Names are turned, and it returns the height that they then need.
func fitTicks(a *plot.Axis, length vg.Length) vg.Length {
	const air = 7
	crowded := func(ticks []plot.Tick) (widest vg.Length, is bool) {
		for i, t := range ticks {
			width := a.Tick.Label.Width(t.Label)
			if widest = max(widest, width); i > 0 {
				apart := vg.Length(math.Abs(a.Norm(t.Value)-a.Norm(ticks[i-1].Value))) * length
				is = is || apart < (width+a.Tick.Label.Width(ticks[i-1].Label))/2+air
			}
		}
		return widest, is
	}
	for {
		widest, is := crowded(a.Tick.Marker.Ticks(a.Min, a.Max))
		round, numbers := a.Tick.Marker.(roundTicks)
		switch {
		case !is:
			return 0
		case !numbers:
			style := &a.Tick.Label
			style.Rotation, style.XAlign, style.YAlign = math.Pi/2, text.XRight, text.YCenter
			return max(widest-8, 0)
		}
		round.thinned++
		a.Tick.Marker = round
	}
}
