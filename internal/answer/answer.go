// Package answer reads the word that an oracle gives for one value.
package answer

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tensordeli/tensordeli/tensor"
)

// A Kind says what an answer is. The value of all but a Number is NaN.
type Kind int

// The kinds of answer, from the best to the worst.
const (
	// Number is a finite value.
	Number Kind = iota
	// Gap is nan, or a marker that the user has named.
	Gap
	// Overflow is what number formats print for a value that they cannot show.
	Overflow
	// Word is any other word. It may stand for a failed run, or be no answer at all.
	Word
	// Garbled is a blank, several words, or a number with a comma, none of which
	// can pass for a failed run.
	Garbled
)

var (
	// fortranExponent finds 1.5D+03, and 1.5-100, whose third digit has displaced the letter.
	fortranExponent = regexp.MustCompile(`^([-+]?\d*\.?\d*)[Dd]([-+]?\d+)$|^([-+]?\d*\.\d*)([-+]\d{3})$`)
	// overflow has Fortran's stars, and the words of the C libraries.
	overflow  = regexp.MustCompile(`(?i)^(\*+|[-+]?([qs]?nan[qs]?(\(\w*\))?|1\.#\S+))$`)
	withComma = regexp.MustCompile(`^[-+.\deE]*\d[-+.\deE]*,[-+.,\deE]*$`)
)

// Read returns the value of an answer, as C, Python, awk or Fortran print it.
// Missing lists the numbers and words that stand for a gap.
func Read(text string, missing []string) (float64, Kind) {
	value, kind := parse(text)
	if slices.Contains(missing, text) || kind == Number && Marks(missing, value) {
		return math.NaN(), Gap
	}
	return value, kind
}

// Marks reports whether value is among the numbers of missing.
func Marks(missing []string, value float64) bool {
	return slices.ContainsFunc(missing, func(text string) bool {
		marker, _ := parse(text)
		return marker == value
	})
}

func parse(text string) (float64, Kind) {
	value, err := strconv.ParseFloat(text, 64)
	if errors.Is(err, strconv.ErrSyntax) {
		value, err = strconv.ParseFloat(fortranExponent.ReplaceAllString(text, "${1}${3}e${2}${4}"), 64)
	}
	switch {
	case strings.EqualFold(strings.TrimLeft(text, "+-"), "nan"):
		return math.NaN(), Gap
	case err == nil && !math.IsInf(value, 0):
		return value, Number
	case math.IsInf(value, 0) || overflow.MatchString(text):
		return math.NaN(), Overflow
	case len(strings.Fields(text)) != 1 || withComma.MatchString(text):
		return math.NaN(), Garbled
	}
	return math.NaN(), Word
}

// Failed returns the warning for an Overflow or a Word that is taken for NaN.
// It names no cell, so that a listener can drop its repeats.
func Failed(text string) tensor.Notice {
	return tensor.Notice{Code: "oracle-no-number", Text: fmt.Sprintf("The oracle gave %.40q in place of a number. Such a run has failed, and counts as nan.", text)}
}

// IsFailed reports whether [Failed] made n.
func IsFailed(n tensor.Notice) bool { return n.Code == Failed("").Code }
