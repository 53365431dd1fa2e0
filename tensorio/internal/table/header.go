package table

import (
	"errors"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// Table finds the layout of a table with a row for each entry. It prefers a separator
// that gives at least wide fields a row.
func (s Source) Table(wide int, notes *fault.Notes) (*Table, error) {
	c, width := evenest(s.cuts(), wide)
	if c.err != nil {
		return nil, c.err
	}
	if len(c.rows) == 0 {
		return nil, errors.New("the table has no rows")
	}
	t := &Table{dialect: c.dialect}
	t.notes = notes
	t.tellSeparator()
	first := skipTitles(c.rows, width)
	if first == len(c.rows) {
		return nil, fault.At(c.rows[0].Line, "no row of the table is filled in")
	}
	rows := c.rows[first:]
	t.titles = c.rows[:first]
	if t.short = len(rows[0].Fields) == width-1 && slices.ContainsFunc(rows[1:], func(r Row) bool { return last(r.Fields) == width }); t.short {
		rows[0] = rows[0].cornered()
	}
	rows = slices.DeleteFunc(rows, func(r Row) bool { return !r.nearlyFits(width) })
	for _, r := range rows {
		t.Width = max(t.Width, last(r.Fields))
	}
	for i, r := range rows {
		if i == 0 || r.fits(t.Width) {
			t.Sample = append(t.Sample, Row{r.Line, append(r.Fields, "")[:t.Width]})
		}
	}
	t.SetHeader(names(t.Sample))
	return t, nil
}

// evenest returns the cut in which most rows have one width, and that width.
func evenest(cuts []cut, wide int) (cut, int) {
	widths, counts := make([]int, len(cuts)), make([]int, len(cuts))
	for i, c := range cuts {
		widths[i], counts[i] = usualWidth(c.rows)
	}
	for least := wide; ; least = min(least-1, 2) {
		most := 0
		for i, width := range widths {
			if width >= least {
				most = max(most, counts[i])
			}
		}
		for i, width := range widths {
			if width >= least && nearly(counts[i], most) {
				return cuts[i], width
			}
		}
	}
}

// usualWidth returns the width that holds the most fields in all, so that many
// short title rows do not outvote a few long ones, and how many rows have it.
func usualWidth(rows []Row) (width, count int) {
	counts, weights := map[int]int{}, map[int]int{}
	for _, r := range rows {
		if n := len(r.Fields); n > 1 && !strings.HasPrefix(r.Fields[0], "# ") {
			weights[n] = n*counts[n] + 1 // A lone row may be a title, however long.
			counts[n]++
		}
	}
	width, _ = heaviest(weights)
	return max(width, min(len(rows), 1)), counts[width]
}

// skipTitles returns the position of the header, or of the first row of data.
func skipTitles(rows []Row, width int) int {
	fullest := 0
	for _, r := range rows {
		if len(r.Fields) == width {
			fullest = max(fullest, r.filled())
		}
	}
	if at := afterSettings(rows, width, fullest); at > 0 {
		return at
	}
	for i, r := range rows {
		sparse := r.filled() < min(2, fullest) || 2*r.filled() < fullest
		if sparse || !r.nearlyFits(width) {
			continue
		}
		below := rows[i+1:]
		doubtful := r.filled() < fullest || r.comment()
		if !doubtful || len(below) < 2 || !outranks(below, r) {
			return i
		}
	}
	return len(rows)
}

// afterSettings returns the position of a full row of names right above the first
// value, if what is above it is shorter or set off by an empty line; or else 0.
func afterSettings(rows []Row, width, fullest int) int {
	at := slices.IndexFunc(rows, func(r Row) bool { return r.fits(width) && r.filled() == fullest && Typed(r.Fields[last(r.Fields)-1]) }) - 1
	if at <= 0 || !rows[at].fits(width) || rows[at].filled() < fullest || rows[at].count(Typed) > 0 || !names(rows[at:]) {
		return 0
	}
	setOff := rows[at].Line-rows[at-1].Line > rows[at+1].Line-rows[at].Line
	for _, r := range rows[:at] {
		named := r.nearlyFits(width) && r.filled() >= fullest-1 && r.count(Typed) == 0 && !r.comment()
		if named && (!setOff || slices.Equal(r.Fields, rows[at].Fields)) {
			return 0 // That is the header, over its units or a repeat of itself.
		}
	}
	return at
}

// outranks reports whether the row after r is a better header than r.
func outranks(below []Row, r Row) bool {
	next := below[0]
	if r.comment() {
		return names(below) || next.comment()
	}
	axis := next.Fields[0] == "" && below[1].Fields[0] != ""
	return r.Fields[0] != "" && (axis || names(below) && next.filled() >= r.filled())
}

// names reports whether the first row is a header: its words do not come back
// below it, and one stands above numbers or dates if there are any.
func names(rows []Row) bool {
	first, above, anyTyped := rows[0].Fields, false, false
	for c, name := range first {
		word, count, typedCount := !Typed(name) && !number.NA(name) && !number.IsLimit(name), 0, 0
		for i, r := range rows[1:] {
			if c >= len(r.Fields) || number.NA(r.Fields[c]) || slices.Equal(r.Fields, first) {
				continue
			}
			if word && r.Fields[c] == name {
				return false
			}
			if i < 50 || count < 5 {
				if count++; Typed(r.Fields[c]) || Duration(r.Fields[c]) || number.IsLimit(r.Fields[c]) {
					typedCount++
				}
			}
		}
		above = above || word && (2*typedCount > count || count == 0 && len(rows) > 1)
		anyTyped = anyTyped || 2*typedCount > count || Typed(name)
	}
	return above || !anyTyped
}
