package page

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/tensordeli/tensordeli/tensor"
)

// Verdict puts a report's status into one plain sentence.
func Verdict(r tensor.Report) string {
	if r.HoldoutError == nil {
		return "The result is undetermined: no held-out cells vouch for it, so do not rely on it."
	}
	size, cells := Percent(*r.HoldoutError), Count(r.HoldoutCells)
	checked := cells + " cells that took no part in the fit"
	if len(r.Shape) > 0 && float64(r.HoldoutCells) == r.Shape.Size() { // A run that reads every cell is judged on them all.
		checked = "all " + cells + " cells of the tensor"
	}
	switch r.Status {
	case tensor.Exact:
		return fmt.Sprintf("The model is exact: its error is %s on %s.", size, checked)
	case tensor.Approximate:
		return fmt.Sprintf("The model is approximate: expect an error of about %s, as measured on %s.", size, checked)
	}
	return fmt.Sprintf("The result is undetermined: an error of %s on %s held-out cells is no evidence that the model beats their mean, so do not rely on it.", size, cells)
}

// Percent prints a ratio as a percentage, or as it is where that reads better.
func Percent(ratio float64) string {
	switch {
	case ratio >= 0.1 && ratio < 100:
		return fmt.Sprintf("%.0f%%", 100*ratio)
	case ratio >= 1e-4 && ratio < 0.1:
		return fmt.Sprintf("%.2g%%", 100*ratio)
	}
	return number(ratio, 2)
}

// Count prints n with its thousands set apart.
func Count(n int) string {
	return message.NewPrinter(language.English).Sprint(n)
}

// Share prints a number of cells, and their share of a tensor.
func Share(cells int, shape tensor.Shape) string {
	return fmt.Sprintf("%s (%s of all)", Count(cells), Percent(float64(cells)/shape.Size()))
}

// number prints v to so many digits, with the shortest exponent.
func number(v float64, digits int) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64)
	return shortExponent.Replace(strconv.FormatFloat(rounded, 'g', -1, 64))
}

var shortExponent = strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e-")

// clip returns text as one line of at most limit runes. It cuts the middle,
// since labels often differ only at their end.
func clip(text string, limit int) string {
	line := []rune(text)
	if tail := limit / 3; len(line) > limit {
		line = slices.Concat(line[:limit-tail-1], []rune{'…'}, line[len(line)-tail:])
	}
	return Printable(string(line))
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
