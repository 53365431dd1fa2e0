package page

import (
	"fmt"
	"image/color"
	"math"
	"math/rand/v2"

	"gonum.org/v1/plot/plotter"

	"github.com/tensordeli/tensordeli/tensor"
)

const maxScatter = 1500 // points

// checkFigures draws the figures by which to judge the fit as a whole.
func checkFigures(c Content) ([]figure, error) {
	var figures []figure
	for _, draw := range []func(Content) (figure, error){scatterFigure, rankFigure, weightFigure} {
		f, err := draw(c)
		if err != nil {
			return nil, err
		}
		if f.SVG != "" {
			figures = append(figures, f)
		}
	}
	return figures, nil
}

// scatterFigure plots predicted against measured values, if there is data.
func scatterFigure(c Content) (figure, error) {
	if c.Data == nil || c.Data.Len() == 0 {
		return figure{}, nil
	}
	some := thin(c.Data)
	predicted, err := c.Model.Predict(some.Cells)
	if err != nil {
		return figure{}, err
	}
	var points plotter.XYs
	for i, v := range predicted {
		if drawable(v) {
			points = append(points, plotter.XY{X: some.Values[i], Y: v})
		}
	}
	if len(points) == 0 {
		return figure{}, nil
	}
	x0, x1, y0, y1 := plotter.XYRange(points)
	low, high := widen(min(x0, y0), max(x1, y1))
	p := newPlot("measured", "predicted")
	if err := addCurve(p, plotter.XYs{{X: low, Y: low}, {X: high, Y: high}}, faint, 0.7, 0); err != nil {
		return figure{}, err
	}
	if err := addCurve(p, points, color.NRGBA{hues[0].R, hues[0].G, hues[0].B, 0x60}, 0, 1.4); err != nil {
		return figure{}, err
	}
	caption := fmt.Sprintf("%s entries of %s. Those used in the fit lie closer to the line than new ones will.",
		Count(len(points)), clip(c.DataName, 100))
	if len(points) < c.Data.Len() {
		caption = "A sample of " + caption
	}
	return newFigure("Predicted against measured", caption, p)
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

// rankFigure plots the held-out error against the rank, if several were tried.
func rankFigure(c Content) (figure, error) {
	var tried, chosen plotter.XYs
	for _, trial := range c.Model.Report.Ranks {
		point := plotter.XY{X: float64(trial.Rank), Y: max(trial.HoldoutError, 1e-16)}
		if !drawable(point.Y) || len(tried) == tensor.MaxRank {
			continue
		}
		tried = append(tried, point)
		if trial.Rank == c.Model.Rank() {
			chosen = plotter.XYs{point}
		}
	}
	if len(tried) < 2 {
		return figure{}, nil
	}
	p := newPlot("rank", "held-out error")
	p.Add(grid())
	if err := addCurve(p, tried, hues[0], 1.1, 2); err != nil {
		return figure{}, err
	}
	caption := "The best fit at each rank that was tried."
	if chosen != nil {
		if err := addCurve(p, chosen, hues[1], 0, 3.6); err != nil {
			return figure{}, err
		}
		caption += " The large dot is this model's rank."
	}
	p.X.Tick.Marker = roundTicks{whole: true}
	scaleSizes(&p.Y)
	return newFigure("Error against rank", caption, p)
}

// weightFigure plots the size of each component, if there are several.
func weightFigure(c Content) (figure, error) {
	var points plotter.XYs
	for l, w := range c.Model.Weights {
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
	return newFigure("Weights", "The size of each component.", p)
}
