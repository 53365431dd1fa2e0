package page

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/tensordeli/tensordeli/internal/base/between"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

const maxEffectPlots, slicedModes = 12, 3

// Sensitivity returns that of m's surrogate.
func Sensitivity(m *tensor.Model) (*tensor.Sensitivity, error) {
	s, err := tensor.NewSurrogate(m)
	if err != nil {
		return nil, err
	}
	return s.Sensitivity()
}

// Spread puts the mean and the standard deviation into words.
func Spread(s *tensor.Sensitivity) string {
	const digits, most = 5, 15
	more := 0 // The mean goes down to the deviation's size.
	if s.Std > 0 && math.Abs(s.Mean) > s.Std {
		more = int(math.Log10(math.Abs(s.Mean) / s.Std))
	}
	return fmt.Sprintf("The values have a mean of %s and a standard deviation of %s.", number(s.Mean, min(digits+more, most)), number(s.Std, digits))
}

// SensitivityDoubts returns the reasons, besides m's verdict, to distrust its indices.
func SensitivityDoubts(m *tensor.Model, s *tensor.Sensitivity) (doubts []tensor.Notice) {
	const large = 0.05 // An index may then be off by 0.1.
	switch {
	case s.Std == 0:
		doubts = append(doubts, notice.New("values-constant", "The model is constant, so there is no variance to share out, and every index is 0."))
	case s.ErrorOverStd != nil && *s.ErrorOverStd >= large:
		doubts = append(doubts, notice.New("sensitivity-rough", "The model's error is %s of the standard deviation, so the indices are rough, "+
			"and leave out whatever the model misses. Unless that error is noise, fit more cells.", Percent(*s.ErrorOverStd)))
	}
	for k, indices := range m.Unseen {
		if len(indices) > 0 {
			doubts = append(doubts, notice.New("sensitivity-partial", "There were no entries at %s, so these figures rest on its other indices.", notice.Indices(m.Modes, k, indices)))
		}
	}
	return doubts
}

type sensitivitySection struct {
	Label   string // of the result, if there are several
	Spread  string
	Doubts  []string
	Shares  []shareRow
	Effects []figure
	Omitted int // modes whose effects are not drawn
}

type shareRow struct {
	Name, Over   string
	First, Total float64
	// Alone and Joint are the widths of the bar's two parts, in percent.
	Alone, Joint string
}

// isSurrogate reports whether m stands for a function of its modes, and not for a
// set of measurements: it has a continuous parameter, it is smooth in every mode,
// or it is smooth in one and either chose its own cells or came from a table of runs.
func isSurrogate(m *tensor.Model) bool {
	return chosenOrContinuous(m) || len(m.Report.SmoothModes) == len(m.Factors) || fromRuns(m)
}

func chosenOrContinuous(m *tensor.Model) bool {
	r := m.Report
	return slices.ContainsFunc(m.Modes, func(mode tensor.Mode) bool { return mode.Interval != "" }) || len(r.SmoothModes) > 0 && (r.Rounds > 0 || r.Stopped != "")
}

// surrogate reports whether the page takes its model for one. Series are measurements, however smooth.
func (d *drawing) surrogate() bool { return d.along == nil && isSurrogate(d.plain) }

// fromRuns reports whether two smooth modes or more had under two runs for an index.
func fromRuns(m *tensor.Model) bool {
	scattered := 0
	for k, side := range m.Shape() {
		if m.Report.Samples > 0 && 2*side*max(len(m.Report.Variables), 1) > m.Report.Samples && slices.Contains(m.Report.SmoothModes, k) {
			scattered++
		}
	}
	return scattered > 1
}

// sensitivitySections returns one for each result, or none unless the model is a surrogate.
func (d *drawing) sensitivitySections() (sections []*sensitivitySection, err error) {
	if !d.surrogate() {
		return nil, nil
	}
	s, err := Sensitivity(d.plain)
	if err != nil {
		return []*sensitivitySection{{Doubts: []string{notice.Flags("There are no indices: " + err.Error() + ".")}}}, nil //nolint:nilerr // The rest of the page holds.
	}
	results, axes := s.Variables, d.axes[:len(d.axes)-1]
	if results == nil {
		results, axes = []tensor.VariableSensitivity{{Sensitivity: s}}, d.axes
	}
	for _, result := range results[:min(len(results), maxVariables)] {
		section, err := d.sensitivitySection(result, axes)
		if err != nil {
			return nil, err
		}
		sections = append(sections, section)
	}
	return sections, nil
}

// sensitivitySection notes in d the strongest modes of the first result.
func (d *drawing) sensitivitySection(result tensor.VariableSensitivity, axes []*modeAxis) (_ *sensitivitySection, err error) {
	s := result.Sensitivity
	section := &sensitivitySection{Label: clip(result.Label, 40), Spread: Spread(s)}
	for _, doubt := range SensitivityDoubts(d.plain, s) {
		section.Doubts = append(section.Doubts, clip(doubt.Text, maxSentence))
	}
	axes = slices.SortedStableFunc(slices.Values(axes), func(a, b *modeAxis) int { return cmp.Compare(s.Total[b.mode], s.Total[a.mode]) })
	for _, axis := range axes {
		first, total := s.FirstOrder[axis.mode], s.Total[axis.mode]
		section.Shares = append(section.Shares, shareRow{axis.name, axis.extent(), first, total, fmt.Sprintf("%.1f", 100*first), fmt.Sprintf("%.1f", 100*(total-first))})
	}
	for _, axis := range axes[len(d.strongest):min(len(axes), slicedModes)] {
		d.strongest = append(d.strongest, axis.mode)
	}
	shown := axes[:min(len(axes), maxEffectPlots)]
	section.Omitted = len(axes) - len(shown)
	section.Effects, err = effectFigures(s, shown)
	return section, err
}

// extent says what a mode is taken to be uniform over.
func (a *modeAxis) extent() string {
	if a.values == nil || len(a.labels) == 0 {
		return Count(a.side()) + " indices"
	}
	ends := number(a.values[0], 5) + " to " + number(a.values[a.side()-1], 5)
	switch a.interval {
	case tensor.Linear:
		return ends
	case tensor.Logarithmic:
		return ends + ", in the logarithm"
	}
	return Count(a.side()) + " values, " + ends
}

// effectFigures draws the main effects to one scale, so that they can be compared.
func effectFigures(s *tensor.Sensitivity, axes []*modeAxis) ([]figure, error) {
	curves, low, high := make([]plotter.XYs, len(axes)), s.Mean, s.Mean
	for i, axis := range axes {
		curves[i] = effectCurve(s, axis)
		for _, point := range curves[i] {
			low, high = min(low, point.Y), max(high, point.Y)
		}
	}
	if !drawable(low) || !drawable(high) {
		return nil, nil
	}
	var drawers []func() (figure, error)
	for i, axis := range axes {
		drawers = append(drawers, func() (figure, error) {
			p, columns := newPlot("", ""), third
			if len(axes) > 3 && len(axes)%3 != 0 {
				columns = quarter
			}
			length := widthOf(columns) - margins
			p.Add(grid(), level{s.Mean, faint})
			width, radius := curveStyle(axis, length)
			if axis.interval != "" {
				width, radius = 1.4, 0
			}
			if err := addCurve(p, curves[i], hues[0], width, radius); err != nil {
				return figure{}, err
			}
			axis.mark(&p.X, length)
			p.Y.Min, p.Y.Max = low, high
			return newWideFigure(axis.name, "", p, columns)
		})
	}
	return figures(drawers...)
}

// effectCurve returns the mean of the values at each index, or all along an interval.
func effectCurve(s *tensor.Sensitivity, axis *modeAxis) plotter.XYs {
	const steps = 100
	effect := slices.Clone(s.MainEffects[axis.mode])
	floats.AddConst(s.Mean, effect)
	if axis.interval == "" {
		return curve(mat.NewDense(len(effect), 1, effect), 0, axis)
	}
	rows, places := mat.NewDense(axis.side(), 1, nil), make([]float64, steps+1)
	for place, i := range axis.indices {
		rows.Set(place, 0, effect[i])
	}
	if floats.Span(places, axis.values[0], axis.values[axis.side()-1]); axis.interval == tensor.Logarithmic {
		floats.LogSpan(places, axis.values[0], axis.values[axis.side()-1])
	}
	through, row := between.New(axis.values, rows, []float64{1}), []float64{0}
	var points plotter.XYs
	for _, x := range places {
		if through.At(row, x); drawable(row[0]) {
			points = append(points, plotter.XY{X: x, Y: row[0]})
		}
	}
	return points
}

// level is a dashed line across a plot.
type level struct {
	y   float64
	hue color.Color
}

func (l level) Plot(c draw.Canvas, p *plot.Plot) {
	_, y := p.Transforms(&c)
	c.StrokeLine2(draw.LineStyle{Color: l.hue, Width: 0.7, Dashes: []vg.Length{3, 3}}, c.Min.X, y(l.y), c.Max.X, y(l.y))
}
