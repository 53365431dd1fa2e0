package table

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/date"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/limit"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// Find returns the column of that name, or else at that position from 0.
func (t *Table) Find(name string) (int, error) {
	name = strings.TrimSpace(name)
	columns := t.byName[name]
	if columns == nil {
		columns = t.byLower[strings.ToLower(name)]
	}
	if len(columns) > 1 {
		return 0, fmt.Errorf("two columns are named %s; give the position of one, from 0", fault.Quote(name))
	}
	if columns != nil {
		return columns[0], nil
	}
	if c, err := strconv.Atoi(name); err == nil && c >= 0 && c < t.Width {
		return c, nil
	}
	if t.Header == nil {
		return 0, fmt.Errorf("the table has no header, so %s must be a position from 0 to %d", fault.Quote(name), t.Width-1)
	}
	return 0, fmt.Errorf("no column is named %s; there are %s", fault.Quote(name), fault.Some(t.Header))
}

// Usable returns the columns but those that are empty and those that number
// the rows, as pandas and R add them.
func (t *Table) Usable() ([]int, error) {
	var usable []int
	for c := range t.Width {
		unnamed := t.Header != nil && (t.Header[c] == "" || strings.HasPrefix(t.Header[c], "Unnamed: ") || t.Header[c] == "...1")
		seen, whole := map[string]bool{}, true
		for _, r := range t.Body() {
			seen[r.Fields[c]], whole = true, whole && number.Digits(r.Fields[c])
		}
		switch {
		case len(seen) == 1 && seen[""] && (unnamed || t.Header == nil):
		case !unnamed || len(usable) > 0, t.Dated():
			usable = append(usable, c)
		case len(seen) == len(t.Body()):
			t.notes.Tell("column %d only numbers the rows and was left out", c)
		case t.short:
			return nil, fault.At(t.Body()[0].Line, "the rows have %d fields, but the header has %d; put quotes around a field that holds the separator", t.Width, t.Width-1)
		case whole:
			return nil, fault.Ambiguous("column %d has no name and may number the rows or be a mode; name the modes with `Modes`", c)
		default:
			usable = append(usable, c)
		}
	}
	return usable, nil
}

// Dated reports whether the table has two columns, of which the first holds dates or times.
func (t *Table) Dated() bool {
	return t.Width == 2 && len(t.Body()) > 1 && !slices.ContainsFunc(t.Body(), func(r Row) bool { return !date.Is(r.Fields[0]) && !date.IsClock(r.Fields[0]) })
}

// Columns holds the chosen columns of all rows.
type Columns struct {
	// Cells has for each row the position of its fields in Spellings.
	Cells     tensor.Cells
	Spellings [][]string // of each mode, distinct
	Values    []string   // the value fields, row after row
	Lines     []int32
	// Blank is the error for the first row that lacks a label, or nil.
	Blank error
}

const (
	// labelBytes is what a distinct label takes yet, to be parsed and put in order.
	labelBytes     = 150
	labelsPerCheck = 1 << 16
)

// Collect reads the given columns.
func (t *Table) Collect(modes, values []int) (*Columns, error) {
	c, err := t.Gather(modes, values)
	if c != nil && c.Blank != nil {
		return nil, c.Blank
	}
	return c, err
}

// Gather is Collect, but goes on past an empty label.
func (t *Table) Gather(modes, values []int) (*Columns, error) {
	// A filled field takes two bytes at least.
	rows := min(strings.Count(t.start.rest, "\n"), len(t.start.rest)/max(t.Width, 2*len(modes))) + 1
	if err := limit.CheckEntries(int64(rows) * int64(max(len(values), 1))); err != nil {
		return nil, err
	}
	c := &Columns{
		Cells:     tensor.Cells{Order: len(modes), Index: make([]int32, 0, rows*len(modes))},
		Spellings: make([][]string, len(modes)),
		Values:    make([]string, 0, rows*len(values)),
		Lines:     make([]int32, 0, rows),
	}
	codes, labels := make([]map[string]int32, len(modes)), 0
	for k := range codes {
		codes[k] = map[string]int32{}
	}
	return c, t.Rows(func(r Row) error {
		for k, column := range modes {
			field := r.Fields[column]
			if t.StandIn != nil {
				field = t.StandIn(k, field)
			}
			if above := len(c.Cells.Index) - len(modes); above >= 0 && c.Spellings[k][c.Cells.Index[above]] == field {
				c.Cells.Index = append(c.Cells.Index, c.Cells.Index[above])
				continue
			}
			code, known := codes[k][field]
			if field == "" && c.Blank == nil {
				c.Blank = fault.At(r.Line, "column %s is empty, but each row needs a label for each mode; fill it in, delete a row of totals, or leave the column out with `Modes`", t.Name(column))
			}
			if !known {
				if labels++; labels%labelsPerCheck == 0 {
					if err := limit.CheckMemory(labelBytes * float64(labels)); err != nil {
						return err
					}
				}
				field = strings.Clone(field) // A label must not keep the whole text alive.
				code = int32(len(c.Spellings[k]))
				codes[k][field], c.Spellings[k] = code, append(c.Spellings[k], field)
			}
			c.Cells.Index = append(c.Cells.Index, code)
		}
		for _, column := range values {
			c.Values = append(c.Values, r.Fields[column])
		}
		c.Lines = append(c.Lines, int32(r.Line))
		return nil
	})
}

// Line returns the line of a row.
func (c *Columns) Line(row int) int { return int(c.Lines[row]) }

// FirstLine returns the line on which mode k first has the given code.
func (c *Columns) FirstLine(k, code int) int {
	for row := range c.Lines {
		if int(c.Cells.At(row)[k]) == code {
			return c.Line(row)
		}
	}
	return 0
}

// DropFirst leaves out the first mode.
func (c *Columns) DropFirst() {
	kept := c.Cells.Index[:0]
	for row := range c.Lines {
		kept = append(kept, c.Cells.At(row)[1:]...)
	}
	c.Cells, c.Spellings = tensor.Cells{Order: c.Cells.Order - 1, Index: kept}, c.Spellings[1:]
}

// Determines reports whether each of the side codes of mode a always comes
// with the same code of mode b.
func (c *Columns) Determines(a, b, side int) bool {
	partner := make([]int32, side)
	for row := range c.Lines {
		cell := c.Cells.At(row)
		if p := partner[cell[a]]; p != 0 && p != cell[b]+1 {
			return false
		}
		partner[cell[a]] = cell[b] + 1
	}
	return true
}
