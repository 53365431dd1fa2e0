package tensorio

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
	"github.com/tensordeli/tensordeli/tensorio/internal/sorted"
	"github.com/tensordeli/tensordeli/tensorio/internal/table"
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

// WritePlan writes cells to be measured as CSV with an empty last column.
// Where modes have labels, the rows hold those instead of indices; modes may be nil.
func WritePlan(path string, cells tensor.Cells, modes []tensor.Mode) error {
	shape := slices.Repeat(tensor.Shape{tensor.MaxSide}, max(cells.Order, 0))
	for k := range shape {
		if labels := modeAt(modes, k).Labels; len(labels) > 0 {
			shape[k] = len(labels)
		}
	}
	if err := (&tensor.Entries{Shape: shape, Modes: modes}).Validate(); err != nil {
		return inFile(path, err)
	}
	if err := cells.Validate(shape); err != nil {
		return inFile(path, err)
	}
	return WriteFile(path, func(w io.Writer) error {
		r := newRows(w, path)
		err := r.header(modes, cells.Order, valueName)
		for i := 0; i < cells.Len() && err == nil; i++ {
			err = r.entry(cells.At(i), math.NaN())
		}
		return err
	})
}

// ReadPlan reads what [WritePlan] wrote, as it comes back from a spreadsheet:
// partly filled in, in any order, with any separator and decimal mark. A row
// with nan or NA is answered, with NaN; a row with an empty value is blank.
// Both results are sorted by cell.
func ReadPlan(path string, shape tensor.Shape, modes []tensor.Mode) (answered *tensor.Entries, blank tensor.Cells, err error) {
	frame := tensor.Entries{Shape: shape, Modes: modes}
	if err := frame.Validate(); err != nil {
		return nil, blank, inFile(path, err)
	}
	answered, err = withInput(path, func(in *input) (*tensor.Entries, error) {
		all, empty, err := in.plan(frame)
		if err != nil {
			return nil, err
		}
		answered := all.Select(func(i int) bool { return !empty[i] })
		blank = all.Select(func(i int) bool {
			_, found := sorted.Find(answered.Cells, all.Cells.At(i))
			return !found && (i == 0 || !slices.Equal(all.Cells.At(i-1), all.Cells.At(i)))
		}).Cells
		return answered, in.merge(answered, sorted.Order{}, "last")
	})
	return answered, blank, err
}

// plan returns every row, sorted, and which of them have an empty value.
func (in *input) plan(e tensor.Entries) (all *tensor.Entries, empty []bool, err error) {
	t, err := in.table(len(e.Shape) + 1)
	if err != nil {
		return nil, nil, err
	}
	t.SetHeader(true)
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
	var mark number.Mark
	if e.Values, mark, err = t.Values(c.Values, c.Line, 0, number.Gaps{}); err != nil {
		return nil, nil, err
	}
	if e.Cells, err = resolveCells(t, c, &e, indexColumns(t) == nil, 0, mark); err != nil {
		return nil, nil, err
	}
	order, _ := sorted.Entries(&e)
	known := -1 // the last row with a number
	for i, v := range e.Values {
		line := c.Line(order.From(i))
		switch empty = append(empty, c.Values[order.From(i)] == ""); {
		case math.IsNaN(v):
			continue
		case math.IsInf(v, 0):
			return nil, nil, fault.At(line, "the value is infinite; write nan for a cell that cannot be had")
		case known >= 0 && v != e.Values[known] && slices.Equal(e.Cells.At(known), e.Cells.At(i)):
			return nil, nil, fault.At(line, "cell %s is also on line %d, with another value; keep one of them", cellName(e.Modes, e.Cells.At(i)), c.Line(order.From(known)))
		}
		known = i
	}
	return &e, empty, nil
}

// cellColumns returns the columns that the header gives to the modes of frame.
func cellColumns(t *table.Table, frame *tensor.Entries) ([]int, error) {
	if columns := indexColumns(t); columns != nil {
		return columns, nil
	}
	names := make([]string, len(frame.Shape))
	for k := range names {
		names[k] = label.Clean(columnName(frame.Modes, k))
	}
	if len(t.Header) >= len(names) && slices.Equal(t.Header[:len(names)], names) {
		return dense.RowMajor(len(names)), nil
	}
	return findColumns(t, "the header", names)
}

// resolveCells returns the cells of frame that the rows name: by label, if asked
// and where a mode has labels, and else by index from base.
func resolveCells(t *table.Table, c *table.Columns, frame *tensor.Entries, byLabel bool, base int, mark number.Mark) (tensor.Cells, error) {
	own := *c
	own.Cells.Index = slices.Clone(c.Cells.Index)
	for k, side := range frame.Shape {
		mode, spellings := modeAt(frame.Modes, k), c.Spellings[k]
		if !byLabel || len(mode.Labels) == 0 {
			to, err := toIndices(c, k, base, side)
			if err != nil {
				return tensor.Cells{}, err
			}
			own.Recode(k, to)
			continue
		}
		to := label.Match(spellings, mode.Labels)
		// A number such as 1,250 is read with the file's mark first, then with the other.
		first := t.LabelMark(spellings, mark)
		for _, mark := range []number.Mark{first, number.Point + number.Comma - first} {
			if slices.Contains(to, -1) {
				if trial := label.Match(label.Respell(spellings, mark), mode.Labels); mark == first || !slices.Contains(trial, -1) {
					to = trial
				}
			}
		}
		if code := slices.Index(to, -1); code >= 0 {
			return tensor.Cells{}, &fault.Located{Line: c.FirstLine(k, code), Err: fmt.Errorf("%s: %w", modeName(mode, k), unknownLabel(spellings[code], mode, side))}
		}
		own.Recode(k, to)
	}
	return own.Cells, nil
}
