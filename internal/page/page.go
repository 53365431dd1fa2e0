// Package page draws a model, and the data beside it, as one HTML file that
// needs no network and runs no script.
//
// The size of the page does not grow with the tensor: long modes, large
// slices and many entries are thinned out, and the captions say so.
package page

import (
	_ "embed"
	"errors"
	"fmt"
	"html/template"
	"io"
	"slices"
	"strconv"

	"github.com/tensordeli/tensordeli/internal/components"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/runs"
	"github.com/tensordeli/tensordeli/tensor"
)

// Content is what a page shows. Only the model is required.
type Content struct {
	Model     *tensor.Model
	ModelName string
	// Data has the model's modes. In a smooth one its numbers may be others, as those of runs at any values are.
	Data     *tensor.Entries
	DataName string
	// DataError is the model's error on Data; nil if there is none.
	DataError *float64
	// Slices are the slices to draw; none means a choice of the page's own.
	Slices []Slice
	// Warnings are shown after the model's.
	Warnings []string
	// Ranks are the checks that led to the model's rank, and Suggestion says why.
	Ranks      []components.Rank
	Suggestion string
	// Samples is the mode of the samples; nil leaves the page to guess.
	Samples *int
	// Inputs has the distributions of some modes, for that of the values.
	Inputs map[int]tensor.Input
}

// A drawing is content that is ready to draw. Its model and data have no mixed
// units; plain and plainData are those that were given.
type drawing struct {
	Content
	plain     *tensor.Model
	plainData *tensor.Entries
	axes      []*modeAxis
	mixed     int // the mode whose units were taken out, or −1
	// strongest holds the modes that a surrogate most depends on. runs says that it comes
	// from a table of runs, where an index or a slice has too few entries to draw.
	strongest []int
	runs      bool
	along     *modeAxis // that of the series, if the data are such
}

const (
	maxWarnings  = 50
	maxVariables = 12
	maxSentence  = 1000 // runes
)

//go:embed page.html
var source string

var layout = template.Must(template.New("page").Parse(source))

type view struct {
	Title       string
	Status      tensor.Status
	Verdict     string
	Warnings    []string
	Facts       []fact
	Units       string
	Series      []seriesSection
	Variables   *table
	Ranks       *rankSection
	Decisions   []decisionSection
	Sensitivity []*sensitivitySection
	Checks      []figure
	Influences  []figure
	Outliers    *table
	Maps        []figure
	Groups      []factorGroup
	Omitted     int // components that are not drawn
	Slices      []sliceRow
	Runs        bool
	HasData     bool
	HoldsData   bool
	HasStd      bool
	Local       bool // the model has a local term
}

type fact struct{ Name, Value string }

type figure struct {
	Title, Caption string
	SVG            template.HTML
	Columns        int
}

type table struct {
	Note   string
	Header []string
	Rows   []tableRow
}

type tableRow struct {
	Cells  []string
	Marked bool
}

// Write draws c.
func Write(w io.Writer, c Content) error {
	if err := c.validate(); err != nil {
		return err
	}
	if c.Data != nil {
		all := c.Data
		c.Data = all.Select(func(i int) bool { return drawable(all.Values[i]) })
	}
	v := view{
		Title:     clip(c.ModelName, 100),
		Status:    c.Model.Report.Status,
		Verdict:   Verdict(c.Model.Report),
		Warnings:  c.warnings(),
		HasData:   c.Data != nil,
		HoldsData: c.holdsData(),
		HasStd:    c.Model.HasStd(),
		Local:     c.Model.Local != nil,
	}
	if r := c.Model.Report; r.Best != nil {
		v.Status, v.Verdict = tensor.Approximate, BestRun(r, c.Model.Modes)+" "+Elsewhere(r)
	}
	onData, err := c.onData()
	if err != nil {
		return err
	}
	if onData.Model != c.Model { // Such runs lie in no slice and at no index.
		c.Data = nil
	}
	d, units := newDrawing(c)
	compared := d
	if onData.Model != c.Model {
		compared, _ = newDrawing(onData)
	}
	v.Units, v.Runs = units, d.runs
	if v.Variables = d.variableTable(); v.Variables == nil {
		v.Facts = c.variableFacts()
	}
	v.Facts = append(v.Facts, c.facts()...)
	var errs [10]error
	v.Series, errs[9] = d.seriesSections()
	v.Decisions, errs[8] = d.decisionSections()
	v.Sensitivity, errs[7] = d.sensitivitySections()
	v.Ranks, errs[0] = d.rankSection()
	v.Checks, errs[1] = compared.checkFigures()
	v.Groups, v.Omitted, errs[2] = d.factorGroups()
	v.Maps, errs[3] = d.componentMaps()
	v.Influences, errs[4] = d.influenceFigures()
	v.Outliers, errs[5] = compared.outlierTable()
	v.Slices, errs[6] = d.sliceRows()
	if err := errors.Join(errs[:]...); err != nil {
		return err
	}
	return layout.Execute(w, v)
}

// newDrawing also returns a note on the units, if it has evened them.
func newDrawing(c Content) (*drawing, string) {
	d := &drawing{Content: c, plain: c.Model, plainData: c.Data, runs: fromRuns(c.Model)}
	for k := range c.Model.Factors {
		d.axes = append(d.axes, newModeAxis(c.Model, k))
	}
	d.along = d.seriesAxis()
	return d, d.evenUnits()
}

// onData returns c with its model on the labels of its data.
func (c Content) onData() (_ Content, err error) {
	if c.Data == nil {
		return c, nil
	}
	if c.Model, err = runs.Meet(c.Model, c.Data); err == nil && !slices.Equal(c.Data.Shape, c.Model.Shape()) {
		err = c.otherShape()
	}
	return c, err
}

func (c Content) validate() error {
	if err := c.Model.Validate(); err != nil {
		return err
	}
	shape := c.Model.Shape()
	for _, s := range c.Slices {
		if err := s.Validate(shape); err != nil {
			return err
		}
	}
	if c.Data == nil {
		return nil
	}
	if len(c.Data.Shape) != len(shape) {
		return c.otherShape()
	}
	return c.Data.Validate()
}

// holdsData reports whether the model is a table that has the data's own values, so that its residuals say nothing.
func (c Content) holdsData() bool {
	return tabulated(c.Model) && c.DataError != nil && *c.DataError == 0
}

func (c Content) otherShape() error {
	return fmt.Errorf("the data has shape %v, but the model has shape %v", c.Data.Shape, c.Model.Shape())
}

func (c Content) warnings() []string {
	all := slices.Concat(c.Model.Report.Warnings, c.Warnings)
	var shown []string
	for _, w := range all {
		if len(shown) == maxWarnings {
			return append(shown, "There are more; deli info prints all of the model's.")
		}
		if w = clip(notice.Flags(w), maxSentence); !slices.Contains(shown, w) {
			shown = append(shown, w)
		}
	}
	return shown
}

func (c Content) variableFacts() (facts []fact) {
	all := c.Model.Report.Variables
	for _, v := range all[:min(len(all), maxVariables)] {
		facts = append(facts, fact{"Error expected in " + clip(v.Label, 30), VariableError(v)})
	}
	return facts
}

func (c Content) facts() (facts []fact) {
	r, shape := c.Model.Report, c.Model.Shape()
	if r.HoldoutRMSE != nil && r.Status == tensor.Approximate && len(r.Variables) == 0 {
		facts = append(facts, fact{"Error in the data's units", VariableError(tensor.Variable{RMSE: r.HoldoutRMSE, R2: r.HoldoutR2})})
	}
	facts = append(facts, fact{"Shape", shape.String()}, fact{"Rank", strconv.Itoa(c.Model.Rank())})
	if r.Solves > 0 {
		facts = append(facts, fact{"Solves used", Count(r.Solves)})
	}
	if r.Samples > 0 {
		facts = append(facts, fact{"Cells used", Share(r.Samples, shape)})
	}
	if r.HoldoutError != nil {
		facts = append(facts, fact{"Error expected at the gaps", Percent(*r.HoldoutError)})
	}
	if c.Model.Local != nil && r.LowRankError != nil {
		facts = append(facts, fact{"Error of the components alone", Percent(*r.LowRankError)})
	}
	if shares := Learners(r); shares != "" {
		facts = append(facts, fact{"Learners", shares})
	}
	if r.MeasuredError != nil {
		facts = append(facts, fact{"Error on held-out cells", Measured(*r.MeasuredError, r)})
	}
	if r.TrainError != nil && (*r.TrainError > 0 || !tabulated(c.Model)) {
		facts = append(facts, fact{"Training error", Measured(*r.TrainError, r)})
	}
	if c.DataError != nil && !c.holdsData() {
		facts = append(facts, fact{"Error on " + clip(c.DataName, 30), Measured(*c.DataError, r)})
	}
	if len(r.SmoothModes) > 0 {
		facts = append(facts, fact{"Smooth modes", clip(Modes(r.SmoothModes, c.Model.Modes), 100)})
	}
	if r.Outliers > 0 {
		facts = append(facts, fact{"Outliers set aside", Count(r.Outliers)})
	}
	if r.Method != "" {
		facts = append(facts, fact{"Method", clip(r.Method, 30)})
	}
	return facts
}
