package table

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// Table is text whose layout has been found.
type Table struct {
	// Width is the number of fields in a row, less empty ones at the end.
	Width int
	// Sample holds the first rows after the titles, each with Width fields.
	Sample []Row
	// Header is the first of those if it names the columns, or nil.
	Header []string
	// Strict refuses the notes that may otherwise follow the last row.
	Strict bool
	// StandIn, if set, is shown each field of mode k that [Table.Gather] reads, and returns the one to gather for it.
	StandIn func(k int, field string) string

	dialect
	short  bool  // the first row lacked its first field, as R writes it
	titles []Row // that were passed over

	byName, byLower map[string][]int // the columns of each name in Header, and of each in lower case
}

// SetHeader overrules the finding on whether the first row names the columns.
func (t *Table) SetHeader(present bool) {
	if t.Header = nil; present {
		t.Header = slices.Clone(t.Sample[0].Fields)
		t.Header[0] = strings.TrimPrefix(t.Header[0], "# ") // numpy.savetxt's
	}
	t.byName, t.byLower = map[string][]int{}, map[string][]int{}
	for c, name := range t.Header {
		lower := strings.ToLower(name)
		t.byName[name], t.byLower[lower] = append(t.byName[name], c), append(t.byLower[lower], c)
	}
}

// Quiet returns a copy of t that notes nothing, for trying a reading out.
func (t *Table) Quiet() *Table {
	quiet := *t
	quiet.notes = &fault.Notes{}
	return &quiet
}

// Body returns the sampled rows below the header.
func (t *Table) Body() []Row {
	if t.Header != nil {
		return t.Sample[1:]
	}
	return t.Sample
}

// Spell returns what Find takes for a column.
func (t *Table) Spell(column int) string {
	if t.Header != nil && t.Header[column] != "" {
		if c, err := t.Find(t.Header[column]); err == nil && c == column {
			return t.Header[column]
		}
	}
	return strconv.Itoa(column)
}

// CountsUp reports whether fields are 0, 1, 2, …, as pandas names columns by default.
func CountsUp(fields []string) bool {
	for i, field := range fields {
		if field != strconv.Itoa(i) {
			return false
		}
	}
	return true
}

// Name returns the name of a column for a message.
func (t *Table) Name(column int) string {
	if t.Header == nil || t.Header[column] == "" {
		return strconv.Itoa(column)
	}
	return fault.Quote(t.Header[column])
}

// Rows calls do for each row of data, with Width fields that it may not keep.
// It passes over comments, repeats of the header and notes after the last row.
func (t *Table) Rows(do func(r Row) error) error {
	if err := t.tellTitles(); err != nil {
		return err
	}
	s, first := t.start, t.Sample[0].Line
	var r Row
	var note error
	for {
		if more, err := s.next(&r); !more {
			if located, ok := errors.AsType[*fault.Located](note); ok {
				t.warnRest(located.Line)
			}
			return err
		}
		fits := r.fits(t.Width)
		lone := r.Fields[0] != "" && last(r.Fields) == 1 && t.Width > 1
		switch {
		case r.Line < first, t.Header != nil && (r.Line == first || t.repeatsHeader(r)):
		case t.Header != nil && r.Line == first+1 && !t.Strict && t.units(r):
			t.notes.Warn("text-left-out", "line %d was taken for the units of the columns and left out", r.Line)
		case r.comment() && (lone || !fits):
		case lone && !t.Strict && (!fits || !Typed(r.Fields[0])):
			if note == nil {
				note = t.misfit(r, t.Width)
			}
		case note != nil:
			return note
		case !fits:
			return t.misfit(r, t.Width)
		default:
			if err := do(Row{r.Line, r.Fields[:t.Width]}); err != nil {
				return err
			}
		}
	}
}

// units reports whether a row has only words, and either too few for an entry, or
// several where the next row has numbers.
func (t *Table) units(r Row) bool {
	if r.count(Typed)+r.count(Duration)+r.count(number.IsLimit) > 0 {
		return false
	}
	filled := r.Fields[:last(r.Fields)]
	valued := !number.NA(filled[len(filled)-1]) && len(filled) == len(r.Fields)
	if slices.Contains(filled, "") {
		return valued || filled[0] == ""
	}
	return valued && r.fits(t.Width) && len(t.Sample) > 2 && t.Sample[2].count(Typed) > 1
}

func (t *Table) repeatsHeader(r Row) bool {
	header := t.Sample[0].Fields
	if t.short {
		header = header[1:]
	}
	return len(r.Fields) >= len(header) && slices.Equal(r.Fields[:len(header)], header)
}

// tellTitles notes the rows above the table, and refuses one that may be a
// damaged header or row of data.
func (t *Table) tellTitles() error {
	for _, r := range t.titles {
		if !r.comment() && t.Header == nil && (t.Strict || r.filled() > 2 || r.filled() == 2 && Typed(r.Fields[0])) {
			return t.misfit(r, t.Width)
		}
	}
	if t.short && t.Header == nil {
		return t.misfit(Row{t.Sample[0].Line, t.Sample[0].Fields[1:]}, t.Width)
	}
	if len(t.titles) > 0 {
		t.notes.Tell("the table starts on line %d; what is above was taken for titles", t.Sample[0].Line)
	}
	return nil
}
