package page

import (
	"fmt"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The page's legend repeats these.
var fillHue, bandHue = hues[1], color.RGBA{0xf8, 0xd9, 0xbd, 0xff}

const (
	traceHeight = 140
	maxDetailed = 1000 // places that each get a dot
)

// A trace is a fibre as it is drawn: at each x an entry or a fill, and the model's value and band. NaN stands for what is not there.
type trace struct {
	xs, entries, fills, values, lows, highs []float64
	// window, if set, has the ends of a stretch to shade.
	window []float64
}

func (d *drawing) newTrace(f *fibre) *trace {
	t := &trace{entries: f.entries, values: f.values}
	for j, place := range f.places {
		fill, low, high := math.NaN(), f.values[j]-2*f.stds[j], f.values[j]+2*f.stds[j]
		if f.filled(j) {
			fill = f.values[j]
		}
		variable := f.cell[len(f.cell)-1]
		if d.along.mode == len(f.cell)-1 {
			variable = d.along.indices[place]
		}
		for _, b := range d.plain.Bounds {
			if b.Variable == nil || *b.Variable == int(variable) {
				low, high = max(low, b.Low), min(high, b.High)
			}
		}
		t.xs, t.fills, t.lows, t.highs = append(t.xs, d.along.seriesPosition(place)), append(t.fills, fill), append(t.lows, low), append(t.highs, high)
	}
	return t
}

// seriesPosition is position, but to scale for times.
func (a *modeAxis) seriesPosition(place int) float64 {
	if a.calendar != nil {
		return a.calendar.times[place]
	}
	if a.values != nil {
		return a.values[place]
	}
	return float64(place)
}

// fibreFigure draws a fibre. If a part of it is given, that is shaded.
func (d *drawing) fibreFigure(title string, f, part *fibre, columns int) (figure, error) {
	a, t, p := d.along, d.newTrace(f), newPlot("", "")
	if part != nil {
		t.window = []float64{a.seriesPosition(part.places[0]), a.seriesPosition(part.places[len(part.places)-1])}
	}
	p.Add(grid(), t)
	p.X.Min, p.X.Max = widen(t.xs[0], t.xs[len(t.xs)-1])
	p.Y.Min, p.Y.Max = widen(extent(t.entries, t.values, t.lows, t.highs))
	length, caption := widthOf(columns)-margins, ""
	if p.X.Tick.Marker = (roundTicks{whole: a.whole()}); a.calendar != nil {
		p.X.Min, p.X.Max = t.xs[0], t.xs[len(t.xs)-1]
		p.X.Tick.Marker = a.calendar.ticks(p.X.Min, p.X.Max, length)
	} else if a.values == nil {
		a.markPlaces(&p.X, length, true)
	}
	if len(a.labels) > 0 && len(f.places) < a.side() && part == nil {
		caption = fmt.Sprintf("From %s.", a.label(int(a.indices[f.places[0]])))
	}
	if len(f.places) > 1 && f.places[1]-f.places[0] > 1 {
		caption += fmt.Sprintf(" Drawn at one index in %s.", Count(f.places[1]-f.places[0]))
	}
	picture, err := svg(widthOf(columns), traceHeight+fitTicks(&p.X, length), p.Draw)
	return figure{title, caption, picture, columns}, err
}

// extent returns the least and the greatest of some values that can be drawn. Without any, the first is above the second.
func extent(lists ...[]float64) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, values := range lists {
		for _, v := range values {
			if drawable(v) {
				low, high = min(low, v), max(high, v)
			}
		}
	}
	return low, high
}

func (t *trace) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	point := func(along, value float64) vg.Point { return vg.Point{X: rounded(x(along)), Y: rounded(y(value))} }
	if t.window != nil {
		left, right := x(t.window[0]), x(t.window[1])
		c.FillPolygon(color.NRGBA{hues[0].R, hues[0].G, hues[0].B, 0x28}, []vg.Point{{X: left, Y: c.Min.Y}, {X: right, Y: c.Min.Y}, {X: right, Y: c.Max.Y}, {X: left, Y: c.Max.Y}})
	}
	if len(t.xs) > maxDetailed {
		t.outline(c, point)
	} else {
		t.detail(c, point)
	}
}

// rounded drops digits that no screen shows.
func rounded(v vg.Length) vg.Length { return vg.Length(math.Round(10*float64(v)) / 10) }

func stroke(c draw.Canvas, path vg.Path, hue color.Color, width vg.Length) {
	if len(path) > 0 {
		c.SetLineStyle(draw.LineStyle{Color: hue, Width: width})
		c.Stroke(path)
	}
}

// detail draws the band, the model as a line, and a dot for each entry and fill.
func (t *trace) detail(c draw.Canvas, point func(x, y float64) vg.Point) {
	var band, line vg.Path
	var end int
	for first := 0; first < len(t.xs); first = end + 1 {
		for end = first; end < len(t.xs) && drawable(t.values[end]); end++ {
			if at := point(t.xs[end], t.values[end]); end == first {
				line.Move(at)
			} else {
				line.Line(at)
			}
		}
		if low, high := extent(t.lows[first:end], t.highs[first:end]); !(low < high) {
			continue
		}
		band.Move(point(t.xs[first], t.values[first]))
		for n := range 2 * (end - first) { // It goes out along the top, and back along the bottom.
			j, edge := first+n, t.highs
			if j >= end {
				j, edge = 2*end-1-j, t.lows
			}
			if drawable(edge[j]) {
				band.Line(point(t.xs[j], edge[j]))
			}
		}
		band.Close()
	}
	if len(band) > 0 {
		c.SetColor(bandHue)
		c.Fill(band)
	}
	stroke(c, line, fillHue, 0.6)
	size := min(max(c.Size().X/vg.Length(len(t.xs)), 1.8), 3.6)
	for n, values := range [][]float64{t.fills, t.entries} {
		var dots vg.Path
		for j, v := range values {
			if drawable(v) {
				dots.Move(point(t.xs[j], v))
				dots.Close()
			}
		}
		stroke(c, dots, []color.Color{fillHue, ink}[n], size)
	}
}

// outline cuts the axis into narrow stretches. In each it draws the range of the fills' band, of the entries, and of the fills.
func (t *trace) outline(c draw.Canvas, point func(x, y float64) vg.Point) {
	const pitch = 1.1
	var band, entries, fills vg.Path
	step := (t.xs[len(t.xs)-1] - t.xs[0]) * pitch / float64(c.Size().X)
	var end int
	for first := 0; first < len(t.xs); first = end {
		stretch := math.Floor((t.xs[first] - t.xs[0]) / step)
		var edges []float64
		for end = first; end < len(t.xs) && (end == first || math.Floor((t.xs[end]-t.xs[0])/step) == stretch); end++ {
			if drawable(t.fills[end]) {
				edges = append(edges, t.lows[end], t.highs[end])
			}
		}
		x, before := t.xs[0]+(stretch+0.5)*step, max(first-1, 0) // The place before joins the strokes up.
		add := func(path *vg.Path, own, joined []float64) {
			if low, high := extent(own); low <= high {
				low, high = extent(own, joined)
				path.Move(point(x, low))
				path.Line(point(x, high))
			}
		}
		add(&band, edges, nil)
		add(&entries, t.entries[first:end], t.entries[before:first])
		add(&fills, t.fills[first:end], t.fills[before:first])
	}
	stroke(c, band, bandHue, 1.3*pitch)
	stroke(c, entries, ink, pitch)
	stroke(c, fills, fillHue, pitch)
}
