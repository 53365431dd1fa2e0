package tensorio

import (
	"cmp"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
	"github.com/tensordeli/tensordeli/tensorio/internal/table"
)

// rows writes a table, a row at a time.
type rows struct {
	w         io.Writer
	separator byte
	line      []byte
	labels    [][]string // of each mode, as fields
}

func newRows(w io.Writer, path string) *rows {
	if extension(path) == ".tsv" {
		return &rows{w: w, separator: '\t'}
	}
	return &rows{w: w, separator: ','}
}

func (r *rows) text(texts ...string) {
	for _, text := range texts {
		r.line = append(append(r.line, table.Field(text)...), r.separator)
	}
}

// numbers leaves the field of a NaN empty.
func (r *rows) numbers(values ...float64) {
	for _, v := range values {
		if !math.IsNaN(v) {
			r.line = number.Append(r.line, v)
		}
		r.line = append(r.line, r.separator)
	}
}

func (r *rows) end() error {
	r.line[len(r.line)-1] = '\n'
	_, err := r.w.Write(r.line)
	r.line = r.line[:0]
	return err
}

func described(mode tensor.Mode) bool { return mode.Name != "" || len(mode.Labels) > 0 }

func columnName(modes []tensor.Mode, k int) string {
	return cmp.Or(given.At(modes, k).Name, "mode_"+strconv.Itoa(k))
}

// header starts a long table. Modes without names and labels get a plan's
// header, under which they are read back as indices.
func (r *rows) header(modes []tensor.Mode, order int, value string, more ...string) error {
	r.labels = make([][]string, order)
	if !slices.ContainsFunc(modes, described) {
		r.text(append(planHeader(order), more...)...)
		return r.end()
	}
	for k, mode := range modes {
		r.text(columnName(modes, k))
		for _, text := range mode.Labels {
			r.labels[k] = append(r.labels[k], table.Field(text))
		}
	}
	r.text(cmp.Or(value, valueName))
	r.text(more...)
	return r.end()
}

func (r *rows) entry(cell []int32, values ...float64) error {
	for k, i := range cell {
		if r.labels[k] != nil {
			r.line = append(r.line, r.labels[k][i]...)
		} else {
			r.line = strconv.AppendInt(r.line, int64(i), 10)
		}
		r.line = append(r.line, r.separator)
	}
	r.numbers(values...)
	return r.end()
}

func writeTable(w io.Writer, c *content) error {
	r := newRows(w, c.path)
	if err := r.header(c.Modes, len(c.Shape), c.value); err != nil {
		return err
	}
	err := c.listed(func(cells tensor.Cells, values []float64) error {
		for i, v := range values {
			if err := r.entry(cells.At(i), v); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil || c.model != nil {
		return err
	}
	return keepShape(r, &c.Entries)
}

// keepShape adds blank rows for what the entries do not show of the shape: the
// last cell where modes hold indices, and each unused label where they do not.
func keepShape(r *rows, e *tensor.Entries) error {
	labelled := slices.ContainsFunc(e.Modes, described)
	cell, whole := make([]int32, len(e.Shape)), true
	for k, side := range e.Shape {
		used := make([]bool, side)
		for i := range e.Values {
			used[e.Cells.At(i)[k]] = true
		}
		whole = whole && used[side-1]
		for i := 0; labelled && i < side; i++ {
			if cell[k] = int32(i); !used[i] {
				if err := r.entry(cell, math.NaN()); err != nil {
					return err
				}
			}
		}
		cell[k] = int32(side - 1)
	}
	if labelled || whole {
		return nil
	}
	return r.entry(cell, math.NaN())
}

// writeFactors writes the weights, then a row for each index of each mode. The
// row of an index that had no entries is blank.
func writeFactors(r *rows, m *tensor.Model) error {
	r.text("mode", "label")
	for l := range m.Rank() {
		r.text("component_" + strconv.Itoa(l))
	}
	if err := r.end(); err != nil {
		return err
	}
	r.text("weight", "")
	r.numbers(m.Weights...)
	err := r.end()
	blank := slices.Repeat([]float64{math.NaN()}, m.Rank())
	for k, side := range m.Shape() {
		for i := 0; i < side && err == nil; i++ {
			text, row := strconv.Itoa(i), m.Factors[k].RawRowView(i)
			if labels := given.At(m.Modes, k).Labels; len(labels) > 0 {
				text = labels[i]
			}
			if _, found := slices.BinarySearch(given.At(m.Unseen, k), i); found {
				row = blank
			}
			r.text(columnName(m.Modes, k), text)
			r.numbers(row...)
			err = r.end()
		}
	}
	return err
}
