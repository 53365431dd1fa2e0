package notice

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/tensordeli/tensordeli/tensor"
)

// Indices names the first few of some indices of mode k, by their labels where
// modes has them.
func Indices(modes []tensor.Mode, k int, indices []int) string {
	const shown = 10
	var labels, names []string
	if k < len(modes) {
		labels = modes[k].Labels
	}
	for _, i := range indices[:min(len(indices), shown)] {
		if len(labels) > 0 {
			names = append(names, strconv.Quote(labels[i]))
		} else {
			names = append(names, strconv.Itoa(i))
		}
	}
	list := strings.Join(names, ", ")
	if len(indices) > shown {
		list += fmt.Sprintf(" and %d more", len(indices)-shown)
	}
	switch {
	case len(labels) > 0:
	case len(indices) == 1:
		list = "index " + list
	default:
		list = "indices " + list
	}
	return list + " of " + Mode(modes, k)
}

// Mode names mode k, with its name where modes has one.
func Mode(modes []tensor.Mode, k int) string {
	if k < len(modes) && modes[k].Name != "" {
		return fmt.Sprintf("mode %d (%s)", k, modes[k].Name)
	}
	return fmt.Sprintf("mode %d", k)
}

// Cell names a cell, by its labels where modes has them.
func Cell(modes []tensor.Mode, cell []int32) string {
	names := make([]string, len(cell))
	for k, i := range cell {
		if names[k] = strconv.Itoa(int(i)); k < len(modes) && len(modes[k].Labels) > 0 {
			names[k] = modes[k].Labels[i]
		}
	}
	return "(" + strings.Join(names, ", ") + ")"
}

// Printable replaces control characters, so that text from a file can neither
// break a line nor steer a terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
