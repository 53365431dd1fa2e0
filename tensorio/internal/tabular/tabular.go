// Package tabular reads and writes data with labels in rows and columns: tables
// with a row for each entry, matrices and their folders, workbooks, plans, and
// lists of cells. Package table finds the layout; this one gives it a meaning.
package tabular

import (
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
	"github.com/tensordeli/tensordeli/tensorio/internal/table"
	"github.com/tensordeli/tensordeli/tensorio/internal/text"
)

// Options are those of package tensorio that bear on tables.
type Options struct {
	Shape         tensor.Shape
	IndexBase     *int
	Missing       []string
	Modes, Smooth []string
	Order         int
	Value         string
	Sigma         string // columns
	Outputs       []string
	Grid          []tensor.Mode
	Failed        bool
	Decimal       number.Mark
	Dates         string
	Encoding      string
	Sheet, Files  string
	Round         float64
	Mask          bool     // the file is a mask, whose cells may well lie on a line
	Stepped       []string // the modes, by name or number, whose labels the caller snaps to steps
	Choosing      bool     // the caller drops some labels itself
}

func (o *Options) gaps() number.Gaps { return number.NewGaps(o.Missing) }

type input struct{ *infile.File }

// source returns the text of a file, or of the one sheet of a workbook.
func (in input) source(o *Options) (table.Source, error) {
	if in.IsWorkbook() {
		return in.onlySheet(o)
	}
	if err := infile.RefuseForeign(in.Path, in.Head()); err != nil {
		return table.Source{}, err
	}
	content, err := text.Read(in.SectionReader, o.Encoding, &in.Notes)
	return table.Source{Text: content}, err
}

// Read reads a table, a matrix or a workbook.
func Read(f *infile.File, o *Options) (*infile.Tensor, error) {
	in := input{f}
	if in.IsWorkbook() {
		return in.readWorkbook(o)
	}
	source, err := in.source(o)
	if err != nil {
		return nil, err
	}
	return in.tabular(source, o)
}

// tabular reads text as a matrix if its block of numbers or Shape says so, and
// else as a table with a row for each entry.
func (in input) tabular(source table.Source, o *Options) (*infile.Tensor, error) {
	width := longWidth
	if t, err := source.Table(2, &fault.Notes{}); err == nil && t.Dated() && o.Shape == nil {
		width = 2 // The spaces in a date are no separators.
	}
	if b, err := source.Block(o.Shape, o.gaps()); err == nil && o.Value == "" && o.Sigma == "" && len(o.Outputs) == 0 && width == longWidth {
		plain := b.Plain()
		if plain && b.Counted() && len(o.Modes) == 0 && o.Shape == nil {
			return nil, fault.Ambiguous("the header only counts the columns; for one entry a row, pass `Value` %d%s", b.Width-2, matrixHint(source, o))
		}
		if plain = plain && !b.Counted(); !plain && len(o.Shape) == 2 {
			t, err := source.Table(longWidth, &fault.Notes{})
			plain = err == nil && indexColumns(t) == nil && fillsShape(t, o.Shape)
		}
		if plain {
			return in.matrix(b, o)
		}
	}
	t, err := source.Table(width, &in.Notes)
	if err != nil {
		return nil, err
	}
	l := &long{input: in, Table: t, o: o, source: source}
	if err := l.chooseColumns(); err != nil {
		return nil, err
	}
	return l.read()
}

// Labels reads labels that stand one on a line, or all in one row, or in
// a column beside their indices. One more than side is a header with the mode's name.
func Labels(f *infile.File, side int, encoding string) (mode tensor.Mode, err error) {
	source, err := input{f}.source(&Options{Encoding: encoding})
	if err != nil {
		return mode, err
	}
	if mode.Labels, err = table.Vector(source.Text); err != nil {
		return mode, err
	}
	if len(mode.Labels) == side+1 && !table.Typed(mode.Labels[0]) {
		mode.Name, mode.Labels = mode.Labels[0], mode.Labels[1:]
	}
	return mode, nil
}
