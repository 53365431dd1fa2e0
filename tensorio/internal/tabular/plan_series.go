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
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
	"github.com/tensordeli/tensordeli/tensorio/internal/outfile"
	"github.com/tensordeli/tensordeli/tensorio/internal/table"
)

// A seriesPlan is a plan with a row for each fibre of one mode: first a column
// for each other mode, and then one for each index of that mode.
type seriesPlan struct {
	frame tensor.Entries
	mode  int
}

func (p seriesPlan) validate() error {
	if err := p.frame.Validate(); err != nil {
		return err
	}
	if p.mode < 0 || p.mode >= len(p.frame.Shape) {
		return fmt.Errorf("shape %v has no mode %d", p.frame.Shape, p.mode)
	}
	return nil
}

// allBut returns a copy of list without its item k, if it has one.
func allBut[S ~[]E, E any](list S, k int) S {
	if k >= len(list) {
		return list
	}
	return slices.Concat(list[:k], list[k+1:])
}

func (p seriesPlan) header() []string {
	names := planHeader(len(p.frame.Shape))[:len(p.frame.Shape)]
	for k := range names {
		if slices.ContainsFunc(p.frame.Modes, label.Described) {
			names[k] = ColumnName(p.frame.Modes, k)
		}
	}
	header := allBut(names, p.mode)
	for i := range p.frame.Shape[p.mode] {
		header = append(header, acrossName(p.frame.Modes, p.mode, names[p.mode], p.field(p.mode, i)))
	}
	return header
}

func (p seriesPlan) field(k, i int) string {
	if labels := given.At(p.frame.Modes, k).Labels; len(labels) > 0 {
		return labels[i]
	}
	return strconv.Itoa(i)
}

// WriteSeriesPlan writes a row for the fibre of a mode through each cell.
func WriteSeriesPlan(path string, through tensor.Cells, frame tensor.Entries, mode int) error {
	p := seriesPlan{frame, mode}
	if err := p.validate(); err != nil {
		return fault.InFile(path, err)
	}
	if err := through.Validate(frame.Shape); err != nil {
		return fault.InFile(path, err)
	}
	return outfile.Write(path, func(w io.Writer) error {
		r, blank := NewRows(w, path), slices.Repeat([]float64{math.NaN()}, frame.Shape[mode])
		r.Text(p.header()...)
		err := r.End()
		for c := 0; c < through.Len() && err == nil; c++ {
			for k, i := range through.At(c) {
				if k != mode {
					r.Text(p.field(k, int(i)))
				}
			}
			r.Numbers(blank...)
			err = r.End()
		}
		return err
	})
}

// ReadSeriesPlan returns the answered entries of the plan at path.
func ReadSeriesPlan(path string, frame tensor.Entries, mode int) (*tensor.Entries, error) {
	p := seriesPlan{frame, mode}
	if err := p.validate(); err != nil {
		return nil, fault.InFile(path, err)
	}
	return infile.With(path, p.read)
}

func (p seriesPlan) read(f *infile.File) (*tensor.Entries, error) {
	header, length := p.header(), p.frame.Shape[p.mode]
	t, err := input{f}.planTable(len(header))
	if err != nil {
		return nil, err
	}
	columns, err := p.columns(t, header)
	if err != nil {
		return nil, err
	}
	others := tensor.Entries{Shape: allBut(p.frame.Shape, p.mode), Modes: allBut(p.frame.Modes, p.mode)}
	c, err := t.Collect(columns[:len(others.Shape)], columns[len(others.Shape):])
	if err != nil {
		return nil, err
	}
	if err := fillRows(c, length); err != nil {
		return nil, err
	}
	// From here on it is a plan with a row for each cell.
	long := &table.Columns{Values: c.Values}
	for _, line := range c.Lines {
		long.Lines = append(long.Lines, slices.Repeat([]int32{line}, length)...)
	}
	all := p.frame
	how := spelling{asked: true}
	if all.Values, how.mark, err = planValues(t, long); err != nil {
		return nil, err
	}
	points, err := how.cells(t, c, &others, true)
	if err != nil {
		return nil, err
	}
	all.Cells.Order = len(all.Shape)
	for row := range points.Len() {
		cell := slices.Insert(slices.Clone(points.At(row)), p.mode, 0)
		for i := range int32(length) {
			cell[p.mode] = i
			all.Cells.Index = append(all.Cells.Index, cell...)
		}
	}
	answered, _, err := splitPlan(&all, long)
	return answered, err
}

// columns returns where the columns of the header stand in t.
func (p seriesPlan) columns(t *table.Table, header []string) (columns []int, err error) {
	for c, name := range header {
		header[c] = label.Clean(name)
	}
	if len(t.Header) >= len(header) && slices.Equal(t.Header[:len(header)], header) {
		return dense.RowMajor(len(header)), nil
	}
	if columns, err = findColumns(t, "the header", header); err != nil {
		return nil, fault.At(t.Sample[0].Line, "the header %s is not that of a list of series along mode %d of shape %v; keep the header as it was written",
			fault.Some(t.Header), p.mode, p.frame.Shape)
	}
	return columns, nil
}

// fillRows repeats a single nan across its row, and refuses any other row that
// is filled in only in part.
func fillRows(c *table.Columns, length int) error {
	for row := range c.Lines {
		fields := c.Values[row*length:][:length]
		filled := slices.DeleteFunc(slices.Clone(fields), func(field string) bool { return field == "" })
		switch {
		case len(filled) == 1 && number.NA(filled[0]):
			copy(fields, slices.Repeat(filled, length))
		case len(filled) > 0 && len(filled) < length:
			return fault.At(c.Line(row), "the row has %d of its %d values; fill in the others, with nan for any that cannot be had", len(filled), length)
		}
	}
	return nil
}
