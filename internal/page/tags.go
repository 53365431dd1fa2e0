package page

import (
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A tag names a point. One without text only keeps the others off its point.
type tag struct {
	plotter.XY
	text string
}

// tags are written beside their points, in their order. One that would cover an
// earlier one, or a point, on every side is left out.
type tags []tag

func (all tags) Plot(c draw.Canvas, p *plot.Plot) {
	const gap, dot = 4, 2.6
	style := p.Y.Tick.Label
	style.XAlign, style.YAlign = text.XLeft, text.YBottom
	x, y := p.Transforms(&c)
	var taken []vg.Rectangle
	for _, t := range all {
		taken = append(taken, vg.Rectangle{Min: vg.Point{X: x(t.X) - dot, Y: y(t.Y) - dot}, Max: vg.Point{X: x(t.X) + dot, Y: y(t.Y) + dot}})
	}
	for _, t := range all {
		if t.text == "" {
			continue
		}
		w, h := style.Width(t.text), style.Font.Size
		for _, offset := range []vg.Point{{X: gap, Y: -h / 2}, {X: -gap - w, Y: -h / 2}, {X: -w / 2, Y: gap}, {X: -w / 2, Y: -gap - h}} {
			corner := vg.Point{X: x(t.X), Y: y(t.Y)}.Add(offset)
			box := vg.Rectangle{Min: corner, Max: corner.Add(vg.Point{X: w, Y: h})}
			covers := func(other vg.Rectangle) bool {
				return box.Min.X < other.Max.X && other.Min.X < box.Max.X && box.Min.Y < other.Max.Y && other.Min.Y < box.Max.Y
			}
			if box.Min.X >= c.Min.X && box.Max.X <= c.Max.X+gap && box.Max.Y <= c.Max.Y+h && box.Min.Y >= c.Min.Y-gap && !slices.ContainsFunc(taken, covers) {
				c.FillText(style, corner, t.text)
				taken = append(taken, box)
				break
			}
		}
	}
}
