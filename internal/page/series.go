package page

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/internal/propagate"
	"github.com/tensordeli/tensordeli/tensor"
)

// A seriesSection opens the page of measurements along time or space.
type seriesSection struct {
	Title, Note string
	Legend      bool
	Groups      []seriesGroup
}

type seriesGroup struct {
	Title, Note string
	Figures     []figure
}

func tabulated(m *tensor.Model) bool { return m.Local != nil && m.Local.Table != nil }

// seriesAxis returns the axis along which the model's data are series, or nil. That is the longest one of times,
// or else the longest smooth one of a model that has a table or variables.
func (d *drawing) seriesAxis() (along *modeAxis) {
	const fewest = 8 // places
	m := d.plain
	if d.runs || chosenOrContinuous(m) {
		return nil
	}
	for _, a := range d.axes {
		smooth := slices.Contains(m.Report.SmoothModes, a.mode) && (tabulated(m) || len(m.Report.Variables) > 0 && !isSurrogate(m))
		if a.side() >= fewest && (a.calendar != nil || smooth) && (along == nil || byTimeThenSide(a, along) > 0) {
			along = a
		}
	}
	return along
}

func byTimeThenSide(a, b *modeAxis) int {
	switch {
	case (a.calendar == nil) == (b.calendar == nil):
		return cmp.Compare(a.side(), b.side())
	case a.calendar == nil:
		return -1
	}
	return 1
}

// seriesSections returns the series and any field. The field is first, unless time is one of its two modes.
func (d *drawing) seriesSections() ([]seriesSection, error) {
	const few = 3
	if d.along == nil {
		return nil, nil
	}
	var ordered []*modeAxis
	for _, a := range d.axes {
		if a.side() > 1 && (a == d.along || slices.Contains(d.plain.Report.SmoothModes, a.mode)) && (!d.listsVariables() || a.mode < len(d.axes)-1) {
			ordered = append(ordered, a)
		}
	}
	if len(ordered) > 2 { // The others are space.
		ordered = slices.DeleteFunc(ordered, func(a *modeAxis) bool { return a == d.along && a.calendar != nil })
	}
	if len(ordered) < 2 {
		series, err := d.fibreSection(few)
		return []seriesSection{series}, err
	}
	down, across := ordered[len(ordered)-2], ordered[len(ordered)-1]
	field, fieldErr := d.fieldSection(down, across)
	if down.calendar != nil || across.calendar != nil {
		series, err := d.fibreSection(few)
		return []seriesSection{series, field}, cmp.Or(err, fieldErr)
	}
	series, err := d.fibreSection(1) // In space, the next worst lie beside the worst, and look the same.
	return []seriesSection{field, series}, cmp.Or(err, fieldErr)
}

func (d *drawing) listsVariables() bool { return propagate.Outputs(d.plain) > 0 }

// fibreSection draws a few typical series, and the worst.
func (d *drawing) fibreSection(few int) (seriesSection, error) {
	const glance, mostFibres = 1 << 10, 1 << 11 // places by which to rank a fibre, and the fibres that are ranked
	budget, last := cellsAfforded(d.plain), len(d.axes)-1
	places := min(d.along.side(), glance, max(budget/16, 1))
	through, all := d.someFibres(d.along.mode, min(max(budget/places, 1), mostFibres))
	fibres, err := d.readFibres(d.along, through, places)
	if err != nil {
		return seriesSection{}, err
	}
	variables := 0
	if (d.listsVariables() || d.mixed == last) && d.along.mode != last && last > 1 {
		variables = d.plain.Shape()[last]
	}
	relative := d.listsVariables() || d.mixed >= 0
	typical, worst := chooseFibres(rankFibres(fibres, relative), few, variables)
	groups := []seriesGroup{{Title: "Typical"}, {Title: "The worst", Note: d.worstNote(len(fibres), all, relative)}}
	if worst == nil {
		groups = []seriesGroup{{}}
	}
	for g, chosen := range [][]*fibre{typical, worst}[:len(groups)] {
		through = through[:0]
		for _, f := range chosen {
			through = append(through, f.cell)
		}
		if chosen, err = d.readFibres(d.along, through, max(budget/8, places)); err != nil {
			return seriesSection{}, err
		}
		for _, f := range chosen {
			drawn, err := d.fibreFigures(f)
			if err != nil {
				return seriesSection{}, err
			}
			groups[g].Figures = append(groups[g].Figures, drawn...)
		}
	}
	section := seriesSection{Title: "Series along " + d.along.name, Legend: true, Groups: groups}
	if d.plainData == nil {
		section.Note = "Give deli report the data too, to tell the entries from the fills."
	}
	return section, nil
}

// worstNote says how the worst were found among so many fibres of all.
func (d *drawing) worstNote(ranked int, all float64, relative bool) string {
	note := "By the doubt in their fills"
	if !d.plain.HasStd() {
		note = "By how far the model misses their entries"
	}
	if relative {
		note += ", beside their own spread"
	}
	if float64(ranked) < all {
		return note + ", among a sample of " + Count(ranked) + " series."
	}
	return note + ", among all " + Count(ranked) + " series."
}

// fibreFigures draws a short series. Beside a long one it also draws the stretch around its longest gap.
func (d *drawing) fibreFigures(f *fibre) ([]figure, error) {
	const short, narrowest, widest = 120, 96, 300 // places
	var names []string
	for k, a := range d.axes {
		switch label := a.label(int(f.cell[k])); {
		case a == d.along || len(a.places) == 1 && len(a.labels) == 0:
		case len(a.labels) > 0 && d.plain.Modes[k].Name == "":
			names = append(names, label)
		default:
			names = append(names, a.name+" = "+label)
		}
	}
	title, count := cmp.Or(strings.Join(names, ", "), "The series"), len(f.places)
	if count <= widest {
		columns := whole
		if count <= short {
			columns = third
		}
		drawn, err := d.fibreFigure(title, f, nil, columns)
		return []figure{drawn}, err
	}
	start, gap := f.longestGap()
	width := min(max(3*gap, narrowest), widest)
	first := min(max(start-(width-min(gap, 2*width/3))/2, 0), count-width)
	near, nearTitle := f.part(first, first+width), "At its longest gap"
	if gap == 0 || d.plainData == nil {
		near, nearTitle = f.part(count-width, count), "At its end"
	}
	return figures(
		func() (figure, error) { return d.fibreFigure(title, f, near, whole-third) },
		func() (figure, error) { return d.fibreFigure(nearTitle, near, nil, third) })
}

// fieldSection draws one slice large: the entries, beside the same with their gaps filled.
func (d *drawing) fieldSection(down, across *modeAxis) (seriesSection, error) {
	s, pixels := strongestSlice(d.plain, d.plainData, down.mode, across.mode), 2*maxPixels
	if cost, _ := costs(d.plain); cost > 0 {
		pixels = affordable(cost)
	}
	if down.calendar != nil {
		down, across = across, down
	}
	f := frame{newPixelAxis(down, pixels), newPixelAxis(across, pixels)}
	cells := f.centres(s)
	filled, err := d.plain.Predict(cells)
	if err != nil {
		return seriesSection{}, err
	}
	group, maps := seriesGroup{Title: sliceTitle(s, d.axes)}, []heatMap{{"Filled", filled, sequential(filled)}}
	if d.plainData != nil {
		// A pixel's mean would hide the gaps.
		e := d.plainData.Select(func(i int) bool { cell := d.plainData.Cells.At(i); return s.contains(cell) && f.central(cell) })
		known := f.means(e.Cells, e.Values)
		for at, v := range known {
			if drawable(v) {
				filled[at] = v
			}
		}
		scale := sequential(filled)
		maps, group.Note = []heatMap{{"Entries", known, scale}, {"Filled", filled, scale}}, "White is a gap. "
	}
	if f.down.step > 1 || f.across.step > 1 {
		group.Note += fmt.Sprintf("A pixel shows the middle one of %s×%s cells.", Count(f.down.step), Count(f.across.step))
	}
	for _, h := range maps {
		picture, err := f.draw(h, half)
		if err != nil {
			return seriesSection{}, err
		}
		group.Figures = append(group.Figures, picture)
	}
	return seriesSection{Title: "The field", Groups: []seriesGroup{group}}, nil
}

// variableTable lists the error of each variable of a series, the worst first, or is nil.
func (d *drawing) variableTable() *table {
	all := d.plain.Report.Variables
	if d.along == nil || len(all) == 0 {
		return nil
	}
	r2 := func(v tensor.Variable) float64 { return *cmp.Or(v.R2, new(math.Inf(-1))) }
	t := &table{
		Note:   "The root mean square error to expect at a gap, in the variable's own units, and the share of its variance that is then explained. The worst is first.",
		Header: []string{"variable", "error", "R²"},
	}
	if len(all) > maxRowNames {
		t.Note += fmt.Sprintf(" The model's report has all %s.", Count(len(all)))
	}
	for _, v := range slices.SortedStableFunc(slices.Values(all), func(a, b tensor.Variable) int { return cmp.Compare(r2(a), r2(b)) })[:min(len(all), maxRowNames)] {
		cells := []string{clip(v.Label, 40), "not known", "not known"}
		if v.RMSE != nil {
			cells[1] = number(*v.RMSE, 2)
		}
		if v.R2 != nil {
			cells[2] = explained(*v.R2)
		}
		t.Rows = append(t.Rows, tableRow{Cells: cells})
	}
	return t
}
