package table

import (
	"math"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
)

// splitter cuts text into rows of fields. Unlike encoding/csv it allows spaces
// around quotes and runs of spaces as the separator, and it copies nothing.
type splitter struct {
	rest      string
	separator byte // a space stands for any run of spaces and tabs
	line      int  // of the start of rest
}

// next reads the next row that is not empty into r. It returns false at the end.
func (s *splitter) next(r *Row) (bool, error) {
	for s.rest != "" {
		r.Line, r.Fields = s.line, r.Fields[:0]
		for more := true; more; {
			var field string
			var err error
			if field, more, err = s.field(); err != nil {
				return false, err
			}
			r.Fields = append(r.Fields, tidy(field))
		}
		if last(r.Fields) > 0 {
			return true, nil
		}
	}
	return false, nil
}

// all returns the rows up to the end, or up to an error.
func (s splitter) all() ([]Row, error) { return s.some(math.MaxInt, math.MaxInt) }

// some is all, but stops at so many rows, or after a few at so many bytes.
func (s splitter) some(mostRows, mostBytes int) (rows []Row, err error) {
	const few = 4
	var r Row
	for size := len(s.rest); len(rows) < mostRows && (len(rows) < few || size-len(s.rest) < mostBytes); {
		if more, err := s.next(&r); !more {
			return rows, err
		}
		rows = append(rows, Row{r.Line, slices.Clone(r.Fields)})
	}
	return rows, nil
}

func (s *splitter) ends(c byte) bool {
	return c == s.separator || c == '\n' || c == '\t' && s.separator == ' '
}

func (s *splitter) padding(c byte) bool { return c == ' ' || c == '\t' && s.separator != '\t' }

func (s *splitter) skipPadding(at int) int {
	for at < len(s.rest) && s.padding(s.rest[at]) {
		at++
	}
	return at
}

// field returns the next field and whether its row goes on.
func (s *splitter) field() (field string, more bool, err error) {
	s.rest = s.rest[s.skipPadding(0):]
	end := 0
	if strings.HasPrefix(s.rest, `"`) {
		if field, end, err = s.quoted(); err != nil {
			return "", false, err
		}
	}
	if end == 0 {
		for end < len(s.rest) && !s.ends(s.rest[end]) {
			end++
		}
		field = s.rest[:end]
	}
	if end = s.skipPadding(end); end == len(s.rest) || s.rest[end] == '\n' {
		s.rest, s.line = s.rest[min(end+1, len(s.rest)):], s.line+1
		return field, false, nil
	}
	if s.separator != ' ' {
		end++
	}
	s.rest = s.rest[end:]
	return field, true, nil
}

// quoted reads a field in quotes. Its end is 0 if text follows the closing
// quote, as in "5" disk: the quotes are then part of the field.
func (s *splitter) quoted() (field string, end int, err error) {
	for end = 1; ; end++ {
		n := strings.IndexByte(s.rest[end:], '"')
		if n < 0 {
			return "", 0, fault.At(s.line, "a quote opens here and is never closed")
		}
		if end += n + 1; end == len(s.rest) || s.rest[end] != '"' {
			break
		}
	}
	after := s.skipPadding(end)
	if after < len(s.rest) && !s.ends(s.rest[after]) && !s.ends(s.rest[end]) {
		return "", 0, nil
	}
	field = s.rest[1 : end-1]
	s.line += strings.Count(field, "\n")
	return strings.ReplaceAll(field, `""`, `"`), end, nil
}

// tidy cleans a field and undoes the two ways to keep text from a spreadsheet's
// formulas: ours, and ="007".
func tidy(field string) string {
	plain := field == "" || field[0] > ' ' && field[len(field)-1] > ' '
	for i := 0; i < len(field) && plain; i++ {
		plain = field[i] < 0x80
	}
	if !plain {
		field = label.Clean(field)
	}
	switch {
	case len(field) < 2:
	case field[0] == '\'' && risky(field):
		return field[1:]
	case len(field) > 2 && strings.HasPrefix(field, `="`) && strings.HasSuffix(field, `"`):
		return strings.TrimSpace(field[2 : len(field)-1])
	}
	return field
}
