package page

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"

	"github.com/tensordeli/tensordeli/tensor"
)

// roundTicks marks about five multiples of 1, 2 or 5 times a power of ten.
// The default marker prints every digit of a value such as 1e200.
type roundTicks struct{ whole bool }

func (t roundTicks) Ticks(low, high float64) []plot.Tick {
	rough := (high - low) / 6.5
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

// modeAxis lays the indices of a mode along an axis.
type modeAxis struct {
	name   string
	side   int
	labels []string
	values []float64 // the labels, if they are rising numbers
}

const (
	maxLabel      = 16 // runes
	maxLabelTicks = 20
)

func newModeAxis(m *tensor.Model, k int) modeAxis {
	a := modeAxis{name: "mode " + strconv.Itoa(k), side: m.Shape()[k]}
	if len(m.Modes) == 0 {
		return a
	}
	if name := m.Modes[k].Name; name != "" {
		a.name = clip(name, 40)
	}
	a.labels = m.Modes[k].Labels
	for i, label := range a.labels {
		v, err := strconv.ParseFloat(label, 64)
		if err != nil || !drawable(v) || i > 0 && v <= a.values[i-1] {
			a.values = nil
			break
		}
		a.values = append(a.values, v)
	}
	return a
}

func (a modeAxis) label(i int) string {
	if len(a.labels) == 0 {
		return strconv.Itoa(i)
	}
	return clip(a.labels[i], maxLabel)
}

// position returns where index i lies when numbers are drawn to scale.
func (a modeAxis) position(i int) float64 {
	if a.values != nil {
		return a.values[i]
	}
	return float64(i)
}

// indexTicks marks evenly spaced indices with their labels.
func (a modeAxis) indexTicks() plot.Ticker {
	if len(a.labels) == 0 {
		return roundTicks{whole: true}
	}
	most := maxLabelTicks
	if a.values != nil {
		most = 9
	} else if a.side > most { // Not all fit, so leave some air.
		most = 12
	}
	step := (a.side + most - 1) / most
	if a.values != nil { // Evenly spaced numbers then get round labels.
		step = int(roundUp(float64(step)))
	}
	var ticks plot.ConstantTicks
	for i := 0; i < a.side; i += step {
		ticks = append(ticks, plot.Tick{Value: float64(i), Label: a.label(i)})
	}
	return ticks
}

// labelRoom slants the labels of p's X axis if they would collide, and
// returns the height that they then need.
func labelRoom(p *plot.Plot) vg.Length {
	ticks := p.X.Tick.Marker.Ticks(p.X.Min, p.X.Max)
	widths := []vg.Length{0}
	for _, t := range ticks {
		widths = append(widths, p.X.Tick.Label.Width(t.Label))
	}
	widest := slices.Max(widths)
	if (widest+4)*vg.Length(len(ticks)) < plotWidth-50 {
		return 0
	}
	style := &p.X.Tick.Label
	style.Rotation, style.XAlign, style.YAlign = math.Pi/3, text.XRight, text.YCenter
	return 0.8 * widest
}
