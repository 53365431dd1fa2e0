package main

import (
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

var (
	blue   = color.RGBA{0x00, 0x72, 0xb2, 0xff}
	orange = color.RGBA{0xd5, 0x5e, 0x00, 0xff}
	grey   = color.RGBA{0x66, 0x66, 0x66, 0xff}
)

type curve struct {
	name   string
	color  color.RGBA
	dashed bool
	x, y   []float64
}

// A chart shows curves on a logarithmic vertical axis.
type chart struct {
	title, x, y string
	curves      []curve
}

// chartRow puts charts side by side, over the legend of the first.
func chartRow(charts []chart, sameScale bool) figure {
	var row []*plot.Plot
	low, high := math.Inf(1), 0.0
	for _, c := range charts {
		p := newPlot(c.title)
		p.X.Label.Text, p.Y.Label.Text = c.x, c.y
		p.Y.Scale, p.Y.Tick.Marker = plot.LogScale{}, plot.TickerFunc(decades)
		p.X.Tick.Marker = plot.TickerFunc(roundNumbers)
		grid := plotter.NewGrid()
		grid.Horizontal.Color, grid.Vertical.Color = color.Gray{0xdd}, nil
		p.Add(grid)
		for _, line := range c.curves {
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
	return figure{[][]*plot.Plot{row}, 230, 200, slices.Concat(tints(blue, 12), tints(orange, 12)), charts[0].curves}
}

func (c curve) plotters() (*plotter.Line, *plotter.Scatter) {
	points := make(plotter.XYs, len(c.x))
	for i := range points {
		points[i] = plotter.XY{X: c.x[i], Y: min(max(c.y[i], 1e-17), 1e17)} // A logarithm must be finite.
	}
	line := &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: c.color, Width: 1.3}}
	dots := &plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: c.color, Radius: 2.3, Shape: draw.CircleGlyph{}}}
	if c.dashed {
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

const legendHeight, legendStep vg.Length = 18, 140

// drawLegend draws the curves' names in a row along the foot of c.
func drawLegend(c draw.Canvas, curves []curve) {
	left := c.Center().X - legendStep*vg.Length(len(curves))/2
	for i, entry := range curves {
		legend := plot.NewLegend()
		legend.TextStyle, legend.Left = label(legend.TextStyle), true
		legend.XOffs, legend.YOffs = left+legendStep*vg.Length(i)+8, 6
		line, dots := entry.plotters()
		legend.Add(entry.name, line, dots)
		legend.Draw(c)
	}
}
