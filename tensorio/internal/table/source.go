// Package table reads separated text as spreadsheets, instruments and programs
// save it. It cuts the first rows by each separator, and finds among them either
// the [Block] of numbers of a matrix, or the header of a [Table] with a row for
// each entry, which may have no number at all.
package table

import (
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

// separators are in the order in which they win a near tie: commas and spaces turn up inside fields.
const separators = "\t;|, "

var separatorNames = map[byte]string{'\t': "tabs", ';': "semicolons", '|': "bars", ',': "commas", ' ': "spaces"}

// A cut is the first rows of a text under one separator. Reading all of them meets err again.
type cut struct {
	dialect
	rows []Row
	err  error
}

// cuts returns one for each separator that the text may have.
func (s Source) cuts() (cuts []cut) {
	const mostRows, mostBytes = 400, 1 << 20
	text, line, tried := s.Text, 1, separators
	if s.Separator != 0 {
		tried = string(s.Separator)
	} else if first, rest, _ := strings.Cut(text, "\n"); len(first) > 4 && strings.EqualFold(first[:4], "sep=") && separatorNames[first[4]] != "" {
		text, line, tried = rest, 2, first[4:5] // Excel's hint
	}
	for _, separator := range []byte(tried) {
		c := cut{dialect: dialect{hint: s.Text[:len(s.Text)-len(text)], start: splitter{text, separator, line}, given: s.Separator != 0}}
		c.rows, c.err = c.start.some(mostRows, mostBytes)
		cuts = append(cuts, c)
	}
	return cuts
}

// heaviest returns the length of row that has the most weight, the longer of two equals.
func heaviest(weights map[int]int) (length, weight int) {
	for n, w := range weights {
		if w > weight || w == weight && n > length {
			length, weight = n, w
		}
	}
	return length, weight
}

// nearly reports whether a cut finds nearly as many rows as the best.
func nearly(rows, best int) bool { return 4*rows >= 3*best }

// HoldsNumbers reports whether the text has more than the odd number of a page of notes.
func (s Source) HoldsNumbers() bool {
	data := slices.DeleteFunc(s.cuts()[0].rows, func(r Row) bool {
		numbers := r.count(number.Either) + r.count(Duration)
		return numbers == 0 || numbers == 1 && r.filled() < 3
	})
	return len(data) > 1
}

// dialect is how a text writes its fields.
type dialect struct {
	// NoFlags keeps Decimal and Missing out of errors, where they do not apply.
	NoFlags bool

	hint  string // Excel's line that names the separator, or ""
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
	for _, separator := range []byte(separators) {
		if rows, _ := (splitter{text, separator, 1}).all(); separator != d.start.separator && count < width && len(rows) == 1 && last(rows[0].Fields) == width {
			return fault.At(r.Line, "the row %s is separated by %s, but the table by %s; use one separator throughout", fault.Quote(text), separatorNames[separator], separatorNames[d.start.separator])
		}
	}
	return fault.At(r.Line, "the row %s has %s, but the table has %d, separated by %s; %s", fault.Quote(text), found, width, separatorNames[d.start.separator], hint)
}
