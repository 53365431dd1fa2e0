package page

import (
	"context"
	"fmt"
	"image/color"
	"maps"
	"slices"
	"sort"
	"strings"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/propagate"
	"github.com/tensordeli/tensordeli/tensor"
)

// A decisionSection is a few sentences and their figures.
type decisionSection struct {
	Title        string
	Doubts, Text []string
	Figures      []figure
}

const half = 6 // columns

// decisionSections returns those that the model has: on the search for its best value, and on the distribution of its values.
func (d *drawing) decisionSections() (sections []decisionSection, err error) {
	if r := d.plain.Report; len(r.Trace) > 0 {
		drawn, err := figures(func() (figure, error) { return traceFigure(r.Trace) })
		if err != nil {
			return nil, err
		}
		sections = append(sections, decisionSection{Title: "The search", Figures: drawn})
	}
	if d.Inputs == nil && !d.surrogate() {
		return sections, nil
	}
	found, err := propagate.Run(context.Background(), d.plain, propagate.Options{Inputs: d.Inputs})
	if err != nil && d.Inputs == nil {
		return sections, nil // The section on sensitivity says why.
	} else if err != nil {
		return nil, err
	}
	s := decisionSection{Title: "Distribution", Text: append([]string{d.inputWords()}, Untested(found)...), Doubts: notice.Texts(found.Notices)}
	responses := found.Variables
	if responses == nil {
		responses = []tensor.Response{found.Response}
	}
	var drawers []func() (figure, error)
	for _, r := range responses[:min(len(responses), maxEffectPlots)] {
		drawers = append(drawers, func() (figure, error) { return histogram(&r) })
	}
	s.Figures, err = figures(drawers...)
	return append(sections, s), err
}

// traceFigure draws the best value against the runs spent, with a dot at each gain.
func traceFigure(trace []*float64) (figure, error) {
	const mostDots = 500
	var gains, steps plotter.XYs
	for i, v := range trace {
		if v != nil && drawable(*v) && (len(gains) == 0 || *v != gains[len(gains)-1].Y) {
			gains = append(gains, plotter.XY{X: float64(i + 1), Y: *v})
		}
	}
	if len(gains) == 0 {
		return figure{}, nil
	}
	last, stride := gains[len(gains)-1], 1+len(gains)/mostDots
	var dots plotter.XYs
	for j := (len(gains) - 1) % stride; j < len(gains); j += stride {
		if len(dots) > 0 {
			steps = append(steps, plotter.XY{X: gains[j].X, Y: dots[len(dots)-1].Y})
		}
		dots, steps = append(dots, gains[j]), append(steps, gains[j])
	}
	p := newPlot("runs", "")
	p.Add(grid())
	if err := addCurve(p, append(steps, plotter.XY{X: float64(len(trace)), Y: last.Y}), hues[0], 1.4, 0); err != nil {
		return figure{}, err
	}
	if err := addCurve(p, dots, hues[0], 0, 2.2); err != nil {
		return figure{}, err
	}
	p.X.Min, p.X.Tick.Marker = 0, roundTicks{whole: true}
	caption := fmt.Sprintf("The best value, %s, came at run %s of %s.", Value(last.Y), Count(int(last.X)), Count(len(trace)))
	return newWideFigure("Best value so far", caption, p, half)
}

// inputWords says what the modes are taken to be.
func (d *drawing) inputWords() string {
	if len(d.Inputs) == 0 {
		return "The model's values, where every mode is uniform."
	}
	var words []string
	for _, k := range slices.Sorted(maps.Keys(d.Inputs)) {
		in, mode := d.Inputs[k], given.At(d.plain.Modes, k)
		word := fmt.Sprintf("%s(%s, %s)", in.Law, number(in.A, 12), number(in.B, 12))
		if in.Law == tensor.Fixed {
			if word = number(in.A, 12); mode.Numbers() == nil && len(mode.Labels) > 0 {
				word = clip(mode.Labels[int(in.A)], 30)
			}
		}
		words = append(words, d.axes[k].name+" is "+word)
	}
	return "The model's values, where " + strings.Join(words, ", ") + ", and any other mode is uniform."
}

// histogram draws the share of the values in each of some even bins. The outer thousandths are left out, since a long tail would squeeze the rest.
func histogram(r *tensor.Response) (figure, error) {
	const bins, tail = 60, 1000
	values := r.Values
	low, high := values[len(values)/tail], values[len(values)-1-len(values)/tail]
	if !drawable(low) || !drawable(high) {
		return figure{}, nil
	}
	low, high = widen(low, high)
	outline, from := plotter.XYs{{X: low}}, sort.SearchFloat64s(values, low)
	for bin := range bins {
		left, right := outline[len(outline)-1].X, max(low+(high-low)*float64(bin+1)/bins, low)
		to := sort.Search(len(values), func(i int) bool { return values[i] > right && (bin < bins-1 || values[i] > high) })
		share := 100 * float64(to-from) / float64(len(values))
		outline, from = append(outline, plotter.XY{X: left, Y: share}, plotter.XY{X: right, Y: share}), to
	}
	area, err := plotter.NewPolygon(append(outline, plotter.XY{X: high}))
	if err != nil {
		return figure{}, err
	}
	area.Color, area.LineStyle = color.RGBA{0x9c, 0xcb, 0xe8, 0xff}, draw.LineStyle{Color: hues[0], Width: 0.8}
	p, title := newPlot("value", "% of the values"), "The values"
	p.Add(grid(), area)
	if r.Label != "" {
		title = clip(r.Label, 60)
	}
	return newWideFigure(title, Spread(r.Sensitivity)+" "+Quantiles(r), p, half)
}
