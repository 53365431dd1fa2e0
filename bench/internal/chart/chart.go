// Package chart draws the figures of the benchmarks and the experiments.
package chart

import (
	"fmt"
	"image/color"
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The colours of Okabe and Ito's palette, which colour-blind readers can tell apart, and grey.
var (
	Blue   = color.RGBA{0x00, 0x72, 0xb2, 0xff}
	Orange = color.RGBA{0xd5, 0x5e, 0x00, 0xff}
	Grey   = color.RGBA{0x66, 0x66, 0x66, 0xff}
	Colors = []color.RGBA{Blue, Orange, {0x00, 0x9e, 0x73, 0xff}, {0xcc, 0x79, 0xa7, 0xff}, {0x56, 0xb4, 0xe9, 0xff}, Grey}
)

// A Curve joins points. Its Name goes into the legend.
type Curve struct {
	Name   string
	Color  color.RGBA
	Dashed bool
	X, Y   []float64
}

// Solid returns a curve with a solid line.
func Solid(name string, c color.RGBA, x, y []float64) Curve { return Curve{name, c, false, x, y} }

// Dashed returns a curve with a dashed line.
func Dashed(name string, c color.RGBA, x, y []float64) Curve { return Curve{name, c, true, x, y} }

// A Chart shows curves on a logarithmic vertical axis.
type Chart struct {
	Title, X, Y string
	Curves      []Curve
	// LogX makes the other axis logarithmic too, with a tick at each point of the first curve.
	LogX bool
}

// Row puts charts side by side, over the legend of the first.
func Row(charts []Chart, sameScale bool) Figure {
	var row []*plot.Plot
	low, high := math.Inf(1), 0.0
	for _, c := range charts {
		p := NewPlot(c.Title)
		p.X.Label.Text, p.Y.Label.Text = c.X, c.Y
		p.Y.Scale, p.Y.Tick.Marker = plot.LogScale{}, plot.TickerFunc(decades)
		p.X.Tick.Marker = plot.TickerFunc(roundNumbers)
		if c.LogX {
			p.X.Scale, p.X.Tick.Marker = plot.LogScale{}, c.Curves[0].ticks()
		}
		grid := plotter.NewGrid()
		grid.Horizontal.Color, grid.Vertical.Color = color.Gray{0xdd}, nil
		p.Add(grid)
		for _, line := range c.Curves {
			p.Add(line.plotters())
		}
		p.Y.Min, p.Y.Max = math.Pow10(int(math.Floor(math.Log10(p.Y.Min)))), math.Pow10(int(math.Ceil(math.Log10(p.Y.Max))))
		low, high, row = min(low, p.Y.Min), max(high, p.Y.Max), append(row, p)
	}
	for _, p := range row {
		if sameScale {
			p.Y.Min, p.Y.Max = low, high
		}
	}
	var palette color.Palette
	for _, c := range charts[0].Curves {
		palette = append(palette, tints(c.Color, 12)...)
	}
	return Figure{[][]*plot.Plot{row}, 230, 200, palette, charts[0].Curves}
}

func (c Curve) ticks() (ticks plot.ConstantTicks) {
	for _, x := range c.X {
		ticks = append(ticks, plot.Tick{Value: x, Label: strconv.FormatFloat(x, 'f', -1, 64)})
	}
	return ticks
}

func (c Curve) plotters() (*plotter.Line, *plotter.Scatter) {
	points := make(plotter.XYs, len(c.X))
	for i := range points {
		points[i] = plotter.XY{X: c.X[i], Y: min(max(c.Y[i], 1e-17), 1e17)} // A logarithm must be finite.
	}
	line := &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: c.Color, Width: 1.3}}
	dots := &plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: c.Color, Radius: 2.3, Shape: draw.CircleGlyph{}}}
	if c.Dashed {
		line.Dashes, dots.Shape = []vg.Length{4, 3}, draw.RingGlyph{}
	}
	return line, dots
}

// decades marks the powers of ten, and labels at most seven.
func decades(low, high float64) (ticks []plot.Tick) {
	first, last := int(math.Round(math.Log10(low))), int(math.Round(math.Log10(high)))
	for power := first; power <= last; power++ {
		tick := plot.Tick{Value: math.Pow10(power)}
		switch {
		case power%(1+(last-first)/7) != 0:
		case first < -3 && power != 0:
			tick.Label = fmt.Sprintf("1e%d", power)
		default:
			tick.Label = fmt.Sprint(tick.Value)
		}
		ticks = append(ticks, tick)
	}
	return ticks
}

// roundNumbers labels at most eight multiples of 1, 2, 5, 10 or 20.
func roundNumbers(low, high float64) (ticks []plot.Tick) {
	var step float64
	for _, step = range []float64{1, 2, 5, 10, 20} {
		if high-low < 8*step {
			break
		}
	}
	for v := math.Ceil(low/step) * step; v <= high; v += step {
		ticks = append(ticks, plot.Tick{Value: v, Label: fmt.Sprint(v)})
	}
	return ticks
}

// A legend has rows of three names, each in a place of this size.
const (
	legendColumns                      = 3
	legendHeight, legendStep vg.Length = 18, 140
)

func legendSize(curves []Curve) (width, height vg.Length) {
	rows := (len(curves) + legendColumns - 1) / legendColumns
	return legendStep * vg.Length(min(len(curves), legendColumns)), legendHeight * vg.Length(rows)
}

// drawLegend draws the curves' names along the foot of c.
func drawLegend(c draw.Canvas, curves []Curve) {
	width, height := legendSize(curves)
	for i, entry := range curves {
		legend := plot.NewLegend()
		legend.TextStyle, legend.Left = label(legend.TextStyle), true
		legend.XOffs = c.Center().X - width/2 + legendStep*vg.Length(i%legendColumns) + 8
		legend.YOffs = height - legendHeight*vg.Length(1+i/legendColumns) + 6
		line, dots := entry.plotters()
		legend.Add(entry.Name, line, dots)
		legend.Draw(c)
	}
}
