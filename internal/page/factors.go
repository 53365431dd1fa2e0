package page

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"github.com/tensordeli/tensordeli/tensor"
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
func factorGroups(m *tensor.Model) (groups []factorGroup, omitted int, err error) {
	axes := modeAxes(m)
	shown := min(m.Rank(), len(hues)*max(1, maxFactorPlots/len(axes)))
	for first := 0; first < shown; first += len(hues) {
		g := factorGroup{First: first, Last: min(first+len(hues), shown) - 1}
		for l := g.First; l <= g.Last; l++ {
			hue := hues[l-first]
			g.Legend = append(g.Legend, legendKey{l, fmt.Sprintf("#%02x%02x%02x", hue.R, hue.G, hue.B), shortExponent.Replace(fmt.Sprintf("%.4g", m.Weights[l]))})
		}
		for k, axis := range axes {
			f, err := factorFigure(m, k, axis, g.First, g.Last)
			if err != nil {
				return nil, 0, err
			}
			g.Figures = append(g.Figures, f)
		}
		groups = append(groups, g)
	}
	return groups, m.Rank() - shown, nil
}

func modeAxes(m *tensor.Model) []modeAxis {
	axes := make([]modeAxis, len(m.Factors))
	for k := range axes {
		axes[k] = newModeAxis(m, k)
	}
	return axes
}

func factorFigure(m *tensor.Model, k int, axis modeAxis, first, last int) (figure, error) {
	p := newPlot("", "")
	p.Add(grid())
	width, radius := vg.Length(1.1), vg.Length(0)
	if axis.side <= maxDotted {
		width, radius = 0.7, 1.9
	}
	for l := last; l >= first; l-- { // The strongest goes on top.
		if err := addCurve(p, curve(m, k, l, axis), hues[l-first], width, radius); err != nil {
			return figure{}, err
		}
	}
	p.X.Min, p.X.Max = axis.position(0), axis.position(axis.side-1)
	p.Y.Min, p.Y.Max = min(p.Y.Min, 0), max(p.Y.Max, 0)
	if axis.values == nil {
		p.X.Tick.Marker = axis.indexTicks()
	}
	caption := ""
	if axis.side > maxCurvePoints {
		caption = fmt.Sprintf("Drawn through the extremes of every %s indices.", Count(runLength(axis.side)))
	}
	if n := len(unseen(m, k)); n > 0 {
		caption += fmt.Sprintf(" Indices without entries are left out (%s).", Count(n))
	}
	return newFigure(axis.name, caption, p)
}

func unseen(m *tensor.Model, k int) []int {
	if k < len(m.Unseen) {
		return m.Unseen[k]
	}
	return nil
}

// runLength returns how many neighbouring indices share two points of a curve.
func runLength(side int) int {
	return (2*side + maxCurvePoints - 1) / maxCurvePoints
}

// curve returns column l of factor k. Of each run of indices it keeps the
// lowest and the highest value, so that no spike is lost.
func curve(m *tensor.Model, k, l int, axis modeAxis) plotter.XYs {
	var points plotter.XYs
	run := runLength(axis.side)
	for start := 0; start < axis.side; start += run {
		low, high := plotter.XY{Y: math.Inf(1)}, plotter.XY{Y: math.Inf(-1)}
		for i := start; i < min(start+run, axis.side); i++ {
			point := plotter.XY{X: axis.position(i), Y: m.Factors[k].At(i, l)}
			if _, skip := slices.BinarySearch(unseen(m, k), i); skip || !drawable(point.Y) {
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
