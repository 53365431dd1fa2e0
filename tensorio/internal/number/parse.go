package number

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/width"

	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
)

// A Mark is the character between a number's whole part and its fraction.
type Mark byte

// The decimal marks. The zero Mark stands for one that is not known yet.
const (
	Point Mark = '.'
	Comma Mark = ','
)

// Plain reads a number as programs write it, "inf" included but not "nan".
func Plain(text string) (float64, bool) {
	if len(text) <= 32 {
		if v, n := Scan([]byte(text)); n > 0 && n == len(text) {
			return v, true
		}
	}
	digits := strings.TrimLeft(text, "+-")
	if digits == "" || !strings.ContainsRune("0123456789.iI", rune(digits[0])) || strings.ContainsAny(text, "xX_") {
		return 0, false
	}
	v, err := strconv.ParseFloat(text, 64)
	return v, err == nil || math.IsInf(v, 0)
}

var respell = strings.NewReplacer("\u2212", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "'", " ", "\u2019", " ", "D", "e", "d", "e")

// Parse reads a number as people write it too: with the given decimal mark,
// groups of three digits, a typographic minus, wide digits or Fortran's exponent.
func Parse(text string, mark Mark) (float64, bool) {
	if mark != Comma || !strings.Contains(text, ".") {
		if v, ok := Plain(text); ok {
			return v, true
		}
	}
	if text == "" || !strings.ContainsRune("0123456789+-.,\u00e2\u00ef", rune(text[0])) { // 0xe2 starts the minus, 0xef a wide digit
		return 0, false
	}
	decimal, group := ".", ","
	if mark == Comma {
		decimal, group = ",", "."
	}
	whole, fraction, found := strings.Cut(respell.Replace(width.Fold.String(text)), decimal)
	whole, ok := ungroup(strings.ReplaceAll(whole, group, " "))
	if !ok {
		return 0, false
	}
	if found {
		whole += "." + fraction
	}
	return Plain(whole)
}

// ungroup joins groups of three digits that are set off by spaces.
func ungroup(whole string) (string, bool) {
	if !strings.Contains(whole, " ") {
		return whole, true
	}
	groups := strings.Split(whole, " ")
	lead := strings.TrimLeft(groups[0], "+-")
	ok := Digits(lead) && len(lead) <= 3 && lead[0] != '0'
	for _, group := range groups[1:] {
		ok = ok && len(group) == 3 && Digits(group)
	}
	return strings.Join(groups, ""), ok
}

// Either reports whether text is a number with one decimal mark or the other.
func Either(text string) bool {
	if whole, fraction, _ := strings.Cut(strings.TrimPrefix(text, "-"), "."); Digits(whole) && (fraction == "" || Digits(fraction)) {
		return true // The usual form needs no arithmetic.
	}
	_, ok := Parse(text, Point)
	if !ok {
		_, ok = Parse(text, Comma)
	}
	return ok
}

// Digits reports whether text is one or more decimal digits.
func Digits(text string) bool {
	for i := range len(text) {
		if text[i]-'0' > 9 {
			return false
		}
	}
	return text != ""
}

// Whole reads an integer, also where it is spelled as 3.0 or 3e0.
func Whole(text string) (int64, bool) {
	v, ok := Plain(strings.Replace(text, ",0", ".0", 1))
	if _, fraction, found := strings.Cut(text, ","); found && len(fraction) == 3 {
		ok = false // 3,000 is three or three thousand
	}
	if !ok || v != math.Trunc(v) || math.Abs(v) > 1<<53 {
		return 0, false
	}
	return int64(v), true
}

// Append writes the shortest decimal that reads back as v.
func Append(b []byte, v float64) []byte {
	if size := math.Abs(v); size >= 1e-4 && size < 1e15 {
		return strconv.AppendFloat(b, v, 'f', -1, 64)
	}
	return strconv.AppendFloat(b, v, 'g', -1, 64)
}

// Format returns the shortest decimal that reads back as v.
func Format(v float64) string { return string(Append(nil, v)) }

// Gaps are the values and words that a user has declared to mean "not known".
type Gaps struct {
	Values []float64
	Words  []string
	// Rounded holds values such as -3.40282e+38, each with its [Rounding].
	Rounded [][2]float64
}

// NewGaps sorts the arguments of Missing into numbers and words.
func NewGaps(spellings []string) Gaps {
	var g Gaps
	for _, s := range spellings {
		s = strings.TrimSpace(s)
		g.Words = append(g.Words, s)
		if v, ok := Plain(s); ok {
			g.Values = append(g.Values, v)
			if strings.ContainsAny(s, "eE") && !math.IsInf(v, 0) {
				g.Rounded = append(g.Rounded, [2]float64{v, Rounding(s, v)})
			}
		}
	}
	return g
}

// Value reports whether v stands for a gap.
func (g *Gaps) Value(v float64) bool {
	for _, near := range g.Rounded {
		if math.Abs(v-near[0]) <= near[1] {
			return true
		}
	}
	return math.IsNaN(v) || slices.Contains(g.Values, v)
}

// Rounding returns how far a number that was printed as text may lie from v,
// which text reads as. Fewer than six digits are taken to be exact.
func Rounding(text string, v float64) float64 {
	mantissa, _, _ := strings.Cut(strings.ToLower(text), "e")
	digits := len(strings.TrimLeft(strings.ReplaceAll(mantissa, ".", ""), "+-0"))
	if digits < 6 || !strings.Contains(mantissa, ".") {
		return 1e-14 * math.Abs(v) // 0.30000000000000004 comes back as 0.3.
	}
	return max(0.501*math.Pow(10, math.Floor(math.Log10(math.Abs(v)))+1-float64(digits)), 1e-14*math.Abs(v))
}

// Word reports whether text stands for a gap, by declaration or by custom.
func (g *Gaps) Word(text string) bool {
	return slices.Contains(g.Words, text) || NA(text)
}

// NA reports whether text is a usual spelling of "not known".
func NA(text string) bool {
	if len(text) > 8 || text != "" && text[0]-'0' < 10 {
		return false
	}
	switch strings.ToLower(text) {
	case "", "na", "n/a", "n.a.", "#n/a", "#na", "#nv", "<na>", "nan", "-nan", "+nan", "null", "none", "nil",
		"missing", `\n`, "-", "--", "\u2013", "\u2014", ".", "..", "?":
		return true
	}
	return false
}

// CutLimit returns the number of a limit such as "<10" or "≥ 2,5", and whether the value lies above it.
func CutLimit(text string) (rest string, above, ok bool) {
	if text == "" || text[0] != '<' && text[0] != '>' && text[0] < utf8.RuneSelf {
		return text, false, false
	}
	sign, size := utf8.DecodeRuneInString(text)
	rest, above = strings.TrimSpace(strings.TrimPrefix(text[size:], "=")), strings.ContainsRune(">≥⩾≧＞", sign)
	if !above && !strings.ContainsRune("<≤⩽≦＜", sign) || !Either(rest) {
		return text, false, false
	}
	return rest, above, true
}

// IsLimit reports whether [CutLimit] takes text.
func IsLimit(text string) bool {
	_, _, ok := CutLimit(text)
	return ok
}

// Refusal explains that text is no value.
func Refusal(text string) string {
	return "the value " + fault.Quote(text) + " is no number; correct it, or pass it to `Missing` if it marks a gap"
}

// All returns the values of texts, or nil unless all are plain finite numbers.
func All(texts []string) (values []float64) {
	for _, text := range texts {
		v, ok := Plain(text)
		if !ok || math.IsInf(v, 0) {
			return nil
		}
		values = append(values, v)
	}
	return values
}

// Monotonic reports whether there are values, and all rise or all fall.
func Monotonic(values []float64) bool {
	for i := 1; i < len(values); i++ {
		if values[i] == values[i-1] || (values[i] > values[i-1]) != (values[1] > values[0]) {
			return false
		}
	}
	return len(values) > 0
}
