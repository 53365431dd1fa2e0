package table

import (
	"slices"
	"strings"
)

// Row is one record.
type Row struct {
	Line   int
	Fields []string
}

// count returns how many fields pass a test.
func (r Row) count(test func(field string) bool) (n int) {
	for _, field := range r.Fields {
		if test(field) {
			n++
		}
	}
	return n
}

func (r Row) filled() int { return r.count(func(field string) bool { return field != "" }) }

func (r Row) comment() bool { return strings.HasPrefix(r.Fields[0], "#") }

// fits reports whether r has so many fields, and only empty ones after them.
func (r Row) fits(width int) bool { return len(r.Fields) >= width && last(r.Fields) <= width }

// nearlyFits lets one field be absent.
func (r Row) nearlyFits(width int) bool { return r.fits(width) || len(r.Fields) == width-1 }

// cornered returns a header with the empty first field that R leaves out.
func (r Row) cornered() Row { return Row{r.Line, slices.Concat([]string{""}, r.Fields)} }

// last returns the number of fields up to the last one that is filled.
func last(fields []string) int {
	n := len(fields)
	for n > 0 && fields[n-1] == "" {
		n--
	}
	return n
}
