package page

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"image/color"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/tensordeli/tensordeli/internal/components"
	"github.com/tensordeli/tensordeli/tensor"
)

const (
	maxScatter = 1500  // points
	leastError = 1e-16 // that a logarithmic axis shows
	maxBars    = 40
)

// checkFigures draws the figures by which to judge the fit as a whole.
func (d *drawing) checkFigures() ([]figure, error) {
	return figures(d.scatterFigure, d.rankFigure, d.weightFigure)
}

// figures returns those that have something to show.
func figures(drawers ...func() (figure, error)) (drawn []figure, err error) {
	for _, draw := range drawers {
		f, err := draw()
		if err != nil {
			return nil, err
		}
		if f.SVG != "" {
			drawn = append(drawn, f)
		}
	}
	return drawn, nil
}

// against returns the measured and the predicted value of each entry.
func against(m *tensor.Model, e *tensor.Entries) (plotter.XYs, error) {
	predicted, err := m.Predict(e.Cells)
	var points plotter.XYs
	for c, v := range predicted {
		if drawable(v) {
			points = append(points, plotter.XY{X: e.Values[c], Y: v})
		}
	}
	return points, err
}

// scatterFigure plots predicted against measured values, if there is data that tests the model.
func (d *drawing) scatterFigure() (figure, error) {
	if d.Data == nil || d.holdsData() {
		return figure{}, nil
	}
	some := thin(d.Data)
	points, err := against(d.Model, some)
	if len(points) == 0 || err != nil {
		return figure{}, err
	}
	caption := fmt.Sprintf("%s entries of %s. Those used in the fit lie closer to the line than new ones will.", Count(len(points)), clip(d.DataName, 100))
	if d.Model.Local != nil {
		caption += " The local term may pass right through them, so only other data tests the model here."
	}
	if len(points) < d.Data.Len() {
		caption = "A sample of " + caption
	}
	_, _, y0, y1 := plotter.XYRange(points)
	low, high := widen(y0, y1)
	points, wild := pinWild(points, low, high)
	p := newPlot("measured", "predicted")
	err = errors.Join(
		addCurve(p, plotter.XYs{{X: low, Y: low}, {X: high, Y: high}}, faint, 0.7, 0),
		addCurve(p, points, color.NRGBA{hues[0].R, hues[0].G, hues[0].B, 0x50}, 0, 1.4),
		addCurve(p, wild, hues[1], 0, 2.3))
	if wild != nil {
		caption += " Orange ones lie beyond the edge."
	}
	if err == nil && d.Model.HasStd() {
		var covered float64
		covered, err = addBars(p, d.Model, some, low, high)
		caption += fmt.Sprintf(" Bars, on a few, reach two standard deviations; %s of the entries drawn are that close.", Percent(covered))
	}
	if err != nil {
		return figure{}, err
	}
	return newFigure("Predicted against measured", caption, p)
}

// pinned returns v, or the nearer edge of a plot of predictions from low to high.
func pinned(v, low, high float64) float64 {
	margin := (high - low) / 4
	return min(max(v, low-margin), high+margin)
}

// pinWild sets apart the measurements that would squeeze all others into a corner,
// and puts them at the edge.
func pinWild(points plotter.XYs, low, high float64) (usual, wild plotter.XYs) {
	for _, point := range points {
		if x := pinned(point.X, low, high); x != point.X {
			wild = append(wild, plotter.XY{X: x, Y: point.Y})
		} else {
			usual = append(usual, point)
		}
	}
	return usual, wild
}

// addBars gives an error bar to one entry in each stretch of the predictions from low
// to high. It returns the share of all entries that their bars would cover.
func addBars(p *plot.Plot, m *tensor.Model, e *tensor.Entries, low, high float64) (float64, error) {
	predicted, errPredict := m.Predict(e.Cells)
	std, errStd := m.Std(e.Cells)
	if err := errors.Join(errPredict, errStd); err != nil {
		return 0, err
	}
	var taken [maxBars + 1]bool
	var covered, count float64
	for c, v := range predicted {
		x, reach := e.Values[c], 2*std[c]
		if !drawable(v) || !drawable(reach) {
			continue
		}
		if count++; math.Abs(x-v) <= reach {
			covered++
		}
		if stretch := int((v - low) / (high - low) * maxBars); !taken[stretch] && pinned(x, low, high) == x {
			taken[stretch] = true
			bar := plotter.XYs{{X: x, Y: pinned(v-reach, low, high)}, {X: x, Y: pinned(v+reach, low, high)}}
			if err := errors.Join(addCurve(p, bar, ink, 0.6, 0), addCurve(p, plotter.XYs{{X: x, Y: v}}, ink, 0, 1.2)); err != nil {
				return 0, err
			}
		}
	}
	return covered / max(count, 1), nil
}

// thin returns at most maxScatter entries, one drawn from each equal stretch
// of the list. A fixed stride could fall in step with a side.
func thin(e *tensor.Entries) *tensor.Entries {
	if e.Len() <= maxScatter {
		return e
	}
	rng := rand.New(rand.NewPCG(0, 0))
	chosen := make([]bool, e.Len())
	for s := range maxScatter {
		start, end := s*e.Len()/maxScatter, (s+1)*e.Len()/maxScatter
		chosen[start+rng.IntN(end-start)] = true
	}
	return e.Select(func(i int) bool { return chosen[i] })
}

// rankFigure plots the held-out error against the rank. A search skips the low ranks,
// where the elbow is, so their errors are estimated from the model.
func (d *drawing) rankFigure() (figure, error) {
	report := d.Model.LowRank().Report
	var tried plotter.XYs
	own := cmp.Or(report.MeasuredError, report.HoldoutError)
	for _, trial := range report.Ranks {
		if trial.Rank == d.Model.Rank() {
			own = &trial.HoldoutError
		} else if drawable(trial.HoldoutError) && len(tried) < tensor.MaxRank {
			tried = append(tried, plotter.XY{X: float64(trial.Rank), Y: max(trial.HoldoutError, leastError)})
		}
	}
	if own == nil || !drawable(*own) || len(d.Ranks) > 0 {
		return figure{}, nil
	}
	chosen := plotter.XYs{{X: float64(d.Model.Rank()), Y: max(*own, leastError)}}
	estimated := d.lowRanks(tried, chosen[0].Y)
	all := slices.SortedFunc(slices.Values(slices.Concat(estimated, tried, chosen)), func(a, b plotter.XY) int { return cmp.Compare(a.X, b.X) })
	if len(all) < 2 {
		return figure{}, nil
	}
	p, caption := newPlot("rank", "held-out error"), "The large dot is this model."
	if d.Model.Local != nil {
		caption = "The large dot is this model's components, without its local term."
	}
	if tried != nil {
		caption += " Blue dots are fits that were tried."
	}
	if estimated != nil {
		caption += " Grey ones are estimated, by fitting fewer components to the model's values."
	}
	p.Add(grid())
	err := errors.Join(addCurve(p, all, faint, 1, 0), addCurve(p, estimated, faint, 0, 2.3), addCurve(p, tried, hues[0], 0, 2.3), addCurve(p, chosen, hues[1], 0, 3.6))
	if err != nil {
		return figure{}, err
	}
	p.X.Tick.Marker = roundTicks{whole: true}
	scaleSizes(&p.Y)
	return newFigure("Error against rank", caption, p)
}

// lowRanks estimates the error at some ranks below all that were tried.
// A model that allows no estimate, as one whose values overflow, goes without.
func (d *drawing) lowRanks(tried plotter.XYs, own float64) (points plotter.XYs) {
	ranks := slices.DeleteFunc([]int{1, 2, 3, 4, 6, 8, 12, 16}, func(rank int) bool {
		return rank >= d.Model.Rank() || slices.ContainsFunc(tried, func(p plotter.XY) bool { return p.X <= float64(rank) })
	})
	if len(ranks) == 0 {
		return nil
	}
	distances, _ := components.Lowered(context.Background(), &d.plain.CP, ranks)
	for n, distance := range distances {
		// The model has 1 − own² of the data's squares, and what it misses stays missed.
		if y := math.Hypot(distance*math.Sqrt(max(1-own*own, 0)), own); drawable(y) {
			points = append(points, plotter.XY{X: float64(ranks[n]), Y: y})
		}
	}
	return points
}

// weightFigure plots the size of each component, if there are several.
func (d *drawing) weightFigure() (figure, error) {
	var points plotter.XYs
	for l, w := range d.Model.Weights {
		if w = math.Abs(w); w > 1e-299 && drawable(w) {
			points = append(points, plotter.XY{X: float64(l), Y: w})
		}
	}
	if len(points) < 2 {
		return figure{}, nil
	}
	p := newPlot("component", "weight")
	p.Add(grid())
	if err := addCurve(p, points, hues[0], 0.7, 2); err != nil {
		return figure{}, err
	}
	p.X.Tick.Marker = roundTicks{whole: true}
	scaleSizes(&p.Y)
	caption := "The size of each component."
	if d.Model.Local != nil {
		caption = "The size of each component of the low-rank model."
	}
	return newFigure("Weights", caption, p)
}
