package page

import (
	"cmp"
	"errors"
	"fmt"
	"image/color"
	"slices"

	"gonum.org/v1/plot/plotter"

	"github.com/tensordeli/tensordeli/internal/components"
)

const (
	maxInfluencePlots = 6
	maxTags           = 10
)

// influenceFigures plots residual against leverage for the first modes, if there is data.
func (d *drawing) influenceFigures() ([]figure, error) {
	var drawers []func() (figure, error)
	for _, axis := range d.axes {
		if d.Data != nil && !d.runs && axis.side() > 2 && len(drawers) < maxInfluencePlots {
			drawers = append(drawers, func() (figure, error) { return d.influenceFigure(axis) })
		}
	}
	return figures(drawers...)
}

func (d *drawing) influenceFigure(axis *modeAxis) (figure, error) {
	m, e, residual := d.Model, d.Data, "root mean square residual"
	if axis.mode == d.mixed { // Leverage is that of the factor as it was given.
		m, e, residual = d.plain, d.plainData, "relative error"
	}
	rows, err := components.Influences(m.LowRank(), e, axis.mode)
	if err != nil {
		return figure{}, err
	}
	var usual, odd tags
	for i, row := range rows {
		point := tag{plotter.XY{X: row.Leverage, Y: row.RMSE}, axis.label(i)}
		if axis.mode == d.mixed {
			point.Y = row.Error
		}
		switch {
		case !drawable(point.Y):
		case row.Misfit || row.Dominant:
			odd = append(odd, point)
		default:
			usual = append(usual, point)
		}
	}
	if len(usual)+len(odd) == 0 {
		return figure{}, nil
	}
	caption := ""
	if total := len(usual) + len(odd); total > maxCurvePoints {
		caption = fmt.Sprintf("Of %s indices, a sample that has the farthest out.", Count(total))
	}
	var right, top float64
	for _, point := range slices.Concat(usual, odd) {
		right, top = max(right, point.X), max(top, point.Y)
	}
	for _, some := range []tags{usual, odd} {
		slices.SortStableFunc(some, func(a, b tag) int { return cmp.Compare(max(b.X/right, b.Y/top), max(a.X/right, a.Y/top)) })
	}
	p := newPlot("leverage", residual)
	p.Add(grid())
	err = errors.Join(
		addCurve(p, usual.points(), color.NRGBA{hues[0].R, hues[0].G, hues[0].B, 0x90}, 0, 2),
		addCurve(p, odd.points(), hues[1], 0, 2.6))
	if err != nil {
		return figure{}, err
	}
	all, named := slices.Concat(odd, usual), min(len(odd), maxTags)
	if axis.side() <= maxTags {
		named = len(all) // There is room to name them all.
	}
	for i := named; i < len(all); i++ {
		all[i].text = ""
	}
	p.Add(all[:min(len(all), maxCurvePoints)])
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = 0, cmp.Or(1.08*right, 1), 0, cmp.Or(1.08*top, 1)
	return newFigure(axis.name, caption, p)
}

// points returns about maxCurvePoints of the tags' points at most: the first, which may be named, and others evenly.
func (all tags) points() plotter.XYs {
	var points plotter.XYs
	for i, t := range all {
		if i < maxTags || i%(len(all)/maxCurvePoints+1) == 0 {
			points = append(points, t.XY)
		}
	}
	return points
}
