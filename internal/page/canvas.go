package page

import (
	"fmt"
	"html/template"
	"image/color"
	"math"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Sizes, in points. The page has twelve columns, and most plots take four.
const (
	plotHeight            = 200
	columnWidth, gutter   = 71.25, 15
	quarter, third, whole = 3, 4, 12
	// margins is about the part of a plot's width that its data does not get.
	margins = 55
)

func widthOf(columns int) vg.Length { return vg.Length(columns)*columnWidth - gutter }

var (
	ink   = color.RGBA{0x33, 0x3a, 0x45, 0xff}
	faint = color.RGBA{0x9a, 0xa3, 0xaf, 0xff}
	rule  = color.RGBA{0xe9, 0xec, 0xf0, 0xff}
	// hues are Okabe and Ito's, which stay apart for colour-blind readers.
	hues = []color.RGBA{
		{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff},
		{0xcc, 0x79, 0xa7, 0xff}, {0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff},
	}
)

// drawable reports whether differences of values like v are finite.
func drawable(v float64) bool { return math.Abs(v) < 1e300 }

func newPlot(xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	p.X.Label.Text, p.Y.Label.Text = xLabel, yLabel
	for _, a := range []*plot.Axis{&p.X, &p.Y} {
		a.Label.TextStyle.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 9.5}
		a.Tick.Label.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 8.5}
		a.Label.TextStyle.Color, a.Tick.Label.Color = ink, ink
		a.Color, a.Tick.Color = faint, faint
		a.Label.Padding, a.Padding, a.Tick.Length = 4, 3, 3
		a.Tick.Marker = roundTicks{}
	}
	return p
}

func grid() *plotter.Grid {
	g := plotter.NewGrid()
	g.Vertical.Color, g.Horizontal.Color, g.Horizontal.Width = nil, rule, 0.6
	return g
}

// addCurve adds a line through points, with dots of the given radius.
func addCurve(p *plot.Plot, points plotter.XYs, hue color.Color, width, radius vg.Length) error {
	if len(points) == 0 {
		return nil
	}
	line, dots, err := plotter.NewLinePoints(points)
	if err != nil {
		return err
	}
	line.Color, line.Width = hue, width
	dots.GlyphStyle = draw.GlyphStyle{Color: hue, Radius: radius, Shape: draw.CircleGlyph{}}
	if width > 0 {
		p.Add(line)
	}
	if _, opaque := hue.(color.RGBA); opaque && radius > 0 {
		p.Add(joinedDots{dots})
	} else if radius > 0 {
		p.Add(dots)
	}
	return nil
}

// joinedDots are one path of strokes without length, to which the page's style
// gives round ends. That takes a fifth of the text that circles do.
type joinedDots struct{ *plotter.Scatter }

func (d joinedDots) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	var path vg.Path
	for _, point := range d.XYs {
		path.Move(vg.Point{X: x(point.X), Y: y(point.Y)})
		path.Close()
	}
	c.SetLineStyle(draw.LineStyle{Color: d.Color, Width: 2 * d.Radius})
	c.Stroke(path)
}

// measuredCanvas notes the width that the layout has reserved for each text.
type measuredCanvas struct {
	*vgsvg.Canvas
	widths []vg.Length
}

func (c *measuredCanvas) FillString(face font.Face, at vg.Point, text string) {
	c.widths = append(c.widths, face.Width(text))
	c.Canvas.FillString(face, at, text)
}

// svg returns what paint draws, as an element for an HTML page. Each text is
// held to its reserved width, so the layout survives a substituted font.
func svg(width, height vg.Length, paint func(draw.Canvas)) (template.HTML, error) {
	canvas := &measuredCanvas{Canvas: vgsvg.New(width, height)}
	paint(draw.Crop(draw.New(canvas), 2, -6, 2, -4))
	var file, element strings.Builder
	if _, err := canvas.WriteTo(&file); err != nil {
		return "", err
	}
	rest := file.String()
	rest = rest[strings.Index(rest, "<svg"):]
	// vgsvg mislabels its PNGs, and does not let them stretch.
	rest = strings.ReplaceAll(rest, `xlink:href="data:image/jpg`, `preserveAspectRatio="none" xlink:href="data:image/png`)
	for _, w := range canvas.widths {
		before, after, _ := strings.Cut(rest, "<text ")
		fmt.Fprintf(&element, `%s<text textLength="%.1f" lengthAdjust="spacingAndGlyphs" `, before, w.Points())
		rest = after
	}
	element.WriteString(rest)
	return template.HTML(element.String()), nil // vgsvg escapes all text.
}

func newFigure(title, caption string, p *plot.Plot) (figure, error) {
	return newWideFigure(title, caption, p, third)
}

func newWideFigure(title, caption string, p *plot.Plot, columns int) (figure, error) {
	for _, a := range []*plot.Axis{&p.X, &p.Y} {
		if _, logarithmic := a.Scale.(plot.LogScale); !logarithmic {
			a.Min, a.Max = widen(a.Min, a.Max)
		}
	}
	width := widthOf(columns)
	picture, err := svg(width, plotHeight+fitTicks(&p.X, width-margins), p.Draw)
	return figure{title, strings.TrimSpace(caption), picture, columns}, err
}

// widen returns a range around low and high that can carry distinct ticks.
func widen(low, high float64) (float64, float64) {
	size := max(math.Abs(low), math.Abs(high))
	switch {
	case low > high || size < 1e-300:
		return -1, 1
	case high-low < 1e-9*size:
		return low - size/10, high + size/10
	}
	return low, high
}
