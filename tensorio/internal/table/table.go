// Package table reads separated text as spreadsheets, instruments and programs
// save it. It finds the separator, and then either the header of a [Table] with
// a row for each entry, or the [Block] of numbers of a matrix.
package table

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// Source is the text of a table.
type Source struct {
	Text      string
	Separator byte // 0 if it has to be found
}

// starts returns a splitter for each separator that the text may have.
func (s Source) starts() (starts []splitter) {
	if s.Separator != 0 {
		return []splitter{{s.Text, s.Separator, 1}}
	}
	if first, rest, _ := strings.Cut(s.Text, "\n"); len(first) > 4 && strings.EqualFold(first[:4], "sep=") && separatorNames[first[4]] != "" {
		return []splitter{{rest, first[4], 2}} // Excel's hint
	}
	for _, separator := range []byte("\t;|, ") {
		starts = append(starts, splitter{s.Text, separator, 1})
	}
	return starts
}

// HoldsNumbers reports whether the text has more than the odd number of a page of notes.
func (s Source) HoldsNumbers() bool {
	rows, _ := sample(s.starts()[0]) // Reading all of it meets the same error.
	data := slices.DeleteFunc(rows, func(r Row) bool {
		numbers := len(slices.DeleteFunc(slices.Clone(r.Fields), func(field string) bool { return !number.Either(field) }))
		return numbers == 0 || numbers == 1 && r.filled() < 3
	})
	return len(data) > 1
}

// dialect is how a text writes its fields.
type dialect struct {
	// NoFlags keeps Decimal and Missing out of errors, where they do not apply.
	NoFlags bool

	start splitter
	given bool // the separator was not found but given
	notes *fault.Notes
}

func (d *dialect) tellSeparator() {
	if !d.given {
		d.notes.Tell("fields are separated by %s", separatorNames[d.start.separator])
	}
}

func (d *dialect) warnRest(line int) {
	d.notes.Warn("text-left-out", "the text from line %d on is no row of the table and was left out", line)
}

// Table is text whose layout has been found.
type Table struct {
	// Width is the number of fields in a row, less empty ones at the end.
	Width int
	// Sample holds the first rows after the titles, each with Width fields.
	Sample []Row
	// Header is the first of those if it names the columns, or nil.
	Header []string
	// Short says that the first row lacked its first field, as R writes it.
	Short bool
	// Titles are the rows that were passed over.
	Titles []Row
	// Strict refuses the notes that may otherwise follow the last row.
	Strict bool

	dialect
}

var separatorNames = map[byte]string{'\t': "tabs", ';': "semicolons", '|': "bars", ',': "commas", ' ': "spaces"}

// Table finds the layout of a table with a row for each entry. It prefers a separator that gives at least
// wide fields a row.
func (s Source) Table(wide int, notes *fault.Notes) (*Table, error) {
	t := &Table{dialect: dialect{notes: notes, given: s.Separator != 0}}
	rows, width, err := t.findSeparator(s, wide)
	if err != nil {
		return nil, err
	}
	if len(rows) == 0 {
		return nil, errors.New("the table has no rows")
	}
	t.tellSeparator()
	first := skipTitles(rows, width)
	if first == len(rows) {
		return nil, fault.At(rows[0].Line, "no row of the table is filled in")
	}
	t.Titles, rows = rows[:first], rows[first:]
	if t.Short = len(rows[0].Fields) == width-1 && slices.ContainsFunc(rows[1:], func(r Row) bool { return last(r.Fields) == width }); t.Short {
		rows[0].Fields = slices.Insert(rows[0].Fields, 0, "")
	}
	t.Sample = slices.DeleteFunc(rows, func(r Row) bool { return len(r.Fields) < width-1 || last(r.Fields) > width })
	for _, r := range t.Sample {
		t.Width = max(t.Width, last(r.Fields))
	}
	head := t.Sample[0].Line
	t.Sample = slices.DeleteFunc(t.Sample, func(r Row) bool { return len(r.Fields) < t.Width && r.Line != head })
	for i, r := range t.Sample {
		t.Sample[i].Fields = append(r.Fields, "")[:t.Width]
	}
	if names(t.Sample) {
		t.SetHeader(true)
	}
	return t, nil
}

// last returns the number of fields up to the last one that is filled.
func last(fields []string) int {
	n := len(fields)
	for n > 0 && fields[n-1] == "" {
		n--
	}
	return n
}

// SetHeader overrules the finding on whether the first row names the columns.
func (t *Table) SetHeader(present bool) {
	if t.Header = nil; present {
		t.Header = slices.Clone(t.Sample[0].Fields)
		t.Header[0] = strings.TrimPrefix(t.Header[0], "# ") // numpy.savetxt's
	}
}

// findSeparator returns the first rows and their usual width.
func (t *Table) findSeparator(s Source, wide int) ([]Row, int, error) {
	type trial struct {
		start        splitter
		rows         []Row
		width, count int
		err          error
	}
	var trials []trial
	for _, start := range s.starts() {
		tr := trial{start: start}
		tr.rows, tr.err = sample(tr.start)
		tr.width, tr.count = usualWidth(tr.rows)
		trials = append(trials, tr)
	}
	for least := wide; ; least = min(least-1, 2) {
		most := 0
		for _, tr := range trials {
			if tr.width >= least {
				most = max(most, tr.count)
			}
		}
		// Commas and spaces turn up inside fields, so the others win a near tie.
		for _, tr := range trials {
			if tr.width >= least && 4*tr.count >= 3*most {
				t.start = tr.start
				return tr.rows, tr.width, tr.err
			}
		}
	}
}

func sample(s splitter) (rows []Row, err error) {
	const mostRows, mostBytes = 400, 1 << 20
	for size := len(s.rest); len(rows) < mostRows && (len(rows) < 4 || size-len(s.rest) < mostBytes); {
		var r Row
		if more, err := s.next(&r); !more {
			return rows, err
		}
		rows = append(rows, r)
	}
	return rows, nil
}

// usualWidth returns the width that holds the most fields in all, so that many
// short title rows do not outvote a few long ones, and how many rows have it.
func usualWidth(rows []Row) (width, count int) {
	counts := map[int]int{}
	for _, r := range rows {
		if n := len(r.Fields); n > 1 && !strings.HasPrefix(r.Fields[0], "# ") {
			counts[n]++
		}
	}
	width, best := min(len(rows), 1), 0
	for n, c := range counts {
		if score := n*(c-1) + 1; score > best || score == best && n > width {
			width, count, best = n, c, score
		}
	}
	return width, count
}

// skipTitles returns the position of the header, or of the first row of data.
func skipTitles(rows []Row, width int) int {
	fullest := 0
	for _, r := range rows {
		if len(r.Fields) == width {
			fullest = max(fullest, r.filled())
		}
	}
	for i, r := range rows {
		sparse := r.filled() < min(2, fullest) || 2*r.filled() < fullest
		if sparse || len(r.Fields) < width-1 || last(r.Fields) > width {
			continue
		}
		below := rows[i+1:]
		doubtful := r.filled() < fullest || strings.HasPrefix(r.Fields[0], "#")
		if !doubtful || len(below) < 2 || !outranks(below, r) {
			return i
		}
	}
	return len(rows)
}

// outranks reports whether the row after r is a better header than r.
func outranks(below []Row, r Row) bool {
	next := below[0]
	if strings.HasPrefix(r.Fields[0], "#") {
		return names(below) || strings.HasPrefix(next.Fields[0], "#")
	}
	axis := next.Fields[0] == "" && below[1].Fields[0] != ""
	return r.Fields[0] != "" && (axis || names(below) && next.filled() >= r.filled())
}

// names reports whether the first row is a header: its words do not come back
// below it, and one stands above numbers or dates if there are any.
func names(rows []Row) bool {
	first, above, anyTyped := rows[0].Fields, false, false
	for c, name := range first {
		word, count, typedCount := !Typed(name) && !number.NA(name), 0, 0
		for i, r := range rows[1:] {
			if c >= len(r.Fields) || number.NA(r.Fields[c]) || slices.Equal(r.Fields, first) {
				continue
			}
			if word && r.Fields[c] == name {
				return false
			}
			if i < 50 || count < 5 {
				if count++; Typed(r.Fields[c]) {
					typedCount++
				}
			}
		}
		above = above || word && (2*typedCount > count || count == 0 && len(rows) > 1)
		anyTyped = anyTyped || 2*typedCount > count || Typed(name)
	}
	return above || !anyTyped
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
		fits := len(r.Fields) >= t.Width && last(r.Fields) <= t.Width
		lone := r.Fields[0] != "" && last(r.Fields) == 1 && t.Width > 1
		switch {
		case r.Line < first, t.Header != nil && (r.Line == first || t.repeatsHeader(r)):
		case t.Header != nil && r.Line == first+1 && !t.Strict && units(r):
			t.notes.Warn("text-left-out", "line %d was taken for the units of the columns and left out", r.Line)
		case strings.HasPrefix(r.Fields[0], "#") && (lone || !fits):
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

// units reports whether a row has only words, and too few for an entry.
func units(r Row) bool {
	filled := r.Fields[:last(r.Fields)]
	return slices.Contains(filled, "") && !slices.ContainsFunc(filled, Typed) && !number.NA(filled[len(filled)-1]) && len(filled) == len(r.Fields)
}

func (t *Table) repeatsHeader(r Row) bool {
	header := t.Sample[0].Fields
	if t.Short {
		header = header[1:]
	}
	return len(r.Fields) >= len(header) && slices.Equal(r.Fields[:len(header)], header)
}

// misfit explains why a row does not have the width of the others.
func (d *dialect) misfit(r Row, width int) error {
	text, count := strings.Join(r.Fields, string(d.start.separator)), max(last(r.Fields), min(len(r.Fields), width))
	found, hint := strconv.Itoa(count)+" fields", "fill in each field, with NA for a value that is not known"
	switch {
	case count > width:
		hint = "put quotes around a field that holds the separator"
	case count == width:
		found, hint = "too little in its fields", "delete it if it is a note, or else "+hint
	case count == 1:
		found, hint = "one field", "delete it if it is a note, or else "+hint
	}
	for _, separator := range []byte("\t;|, ") {
		if rows, _ := (splitter{text, separator, 1}).all(); separator != d.start.separator && count < width && len(rows) == 1 && last(rows[0].Fields) == width {
			return fault.At(r.Line, "the row %s is separated by %s, but the table by %s; use one separator throughout", fault.Quote(text), separatorNames[separator], separatorNames[d.start.separator])
		}
	}
	return fault.At(r.Line, "the row %s has %s, but the table has %d, separated by %s; %s", fault.Quote(text), found, width, separatorNames[d.start.separator], hint)
}

// tellTitles notes the rows above the table, and refuses one that may be a
// damaged header or row of data.
func (t *Table) tellTitles() error {
	for _, r := range t.Titles {
		if !strings.HasPrefix(r.Fields[0], "#") && t.Header == nil && (t.Strict || r.filled() > 2 || r.filled() == 2 && Typed(r.Fields[0])) {
			return t.misfit(r, t.Width)
		}
	}
	if t.Short && t.Header == nil {
		return t.misfit(Row{t.Sample[0].Line, t.Sample[0].Fields[1:]}, t.Width)
	}
	if len(t.Titles) > 0 {
		t.notes.Tell("the table starts on line %d; what is above was taken for titles", t.Sample[0].Line)
	}
	return nil
}
