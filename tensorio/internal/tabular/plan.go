package tabular

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/entries"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
	"github.com/tensordeli/tensordeli/tensorio/internal/outfile"
	"github.com/tensordeli/tensordeli/tensorio/internal/sorted"
	"github.com/tensordeli/tensordeli/tensorio/internal/table"
	"github.com/tensordeli/tensordeli/tensorio/internal/text"
)

const valueName = "value"

// planHeader is also the version of the format: another layout needs other names.
func planHeader(order int) []string {
	names := make([]string, order, order+1)
	for k := range names {
		names[k] = "index_" + strconv.Itoa(k)
	}
	return append(names, valueName)
}

// indexColumns returns the columns index_0, index_1, … wherever they stand.
func indexColumns(t *table.Table) (modes []int) {
	for _, name := range planHeader(tensor.MaxOrder + 1) {
		c, err := t.Find(name)
		if err != nil || name == valueName {
			break
		}
		modes = append(modes, c)
	}
	return modes
}

// planColumns returns nil unless the header is a plan's. Other columns, such
// as notes, may have been added.
func planColumns(t *table.Table) (modes, values []int) {
	value, err := t.Find(valueName)
	if modes = indexColumns(t); err != nil || len(modes) < 2 {
		return nil, nil
	}
	return modes, []int{value}
}

// WritePlan writes a row with an empty value for each cell.
func WritePlan(path string, cells tensor.Cells, modes []tensor.Mode) error {
	if cells.Order > tensor.MaxOrder {
		return fault.InFile(path, fmt.Errorf("order %d is over the limit of %d modes", cells.Order, tensor.MaxOrder))
	}
	shape := slices.Repeat(tensor.Shape{tensor.MaxSide}, max(cells.Order, 0))
	for k := range shape {
		if labels := given.At(modes, k).Labels; len(labels) > 0 {
			shape[k] = len(labels)
		}
	}
	if err := (&tensor.Entries{Shape: shape, Modes: modes}).Validate(); err != nil {
		return fault.InFile(path, err)
	}
	if err := cells.Validate(shape); err != nil {
		return fault.InFile(path, err)
	}
	return outfile.Write(path, func(w io.Writer) error {
		r := NewRows(w, path)
		err := r.Header(modes, cells.Order, valueName)
		for i := 0; i < cells.Len() && err == nil; i++ {
			err = r.Entry(cells.At(i), math.NaN())
		}
		return err
	})
}

// ReadPlan returns the answered entries and the blank cells of a plan for a valid frame.
func ReadPlan(f *infile.File, frame tensor.Entries) (answered *tensor.Entries, blank tensor.Cells, err error) {
	all, c, err := input{f}.plan(frame)
	if err != nil {
		return nil, blank, err
	}
	return splitPlan(all, c)
}

// planTable opens a plan that was written with so many columns.
func (in input) planTable(width int) (*table.Table, error) {
	content, err := text.Read(in.SectionReader, "", &in.Notes)
	if err != nil {
		return nil, err
	}
	t, err := table.Source{Text: content}.Table(width, &in.Notes)
	if err != nil {
		return nil, err
	}
	t.SetHeader(true)
	// The caller rewrites the file, so a row that passed for a note would be lost.
	t.Strict, t.NoFlags = true, true
	return t, nil
}

// planValues reads the values of a plan's rows, and returns their decimal mark.
func planValues(t *table.Table, c *table.Columns) ([]float64, number.Mark, error) {
	values, mark, err := t.Values(c.Values, c.Line, 0, number.Gaps{})
	if row := slices.IndexFunc(values, func(v float64) bool { return math.IsInf(v, 0) }); row >= 0 {
		return nil, 0, fault.At(c.Line(row), "the value is infinite; write nan for a cell that cannot be had")
	}
	return values, mark, err
}

// plan returns every row, as an entry and as text.
func (in input) plan(e tensor.Entries) (*tensor.Entries, *table.Columns, error) {
	t, err := in.planTable(len(e.Shape) + 1)
	if err != nil {
		return nil, nil, err
	}
	columns, err := cellColumns(t, &e)
	value, valueErr := t.Find(valueName)
	if valueErr != nil && t.Header[t.Width-1] == valueName { // A mode has that name too.
		value, valueErr = t.Width-1, nil
	}
	if err != nil || valueErr != nil || len(columns) != len(e.Shape) {
		return nil, nil, fault.At(t.Sample[0].Line, "the header %s is not that of a list of cells for shape %v; keep the header as it was written", fault.Some(t.Header), e.Shape)
	}
	c, err := t.Collect(columns, []int{value})
	if err != nil {
		return nil, nil, err
	}
	how := spelling{asked: true}
	if e.Values, how.mark, err = planValues(t, c); err != nil {
		return nil, nil, err
	}
	e.Cells, err = how.cells(t, c, &e, indexColumns(t) == nil)
	return &e, c, err
}

// splitPlan sorts the cells into answered and blank ones. Of a cell that is
// Listed twice, a number outweighs nan, and nan an empty field.
func splitPlan(all *tensor.Entries, c *table.Columns) (answered *tensor.Entries, blank tensor.Cells, err error) {
	rows := tensor.Entries{Shape: all.Shape, Cells: all.Cells}
	for row := range all.Values {
		rows.Values = append(rows.Values, float64(row))
	}
	sorted.Entries(&rows)
	blank.Order = len(all.Shape)
	answered = &tensor.Entries{Shape: all.Shape, Modes: all.Modes, Cells: blank}
	for start, end := range entries.Runs(rows.Cells) {
		cell, filled := rows.Cells.At(start), false
		var values []float64
		for _, row := range rows.Values[start:end] {
			values, filled = append(values, all.Values[int(row)]), filled || c.Values[int(row)] != ""
		}
		if a, b := entries.Conflict(values); b >= 0 {
			return nil, tensor.Cells{}, fault.At(c.Line(int(rows.Values[start+b])), "cell %s is also on line %d, with another value; keep one of them",
				label.CellName(all.Modes, cell), c.Line(int(rows.Values[start+a])))
		}
		if value, _ := entries.Combine(values, "last"); filled {
			answered.Cells.Index, answered.Values = append(answered.Cells.Index, cell...), append(answered.Values, value)
		} else {
			blank.Index = append(blank.Index, cell...)
		}
	}
	return answered, blank, nil
}

// cellColumns returns the columns that the header gives to the modes of frame.
func cellColumns(t *table.Table, frame *tensor.Entries) ([]int, error) {
	if columns := indexColumns(t); columns != nil {
		return columns, nil
	}
	names := make([]string, len(frame.Shape))
	for k := range names {
		names[k] = label.Clean(ColumnName(frame.Modes, k))
	}
	if len(t.Header) >= len(names) && slices.Equal(t.Header[:len(names)], names) {
		return dense.RowMajor(len(names)), nil
	}
	return findColumns(t, "the header", names)
}
