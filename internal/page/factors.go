package page

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	maxFactorPlots = 36  // unless the order is higher
	maxCurvePoints = 400 // for each component in each plot
	maxDotted      = 40  // the longest side whose indices get a dot each
)

// factorGroup shows as many components as there are hues, in every mode.
type factorGroup struct {
	First, Last int
	Legend      []legendKey
	Figures     []figure
}

type legendKey struct {
	Component     int
	Color, Weight string
}

// factorGroups draws the leading components, and counts those left out.
func (d *drawing) factorGroups() (groups []factorGroup, omitted int, err error) {
	m, axes := d.Model, d.axes
	shown := min(m.Rank(), len(hues)*max(1, maxFactorPlots/len(axes)))
	for first := 0; first < shown; first += len(hues) {
		g := factorGroup{First: first, Last: min(first+len(hues), shown) - 1}
		for l := g.First; l <= g.Last; l++ {
			hue := hues[l-first]
			g.Legend = append(g.Legend, legendKey{l, fmt.Sprintf("#%02x%02x%02x", hue.R, hue.G, hue.B), number(m.Weights[l], 4)})
		}
		for _, axis := range axes {
			f, err := factorFigure(m.Factors[axis.mode], axis, g.First, g.Last)
			if err != nil {
				return nil, 0, err
			}
			g.Figures = append(g.Figures, f)
		}
		groups = append(groups, g)
	}
	return groups, m.Rank() - shown, nil
}

func factorFigure(factor *mat.Dense, axis *modeAxis, first, last int) (figure, error) {
	p, columns, caption := newPlot("", ""), third, ""
	// A plot grows until it can name every index.
	for axis.named() && axis.side() <= axis.room(widthOf(whole)-margins) && axis.side() > axis.room(widthOf(columns)-margins) {
		columns += third
	}
	length := widthOf(columns) - margins
	unnamed := axis.named() && axis.side() > axis.room(length)
	banded := !axis.ordered && axis.side() <= axis.room(length)
	if p.Add(grid()); banded {
		p.Add(bands{axis.side()})
	}
	var peaks tags
	for l := last; l >= first; l-- { // The strongest goes on top.
		points := curve(factor, l, axis)
		for i := 0; i < len(points) && banded; i++ { // Side by side, equal values all show.
			points[i].X += 0.6 * (float64(l-first) - float64(last-first)/2) / float64(len(hues))
		}
		width, radius := curveStyle(axis, length)
		if err := addCurve(p, points, hues[l-first], width, radius); err != nil {
			return figure{}, err
		}
		if unnamed && len(points) > 0 {
			peak := slices.MaxFunc(points, func(a, b plotter.XY) int { return cmp.Compare(math.Abs(a.Y), math.Abs(b.Y)) })
			peaks = slices.Insert(peaks, 0, tag{peak, axis.label(int(axis.indices[int(peak.X)]))})
		}
	}
	p.Add(peaks)
	p.Y.Min, p.Y.Max = min(p.Y.Min, 0), max(p.Y.Max, 0)
	axis.mark(&p.X, length)
	if unnamed {
		p.X.Tick.Marker, caption = plot.ConstantTicks{}, fmt.Sprintf("Of the %s labels, each component's largest is shown. ", Count(axis.side()))
	}
	if axis.side() > maxCurvePoints {
		caption += fmt.Sprintf("Drawn at the extremes of every %s indices. ", Count(runLength(axis.side())))
	}
	if n := len(axis.places) - axis.side(); n > 0 {
		caption += fmt.Sprintf("Indices without entries are left out (%s).", Count(n))
	}
	return newWideFigure(axis.name, caption, p, columns)
}

// curveStyle returns the width of the line and the radius of the dots. Only an
// ordered mode has a line, since it would tie one name's value to the next.
func curveStyle(axis *modeAxis, length vg.Length) (width, radius vg.Length) {
	switch {
	case !axis.ordered:
		return 0, min(max(length/vg.Length(axis.side())/2, 1.3), 2.5)
	case axis.side() <= maxDotted:
		return 0.8, 1.7
	}
	return 1.1, 0
}

// bands shade every other one of so many places, to lead the eye to its label.
type bands struct{ places int }

func (b bands) Plot(c draw.Canvas, p *plot.Plot) {
	x, _ := p.Transforms(&c)
	for i := 1; i < b.places; i += 2 {
		left, right := x(float64(i)-0.5), x(float64(i)+0.5)
		c.FillPolygon(color.NRGBA{ink.R, ink.G, ink.B, 0x10}, []vg.Point{{X: left, Y: c.Min.Y}, {X: right, Y: c.Min.Y}, {X: right, Y: c.Max.Y}, {X: left, Y: c.Max.Y}})
	}
}

// runLength returns how many neighbouring indices share two points of a curve.
func runLength(side int) int {
	return (2*side + maxCurvePoints - 1) / maxCurvePoints
}

// curve returns column l of a factor. Of each run of indices it keeps the
// lowest and the highest value, so that no spike is lost.
func curve(factor *mat.Dense, l int, axis *modeAxis) plotter.XYs {
	var points plotter.XYs
	run := runLength(axis.side())
	for start := 0; start < axis.side(); start += run {
		low, high := plotter.XY{Y: math.Inf(1)}, plotter.XY{Y: math.Inf(-1)}
		for i := start; i < min(start+run, axis.side()); i++ {
			point := plotter.XY{X: axis.position(i), Y: factor.At(int(axis.indices[i]), l)}
			if !drawable(point.Y) {
				continue
			}
			if point.Y < low.Y {
				low = point
			}
			if point.Y >= high.Y {
				high = point
			}
		}
		switch {
		case low.Y > high.Y:
		case low.X == high.X:
			points = append(points, low)
		case low.X < high.X:
			points = append(points, low, high)
		default:
			points = append(points, high, low)
		}
	}
	return points
}
