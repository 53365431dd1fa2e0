package list

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/limit"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
	"github.com/tensordeli/tensordeli/tensorio/internal/text"
)

// shapeComment opens the comment that keeps the shape in a .tns file without
// upsetting other programs.
const shapeComment = "# shape:"

// header is what comes before the first entry.
type header struct {
	sptensor bool
	market   *banner // nil in other formats
	mirror   float64 // see banner.mirror
	order    int
	shape    tensor.Shape // nil if not stated
	count    int64        // −1 if not stated
	base     *int         // nil if not stated
	start    int64        // offset of the first entry
	line     int          // its line
}

// fields splits a line and drops its comment.
func fields(line string) []string {
	line = strings.TrimPrefix(line, text.BOM)
	line, _, _ = strings.Cut(line, "#")
	found := strings.Fields(strings.TrimRight(line, "\x1a"))
	if len(found) > 0 && found[0][0] == '%' {
		return nil
	}
	return found
}

// Recognise reports whether text opens as a list does, and not as a table.
func Recognise(head string) bool {
	var rows [][]string
	var tabbed []bool
	for line := range strings.Lines(head) {
		if rows == nil && parseBanner(line) != nil {
			return true
		}
		if found := fields(line); len(found) > 0 {
			if rows, tabbed = append(rows, found), append(tabbed, line[0] == '\t'); len(rows) == 3 {
				break
			}
		}
	}
	if rows == nil || rows[0][0] == "sptensor" {
		return rows != nil
	}
	first, whole := number.Whole(rows[0][0])
	if !whole || slices.ContainsFunc(rows[0], func(f string) bool { return !number.Either(f) && !number.NA(f) }) {
		return false
	}
	if len(rows) == 1 || len(rows[0]) == 1 {
		return true
	}
	if len(rows[0]) == 2 { // the order and the count, or else a scan
		return first == int64(len(rows[1])) && (len(rows) == 2 || len(rows[2]) == len(rows[1])+1)
	}
	// The axis of a matrix has an empty corner, or none.
	return len(rows[1]) <= len(rows[0]) && (!tabbed[0] || tabbed[1])
}

// lines walks over the lines that hold anything.
type lines struct {
	scanner *bufio.Scanner
	number  int
	start   int64 // of the current line
	end     int64
	comment func(line string)
}

func newLines(r *io.SectionReader, start int64, before int) *lines {
	l := &lines{scanner: bufio.NewScanner(io.NewSectionReader(r, start, r.Size()-start)), number: before, end: start}
	l.scanner.Buffer(nil, limit.Line)
	l.scanner.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		if n := bytes.IndexByte(data, '\n') + 1; n > 0 {
			return n, data[:n], nil
		} else if atEOF && len(data) > 0 {
			return len(data), data, nil
		}
		return 0, nil, nil
	})
	return l
}

// next returns the fields of the next line that has any, or nil at the end.
func (l *lines) next() []string {
	for l.start = l.end; l.scanner.Scan(); l.start = l.end {
		line := l.scanner.Text()
		l.number, l.end = l.number+1, l.end+int64(len(line))
		if found := fields(line); len(found) > 0 {
			return found
		}
		if l.comment != nil {
			l.comment(line)
		}
	}
	return nil
}

func (l *lines) err() error {
	if errors.Is(l.scanner.Err(), bufio.ErrTooLong) {
		return &fault.Located{Line: l.number + 1, Err: text.ErrLongLine}
	}
	return l.scanner.Err()
}

func counts(found []string) (values []int, ok bool) {
	for _, f := range found {
		n, whole := number.Whole(f)
		if !whole || n < 0 {
			return nil, false
		}
		values = append(values, int(n))
	}
	return values, len(values) > 0
}

func readHeader(r *io.SectionReader, notes *fault.Notes) (*header, error) {
	h, l := &header{count: -1}, newLines(r, 0, 0)
	l.comment = func(line string) {
		if l.number == 1 {
			h.market = parseBanner(line)
		}
		if sides, found := strings.CutPrefix(strings.Trim(line, text.BOM+" \t"), shapeComment); found {
			h.shape, _ = counts(strings.Fields(sides)) // Anything else is a comment like any other.
		}
	}
	found := l.next()
	if h.market == nil && len(found) > 2 && found[0] != "sptensor" && !slices.ContainsFunc(found, number.Either) {
		notes.Warn("title-guessed", "line %d has no number and was taken for a title", l.number)
		found = l.next()
	}
	if h.market != nil || len(found) > 0 && (found[0] == "sptensor" || len(found) <= 2) {
		if err := h.readSizes(l, found); err != nil {
			return nil, errors.Join(l.err(), err)
		}
		l.comment = nil
		found = l.next()
	}
	if err := l.err(); err != nil {
		return nil, err
	}
	h.start, h.line, h.order = l.start, l.number, len(h.shape)
	switch {
	case h.shape != nil:
		return h, h.shape.Validate()
	case found == nil:
		return nil, errors.New("the list has no entries")
	case len(found) > tensor.MaxOrder+1:
		return nil, fault.At(l.number, "order %d is over the limit of %d modes", len(found)-1, tensor.MaxOrder)
	}
	h.order = len(found) - 1
	return h, nil
}

// readSizes reads "order / sides", "order count / sides", or
// "sptensor / order / sides / count".
func (h *header) readSizes(l *lines, found []string) error {
	if h.market != nil {
		return h.readMarketSizes(l, found)
	}
	if h.sptensor = found[0] == "sptensor"; h.sptensor {
		if base := slices.Index([]string{"indices-start-at-zero", "indices-start-at-one"}, found[len(found)-1]); base >= 0 {
			h.base = &base
		}
		found = l.next()
	}
	first, ok := counts(found)
	if !ok || len(first) > 2 {
		return fault.At(l.number, "%s is neither the order nor an entry; a list has indices and a value on each line, "+
			"separated by spaces (start a comment with #, and name a table .csv)", fault.Quote(strings.Join(found, " ")))
	}
	at := l.number
	if h.shape, ok = counts(l.next()); !ok || len(h.shape) != first[0] {
		return fault.At(at, "this line is too short for an entry, and if it is the order, the next must hold %d sides", first[0])
	}
	if h.sptensor {
		count, ok := counts(l.next())
		if !ok || len(count) != 1 {
			return fault.At(l.number, "the fourth line of sptensor text must hold the number of entries")
		}
		h.count = int64(count[0])
	} else if len(first) == 2 {
		h.count = int64(first[1])
	}
	return nil
}
