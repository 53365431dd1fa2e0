package page

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

// Verdict puts a report's status into plain words. The error at the gaps is an
// estimate, and is told apart from what the held-out cells showed.
func Verdict(r tensor.Report) string {
	if r.HoldoutError == nil && r.MeasuredError == nil {
		return "The result is undetermined: no held-out cells vouch for it, so do not rely on it."
	}
	checked := Count(r.HoldoutCells) + " held-out cells"
	whole := len(r.Shape) > 0 && float64(r.HoldoutCells) == r.Shape.Size() // A run that reads every cell is judged on them all.
	if whole {
		checked = "all " + Count(r.HoldoutCells) + " cells of the tensor"
	}
	showed := ""
	if r.MeasuredError != nil {
		showed = fmt.Sprintf(" On %s the error was %s.", checked, Measured(*r.MeasuredError, r))
	}
	if r.HoldoutError == nil || r.Status != tensor.Exact && r.Status != tensor.Approximate {
		return "The result is undetermined: the entries do not show that the model holds at the gaps, so do not rely on it." + showed
	}
	size := Percent(*r.HoldoutError)
	kind, amount, beside := "a relative error", size, ""
	if r.Status == tensor.Approximate && r.HoldoutRMSE != nil {
		kind, amount, beside = "a root mean square error", number(*r.HoldoutRMSE, 2)+worstVariable(r), " (relative error "+size+")"
		if r.HoldoutR2 != nil {
			beside = fmt.Sprintf(" (R² %s, relative error %s)", explained(*r.HoldoutR2), size)
		}
		showed = strings.Replace(showed, "the error", "the relative error", 1)
	}
	expected := fmt.Sprintf("The model is %s: expect %s of about %s", r.Status, kind, amount)
	switch differ := r.MeasuredError != nil && Percent(*r.MeasuredError) != size; {
	case whole && differ:
		return expected + beside + "." + showed
	case whole:
		return fmt.Sprintf("The model is %s: its error is %s on %s%s.", r.Status, amount, checked, beside)
	case differ:
		return expected + " at the gaps" + beside + "." + showed
	}
	return expected + " at the gaps" + beside + ", judging by " + checked + "."
}

// worstVariable names the result of which a report's own figures speak, if it has several.
func worstVariable(r tensor.Report) string {
	for _, v := range r.Variables {
		if v.RMSE != nil && *v.RMSE == *r.HoldoutRMSE {
			return " in " + clip(v.Label, 40)
		}
	}
	return ""
}

// explained prints R² to two digits of what it lacks from 1.
func explained(r2 float64) string {
	switch lack := 1 - r2; {
	case lack <= 0:
		return "1"
	case lack < 1e-5:
		return "1 − " + number(lack, 2)
	case lack < 0.1:
		return strings.TrimRight(strconv.FormatFloat(r2, 'f', 1-int(math.Floor(math.Log10(lack))), 64), "0")
	case lack < 100:
		return strconv.FormatFloat(r2, 'f', 2, 64)
	}
	return number(r2, 2)
}

// Measured prints an error that was measured on entries. Unlike the error to expect, it
// counts outliers, and one of those can make a sound model look broken.
func Measured(ratio float64, r tensor.Report) string {
	if r.Outliers > 0 {
		return Percent(ratio) + ", including any outliers"
	}
	return Percent(ratio)
}

// Modes lists some modes by number, with the names that they have.
func Modes(numbers []int, modes []tensor.Mode) string {
	words := make([]string, len(numbers))
	for i, k := range numbers {
		if words[i] = strconv.Itoa(k); k >= 0 && k < len(modes) && modes[k].Name != "" {
			words[i] += " (" + clip(modes[k].Name, 30) + ")"
		}
	}
	return strings.Join(words, ", ")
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
	return notice.Printable(string(line))
}
