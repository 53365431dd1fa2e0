package tabular

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/date"
	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/entries"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
	"github.com/tensordeli/tensordeli/tensorio/internal/table"
)

// Cells returns the cells of a valid model that a file names.
func Cells(f *infile.File, m *tensor.Model, o *Options) (tensor.Cells, error) {
	return input{f}.cells(m, o, nil)
}

// cells takes numbers between labels too, unless b is nil.
func (in input) cells(m *tensor.Model, o *Options, b *between) (tensor.Cells, error) {
	frame := &tensor.Entries{Shape: m.Shape(), Modes: m.Modes}
	cells, err := in.cellsOf(frame, o, b)
	last := len(frame.Shape) - 1
	if err == nil || !hasLoneResult(m.Modes) || len(o.Modes) > last {
		return cells, err
	}
	// A lone result need not be named.
	short, err := in.cellsOf(&tensor.Entries{Shape: frame.Shape[:last], Modes: m.Modes[:last]}, o, b)
	cells = tensor.Cells{Order: last + 1}
	for c := range short.Len() {
		cells.Index = append(append(cells.Index, short.At(c)...), 0)
	}
	return cells, err
}

func (in input) cellsOf(frame *tensor.Entries, o *Options, b *between) (none tensor.Cells, err error) {
	q := &query{frame: frame, o: o, between: b}
	source, err := in.source(o)
	if err != nil || strings.TrimSpace(source.Text) == "" {
		return tensor.Cells{Order: len(frame.Shape)}, err
	}
	if text := strings.TrimSpace(source.Text); len(frame.Shape) == 1 && date.Is(text[strings.LastIndexByte(text, '\n')+1:]) {
		source.Separator = '\t' // A time alone on its line may have spaces and commas.
	}
	if q.Table, err = source.Table(len(frame.Shape), &in.Notes); err != nil {
		return none, err
	}
	if q.list = infile.Extension(in.Path) == ".tns"; q.Header != nil && !q.namesModes() && q.mayBeCell() {
		q.SetHeader(false)
	}
	return q.read()
}

// query reads a list of cells.
type query struct {
	*table.Table
	frame   *tensor.Entries
	o       *Options
	between *between
	list    bool // indices count from 1
}

func (q *query) namesModes() bool {
	_, err := cellColumns(q.Table, q.frame)
	return err == nil || slices.ContainsFunc(q.o.Modes, func(name string) bool { return !number.Digits(name) })
}

// mayBeCell reports whether what looks like a header may be a cell, perhaps
// with a slip in it. Passing over that would shift every answer by a line.
func (q *query) mayBeCell() bool {
	return len(q.Sample) == 1 || slices.ContainsFunc(q.Header, func(name string) bool {
		return table.Typed(name) || slices.ContainsFunc(q.frame.Modes, func(mode tensor.Mode) bool { return slices.Contains(mode.Labels, name) })
	})
}

func (q *query) columns() (columns []int, err error) {
	order := len(q.frame.Shape)
	switch {
	case len(q.o.Modes) > 0:
		columns, err = findColumns(q.Table, "`Modes`", q.o.Modes)
	case q.namesModes():
		columns, err = cellColumns(q.Table, q.frame)
	default:
		// Without a header, one field too many may mean a model of another order.
		columns, err = q.Usable()
		if len(columns) == order+1 && (q.Header != nil || q.list) {
			columns = columns[:order]
		}
	}
	if err == nil && len(columns) != order {
		err = fault.At(q.Sample[0].Line, "there are %d fields for a cell, but the model has shape %v and needs %d; pick the columns with `Modes`", len(columns), q.frame.Shape, order)
	}
	if err != nil || q.Header == nil || len(q.o.Modes) > 0 {
		return columns, err
	}
	var names []string
	for _, c := range columns {
		names = append(names, q.Header[c])
	}
	paired := make([]int, order)
	for k, j := range label.PairNames(names, q.frame.Modes) {
		paired[k] = columns[j]
	}
	return paired, nil
}

func (q *query) read() (none tensor.Cells, err error) {
	q.Strict = q.Header == nil
	columns, err := q.columns()
	if err != nil {
		return none, err
	}
	if q.between != nil {
		q.StandIn = q.between.standIns()
	}
	c, err := q.Collect(columns, nil)
	if err != nil {
		return none, err
	}
	how := spelling{mark: cmp.Or(q.o.Decimal, number.Point), dates: q.o.Dates, between: q.between}
	if q.o.IndexBase != nil {
		how.base = *q.o.IndexBase
	} else if q.list {
		how.base = 1
	}
	switch {
	case q.o.IndexBase != nil, q.list, indexColumns(q.Table) != nil, len(q.frame.Modes) == 0:
		return how.cells(q.Table, c, q.frame, false)
	case q.Header != nil, len(q.o.Modes) > 0:
		return how.cells(q.Table, c, q.frame, true)
	}
	return q.either(how, c)
}

// either reads lines of which nothing says whether they hold indices or labels.
func (q *query) either(how spelling, c *table.Columns) (none tensor.Cells, err error) {
	numbered, pointed := false, false
	for k, mode := range q.frame.Modes {
		if mode.Numbers() != nil {
			numbered = true
			pointed = pointed || slices.ContainsFunc(c.Spellings[k], func(field string) bool { return strings.ContainsAny(field, ".,eE") })
		}
	}
	byIndex, indexErr := how.cells(q.Table, c, q.frame, false)
	byLabel, labelErr := how.cells(q.Table, c, q.frame, true)
	inside := labelErr == nil && q.between != nil && q.between.used
	switch {
	case indexErr != nil:
		if labelErr == nil || slices.ContainsFunc(slices.Concat(c.Spellings...), func(field string) bool { return !number.Digits(field) }) {
			return byLabel, labelErr
		}
		if numbered {
			indexErr = orElse(indexErr, "for the modes' own numbers, add a header that names them")
		}
		return none, indexErr
	case pointed:
		return byLabel, orElse(labelErr, "if these are indices, pass `IndexBase` 0")
	case labelErr == nil && !inside && !slices.Equal(byIndex.Index, byLabel.Index):
		return none, fault.Ambiguous("these numbers may be indices or the model's labels; pass `IndexBase` 0 for indices, or add a header that names the modes for labels")
	case numbered && q.between != nil && (labelErr != nil || inside):
		q.between.Warn("cells-as-indices", "The whole numbers were read as indices from 0, not as the modes' own numbers. "+
			"For those, write them with a point, or under a header that names the modes; for indices, pass `IndexBase` 0.")
	}
	return byIndex, nil
}

// orElse adds another remedy to an error. It keeps nil.
func orElse(err error, remedy string) error {
	if err == nil {
		return nil
	}
	if located, ok := errors.AsType[*fault.Located](err); ok {
		return &fault.Located{Line: located.Line, Err: orElse(located.Err, remedy)}
	}
	return fmt.Errorf("%w; or, %s", err, remedy)
}

// spelling says how a table writes its cells.
type spelling struct {
	base    int // of indices
	mark    number.Mark
	dates   string
	between *between // nil allows labels alone
	asked   bool     // the rows are those of a plan
}

// cells returns the cells of frame that the rows name: by label, if asked and
// where a mode has labels, and else by index.
func (s spelling) cells(t *table.Table, c *table.Columns, frame *tensor.Entries, byLabel bool) (tensor.Cells, error) {
	own := *c
	own.Cells.Index = slices.Clone(c.Cells.Index)
	for k, side := range frame.Shape {
		var to []int32
		var err error
		if mode := given.At(frame.Modes, k); byLabel && len(mode.Labels) > 0 {
			to, err = s.labels(t, c, k, mode)
		} else {
			to, err = toIndices(c, k, s.base, side)
		}
		if err != nil {
			return tensor.Cells{}, err
		}
		entries.Recode(own.Cells, k, to)
	}
	return own.Cells, nil
}

// labels returns the index in mode of each spelling of column k. A number such
// as 1,250 is read with the table's decimal mark first, then with the other.
func (s spelling) labels(t *table.Table, c *table.Columns, k int, mode tensor.Mode) ([]int32, error) {
	spellings := c.Spellings[k]
	mark := t.LabelMark(spellings, s.mark)
	var best []int32
	for _, trial := range [][]string{label.Respell(spellings, mark), spellings, label.Respell(spellings, number.Point+number.Comma-mark)} {
		to, err := label.Match(trial, mode.Labels, s.dates)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", label.ModeName(mode, k), err)
		}
		if !slices.Contains(to, -1) {
			return to, nil
		}
		if best == nil {
			best = to
		}
	}
	places, err := s.between.place(spellings, mode, s.dates)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", label.ModeName(mode, k), err)
	}
	for code, text := range spellings {
		switch {
		case best[code] >= 0:
		case places != nil:
			best[code], err = s.between.addTime(k, text, places[code], mode)
		case s.between.takes(k):
			best[code], err = s.between.add(k, text, mark)
		case s.asked && mode.Numbers() != nil && table.Typed(text):
			err = fmt.Errorf("%s: %s was not asked for; if the run was made there, move its row to a table of other runs, and pass that as `Data`", label.ModeName(mode, k), fault.Quote(text))
		default:
			err = fmt.Errorf("%s: %w", label.ModeName(mode, k), label.Unknown(text, mode, len(mode.Labels)))
		}
		if err != nil {
			return nil, &fault.Located{Line: c.FirstLine(k, code), Err: err}
		}
	}
	return best, nil
}
