package table

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// A Filling is the values to put into a [Form]. Its tensor may have more indices than the form.
type Filling struct {
	Shape tensor.Shape
	Modes []tensor.Mode
	// At returns the values of some cells, and which of them are entries.
	At func(tensor.Cells) (values []float64, known []bool, err error)
	// Replace leaves none of the table's values. Otherwise those of entries keep their text.
	Replace bool
	// Tabs separates the fields by tabs. Otherwise semicolons and bars stay, and the rest become commas.
	Tabs bool
}

// refill writes a form's text again.
type refill struct {
	*Form
	*Filling
	w         io.Writer
	separator byte
	labels    [][]string // of each mode, as fields
	slots     []slot
	queue     []outRow
}

// A slot is a column of the output.
type slot struct {
	from   int     // the text's column, or −1 for a new one
	value  int     // its place among the form's columns of values, or −1
	valued bool    // it holds values
	across []int32 // their indices
}

// Write writes the text with its gaps filled, and with a new row or column for each that the cells lack. New rows go
// in between where the table is in the order of its cells, and else below it. Their other columns are empty.
func (f *Form) Write(w io.Writer, filling *Filling) error {
	if err := f.check(filling.Shape); err != nil {
		return err
	}
	r := &refill{Form: f, Filling: filling, w: w, separator: f.start.separator}
	if r.Tabs {
		r.separator = '\t'
	} else if r.separator == '\t' || r.separator == ' ' {
		r.separator = ','
	}
	for k, side := range r.Shape {
		r.labels = append(r.labels, f.labels(k, given.At(r.Modes, k), side))
		for i, text := range r.labels[k] {
			r.labels[k][i] = r.field(text)
		}
	}
	if r.placeColumns(); r.verbatim() {
		if _, err := io.WriteString(w, f.hint); err != nil {
			return err
		}
	}
	return r.writeRows()
}

func (f *Form) check(shape tensor.Shape) error {
	misfit := fmt.Errorf("shape %v does not hold the table whose layout was kept; read it again without that", shape)
	if len(shape) != f.down.Order+f.across.Order {
		return misfit
	}
	for first, cells := range map[int]tensor.Cells{0: f.down, f.down.Order: f.across} {
		for at, i := range cells.Index {
			if int(i) >= shape[first+at%cells.Order] {
				return misfit
			}
		}
	}
	return nil
}

// verbatim reports whether the text's fields can be copied as they are. Those of a workbook were never in a text.
func (r *refill) verbatim() bool { return r.separator == r.start.separator && !r.given }

// field returns a text as it goes into the output.
func (r *refill) field(text string) string {
	switch {
	case !number.Either(text) && !number.NA(text):
		return Field(text)
	case strings.IndexByte(text, r.separator) >= 0:
		return `"` + text + `"`
	}
	return text
}

// absent returns a function that gives, one by one and rising, the cells of shape that are
// not listed and come before a cell, or at all if that is nil. It returns nil at their end.
func absent(shape tensor.Shape, listed [][]int32) func(before []int32) []int32 {
	listed = slices.SortedFunc(slices.Values(listed), slices.Compare)
	next := make([]int32, len(shape))
	return func(before []int32) []int32 {
		for next != nil && (before == nil || slices.Compare(next, before) < 0) {
			cell, k := slices.Clone(next), len(next)-1
			for ; k >= 0 && int(next[k]) == shape[k]-1; k-- {
				next[k] = 0
			}
			if k < 0 {
				next = nil
			} else {
				next[k]++
			}
			if _, found := slices.BinarySearchFunc(listed, cell, slices.Compare); !found {
				return cell
			}
		}
		return nil
	}
}

// chosen returns those of count rows or columns that still have cells, and whether they rise.
func chosen(count int, at func(int) []int32) (cells [][]int32, rising bool) {
	for i := range count {
		if !slices.Contains(at(i), -1) {
			cells = append(cells, at(i))
		}
	}
	return cells, slices.IsSortedFunc(cells, slices.Compare)
}

func (r *refill) placeColumns() {
	cells, rising := chosen(len(r.columns), r.column)
	next := absent(r.Shape[r.down.Order:], cells)
	add := func(before []int32) {
		for cell := next(before); cell != nil; cell = next(before) {
			r.slots = append(r.slots, slot{from: -1, value: -1, valued: true, across: cell})
		}
	}
	value := slices.Repeat([]int{-1}, r.width)
	for j, c := range r.columns {
		value[c] = j
	}
	rising = rising && slices.IsSorted(r.columns)
	for c, last := 0, slices.Max(r.columns); c < r.width; c++ {
		s := slot{from: c, value: value[c]}
		if s.value >= 0 && !slices.Contains(r.column(s.value), -1) {
			if s.valued, s.across = true, r.column(s.value); rising && len(s.across) > 0 {
				add(s.across)
			}
		}
		if r.slots = append(r.slots, s); c == last {
			add(nil)
		}
	}
}

func (r *refill) writeRows() error {
	cells, rising := chosen(len(r.lines), r.down.At)
	next := absent(r.Shape[:r.down.Order], cells)
	add := func(before []int32) (err error) {
		for cell := next(before); cell != nil && err == nil; cell = next(before) {
			err = r.newRow(cell)
		}
		return err
	}
	for s, row := r.start, 0; s.rest != ""; {
		line, rest := s.line, s.rest
		fields, err := r.fields(&s)
		switch {
		case err != nil: // A stray quote below the rows of data.
			return errors.Join(r.put(outRow{fields: []string{strings.TrimSuffix(rest, "\n")}}), r.flush())
		case row == len(r.lines) || int(r.lines[row]) != line:
			err = r.otherRow(fields, line)
		default:
			if rising && !slices.Contains(r.down.At(row), -1) {
				err = add(r.down.At(row))
			}
			err = errors.Join(err, r.put(outRow{r.spread(fields), r.down.At(row), r.gaps[row*len(r.columns):]}))
			if row++; row == len(r.lines) && err == nil {
				err = add(nil)
			}
		}
		if err != nil {
			return err
		}
	}
	return r.flush()
}

// fields returns those of the next line, which may be empty, as the output is to have them.
func (r *refill) fields(s *splitter) (fields []string, err error) {
	for more := true; more; {
		var text string
		rest := s.rest
		if text, more, err = s.field(); err != nil {
			return nil, err
		}
		if raw := rest[:len(rest)-len(s.rest)]; !r.verbatim() || runs(label.Clean(text)) {
			text = r.field(tidy(text))
		} else if more {
			text = raw[:len(raw)-1]
		} else {
			text = strings.TrimSuffix(raw, "\n")
		}
		fields = append(fields, text)
	}
	return fields, nil
}

// runs reports whether a spreadsheet may run a field as a formula, other than one such as ="007" that only keeps text.
func runs(field string) bool {
	quoted := strings.HasPrefix(field, `="`) && strings.HasSuffix(field, `"`) && strings.Count(field, `"`) == 2
	return risky(field) && field[0] != '\'' && !quoted && !number.Either(field) && !number.NA(field)
}

// spread returns the fields of a full row in their slots.
func (r *refill) spread(fields []string) []string {
	out := make([]string, len(r.slots))
	for at, s := range r.slots {
		if s.from >= 0 && s.from < len(fields) {
			out[at] = fields[s.from]
		}
	}
	return append(out, fields[min(r.width, len(fields)):]...)
}

// otherRow writes a line that holds no data. A header gets the labels of the new columns.
func (r *refill) otherRow(fields []string, line int) error {
	level := slices.Index(r.headers, line)
	cornerless := level >= 0 && len(fields) == r.width-1 // as R writes it
	if len(r.slots) == r.width || len(fields) < r.width && !cornerless {
		return r.put(outRow{fields: fields})
	}
	if cornerless {
		fields = slices.Insert(fields, 0, "")
	}
	fields = r.spread(fields)
	for at, s := range r.slots {
		if s.from < 0 && level >= 0 {
			fields[at] = r.labels[r.down.Order+level][s.across[level]]
		}
	}
	return r.put(outRow{fields: fields})
}

// newRow adds a row for cells that had none.
func (r *refill) newRow(down []int32) error {
	fields := make([]string, r.width)
	for k, c := range r.keys {
		fields[c] = r.labels[k][down[k]]
	}
	return r.put(outRow{fields: r.spread(fields), down: down})
}

// An outRow is a line on its way to the output.
type outRow struct {
	fields []string
	down   []int32 // its indices; nil unless it holds data
	gaps   []bool  // by the form's columns of values; nil for a new row
}

func (o outRow) hasCells() bool { return o.down != nil && !slices.Contains(o.down, -1) }

// put queues a row, since a model evaluates many cells faster at once.
func (r *refill) put(o outRow) error {
	const block = 1 << 14
	if r.queue = append(r.queue, o); len(r.queue)*len(r.slots) < block {
		return nil
	}
	return r.flush()
}

// flush fills and writes the queued rows. A new one whose cells have no values is left out.
func (r *refill) flush() error {
	cells := tensor.Cells{Order: len(r.Shape)}
	for _, o := range r.queue {
		for _, s := range r.slots {
			if s.valued && o.hasCells() {
				cells.Index = append(append(cells.Index, o.down...), s.across...)
			}
		}
	}
	values, known, err := r.At(cells)
	for j := 0; j < len(r.queue) && err == nil; j++ {
		o := r.queue[j]
		used, some := r.fill(o, values, known)
		if values, known = values[used:], known[used:]; some || o.down == nil || o.gaps != nil || len(r.keys) == 0 {
			_, err = io.WriteString(r.w, strings.Join(o.fields, string(r.separator))+"\n")
		}
	}
	r.queue = r.queue[:0]
	return err
}

// fill puts the first values into a row. It returns how many were its own, and whether it wrote any.
func (r *refill) fill(o outRow, values []float64, known []bool) (used int, some bool) {
	for at, s := range r.slots {
		if o.down != nil && s.value >= 0 && r.Replace {
			o.fields[at] = ""
		}
		if !s.valued || !o.hasCells() {
			continue
		}
		stays := known[used] && !r.Replace && o.gaps != nil && s.value >= 0 && !o.gaps[s.value]
		if v := values[used]; !math.IsNaN(v) && !stays {
			o.fields[at], some = r.field(strings.Replace(number.Format(v), ".", string(r.mark), 1)), true
		}
		used++
	}
	return used, some
}
