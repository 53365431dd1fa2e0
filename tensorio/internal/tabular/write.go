package tabular

import (
	"cmp"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
	"github.com/tensordeli/tensordeli/tensorio/internal/outfile"
	"github.com/tensordeli/tensordeli/tensorio/internal/table"
)

// Rows writes a table, a row at a time.
type Rows struct {
	w         io.Writer
	separator byte
	line      []byte
	labels    [][]string // of each mode, as fields
}

// NewRows separates fields by tabs if path ends in .tsv, and else by commas.
func NewRows(w io.Writer, path string) *Rows {
	if infile.Extension(path) == ".tsv" {
		return &Rows{w: w, separator: '\t'}
	}
	return &Rows{w: w, separator: ','}
}

// Text adds fields that a spreadsheet takes as text.
func (r *Rows) Text(texts ...string) {
	for _, text := range texts {
		r.line = append(append(r.line, table.Field(text)...), r.separator)
	}
}

// Numbers leaves the field of a NaN empty.
func (r *Rows) Numbers(values ...float64) {
	for _, v := range values {
		if !math.IsNaN(v) {
			r.line = number.Append(r.line, v)
		}
		r.line = append(r.line, r.separator)
	}
}

// End writes the row.
func (r *Rows) End() error {
	r.line[len(r.line)-1] = '\n'
	_, err := r.w.Write(r.line)
	r.line = r.line[:0]
	return err
}

// ColumnName returns the name of mode k in a header.
func ColumnName(modes []tensor.Mode, k int) string {
	return cmp.Or(given.At(modes, k).Name, "mode_"+strconv.Itoa(k))
}

// Header starts a long table. Modes without names and labels get a plan's
// header, under which they are read back as indices.
func (r *Rows) Header(modes []tensor.Mode, order int, value string, more ...string) error {
	r.labels = make([][]string, order)
	if !slices.ContainsFunc(modes, label.Described) {
		r.Text(append(planHeader(order), more...)...)
		return r.End()
	}
	for k, mode := range modes {
		r.Text(ColumnName(modes, k))
		for _, text := range mode.Labels {
			r.labels[k] = append(r.labels[k], table.Field(text))
		}
	}
	r.Text(cmp.Or(value, valueName))
	r.Text(more...)
	return r.End()
}

// Entry writes a row under [Rows.Header].
func (r *Rows) Entry(cell []int32, values ...float64) error {
	r.cell(cell)
	r.Numbers(values...)
	return r.End()
}

func (r *Rows) limit(l tensor.Limit) error {
	r.cell(l.Cell)
	r.Text(map[bool]string{false: "<", true: ">"}[l.Above] + number.Format(l.Value))
	return r.End()
}

func (r *Rows) cell(cell []int32) {
	for k, i := range cell {
		if r.labels[k] != nil {
			r.line = append(r.line, r.labels[k][i]...)
		} else {
			r.line = strconv.AppendInt(r.line, int64(i), 10)
		}
		r.line = append(r.line, r.separator)
	}
}

// Write writes a table with a row for each entry, and then one for each limit that no model fills.
func Write(w io.Writer, c *outfile.Content) error {
	r := NewRows(w, c.Path)
	if err := r.Header(c.Modes, len(c.Shape), c.Value); err != nil {
		return err
	}
	err := c.Listed(func(cells tensor.Cells, values []float64) error {
		for i, v := range values {
			if err := r.Entry(cells.At(i), v); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil || c.Model != nil {
		return err
	}
	for _, l := range c.Limits {
		if err := r.limit(l); err != nil {
			return err
		}
	}
	return keepShape(r, &c.Entries)
}

// WriteLike writes the values of a model, or its standard deviations, into the table that had this form.
func WriteLike(w io.Writer, c *outfile.Content, f *table.Form) error {
	return f.Write(w, &table.Filling{Shape: c.Shape, Modes: c.Modes, At: c.At, Replace: c.Std, Tabs: infile.Extension(c.Path) == ".tsv"})
}

// keepShape adds blank rows for what the entries do not show of the shape: the
// last cell where modes hold indices, and each unused label where they do not.
func keepShape(r *Rows, e *tensor.Entries) error {
	labelled := slices.ContainsFunc(e.Modes, label.Described)
	cell, whole := make([]int32, len(e.Shape)), true
	for k, side := range e.Shape {
		used := make([]bool, side)
		for i := range e.Values {
			used[e.Cells.At(i)[k]] = true
		}
		for _, l := range e.Limits {
			used[l.Cell[k]] = true
		}
		whole = whole && used[side-1]
		for i := 0; labelled && i < side; i++ {
			if cell[k] = int32(i); !used[i] {
				if err := r.Entry(cell, math.NaN()); err != nil {
					return err
				}
			}
		}
		cell[k] = int32(side - 1)
	}
	if labelled || whole {
		return nil
	}
	return r.Entry(cell, math.NaN())
}
