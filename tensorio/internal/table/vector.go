package table

import (
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// Vector reads a list of labels: one on a line, all in one row, or in a second
// column beside their indices.
func Vector(content string) ([]string, error) {
	lines, err := split(content, '\n')
	if err != nil {
		return nil, err
	}
	for _, separator := range []byte("\t;, ") {
		rows, err := split(content, separator)
		switch {
		case err != nil:
		case len(rows) == 1 && len(rows[0]) > 1:
			return rows[0][:last(rows[0])], nil
		case len(rows) > 1 && separator != ' ' && indexed(rows):
			var labels []string
			for _, fields := range rows {
				labels = append(labels, fields[1])
			}
			return labels, nil
		}
	}
	return slices.Concat(lines...), nil
}

func split(content string, separator byte) (rows [][]string, err error) {
	all, err := splitter{content, separator, 1}.all()
	for _, r := range all {
		rows = append(rows, r.Fields)
	}
	return rows, err
}

// indexed reports whether rows are a header and then a counter beside a label.
// Without the header, "1,5" and "2,5" might as well be numbers.
func indexed(rows [][]string) bool {
	first, _ := number.Whole(rows[1][0])
	for i, fields := range rows {
		n, whole := number.Whole(fields[0])
		if len(fields) != 2 || i == 0 && whole || i > 0 && (!whole || n != first+int64(i-1)) {
			return false
		}
	}
	return first <= 1 && !strings.HasPrefix(rows[0][0], "#")
}
