// Package label puts the labels of a mode in natural order and matches one
// set of labels to another.
package label

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/tensordeli/tensordeli/internal/base/date"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// Clean removes the differences that cannot be seen: outer spaces, kinds of
// space and ways to compose an accent.
func Clean(text string) string {
	text = strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' })
	return norm.NFC.String(strings.ReplaceAll(text, "\u00a0", " "))
}

// Kind says what all the labels of a mode are.
type Kind string

// The kinds of labels.
const (
	Numbers Kind = "numbers"
	Dates   Kind = "dates"
	Words   Kind = "text"
)

// key is what a label stands for. Labels with equal keys are the same.
type key struct {
	value float64 // a number, or seconds since 1970
	text  string  // the label itself, or what value cannot hold of it
}

// numberKeys returns nil unless every label is a finite number.
func numberKeys(labels []string, mark number.Mark) []key {
	var keys []key
	for _, text := range labels {
		v, ok := number.Parse(text, mark)
		if !ok || math.IsInf(v, 0) {
			return nil
		}
		k := key{value: v}
		if math.Abs(v) >= 1<<53 && number.Digits(strings.TrimPrefix(text, "-")) {
			k.text = text // Long serial numbers differ past a float's last digit.
		}
		keys = append(keys, k)
	}
	return keys
}

// wordKeys ranks the names of months and weekdays by the calendar.
func wordKeys(labels []string) []key {
	keys := make([]key, len(labels))
	for _, rank := range []func(string) int{date.Month, date.Weekday} {
		if !slices.ContainsFunc(labels, func(text string) bool { return rank(text) == 0 }) {
			for i, text := range labels {
				keys[i].value = float64(rank(text))
			}
		}
	}
	for i, text := range labels {
		keys[i].text = text
	}
	return keys
}

// ranks numbers the distinct keys from 0, in order.
func ranks(keys []key) (rank []int32, count int) {
	order := make([]int32, len(keys))
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortFunc(order, func(a, b int32) int {
		if c := cmp.Compare(keys[a].value, keys[b].value); c != 0 {
			return c
		}
		return Compare(keys[a].text, keys[b].text)
	})
	rank = make([]int32, len(keys))
	for at, i := range order {
		if at == 0 || keys[i] != keys[order[at-1]] {
			count++
		}
		rank[i] = int32(count - 1)
	}
	return rank, count
}

// Sorted is a set of labels in natural order.
type Sorted struct {
	Labels []string
	Kind   Kind
	Index  []int32  // of each spelling given to Sort
	Merged []string // two spellings of one label, if there are any
	// OverNewYear says that dates without a year may run from one into the next.
	OverNewYear bool
}

// Sort orders distinct spellings: numbers by value, dates by time, and text
// with its digits by value. Spellings of one number or date become one label.
// Order is one of date.Orders, or empty to tell it from the dates.
func Sort(spellings []string, mark number.Mark, order string) (*Sorted, error) {
	s := &Sorted{Kind: Numbers}
	keys := numberKeys(spellings, mark)
	if keys == nil || date.Compact(spellings) {
		stamps, err := settleDates(spellings, order)
		if err != nil {
			return nil, err
		}
		if stamps != nil {
			s.Kind, s.OverNewYear, keys = Dates, overNewYear(stamps), stampKeys(stamps)
		}
	}
	if keys == nil {
		s.Kind, keys = Words, wordKeys(spellings)
	}
	var count int
	s.Index, count = ranks(keys)
	s.Labels = make([]string, count)
	first := make([]string, count)
	for i, text := range spellings {
		at := s.Index[i]
		if first[at] != "" && s.Merged == nil {
			s.Merged = []string{first[at], text}
		}
		first[at] = text
		if s.Kind == Numbers {
			text = respell(text, keys[i].value)
		}
		if old := s.Labels[at]; old == "" || cmp.Or(len(text)-len(old), strings.Compare(text, old)) < 0 {
			s.Labels[at] = text
		}
	}
	return s, nil
}

// respell keeps the spelling of a number if any program would read it as v.
func respell(text string, v float64) string {
	if plain, ok := number.Plain(text); ok && plain == v {
		return strings.Clone(text)
	}
	return number.Format(v)
}

// Respell returns a copy of labels. If all are numbers, they get a decimal
// point and lose their grouping.
func Respell(labels []string, mark number.Mark) []string {
	keys, copies := numberKeys(labels, mark), make([]string, len(labels))
	for i, text := range labels {
		if copies[i] = strings.Clone(text); keys != nil {
			copies[i] = respell(text, keys[i].value)
		}
	}
	return copies
}

// Compare orders text without regard to case, with runs of digits by value.
// It returns 0 only for equal strings.
func Compare(a, b string) int {
	x, y := a, b
	for x != "" && y != "" {
		if n, m := digitRun(x), digitRun(y); n > 0 && m > 0 {
			p, q := strings.TrimLeft(x[:n], "0"), strings.TrimLeft(y[:m], "0")
			if c := cmp.Or(len(p)-len(q), strings.Compare(p, q)); c != 0 {
				return c
			}
			x, y = x[n:], y[m:]
			continue
		}
		r, n := utf8.DecodeRuneInString(x)
		s, m := utf8.DecodeRuneInString(y)
		if c := cmp.Compare(unicode.ToLower(r), unicode.ToLower(s)); c != 0 {
			return c
		}
		x, y = x[n:], y[m:]
	}
	return cmp.Or(len(x)-len(y), strings.Compare(a, b))
}

func digitRun(text string) (n int) {
	for n < len(text) && text[n]-'0' < 10 {
		n++
	}
	return n
}

// Alike returns two labels that differ only in case, spacing, the width of
// their letters or a closing full stop, or nil.
func Alike(labels []string) []string {
	seen := make(map[string]string, len(labels))
	for _, text := range labels {
		folded := strings.TrimRight(strings.ToLower(strings.Join(strings.Fields(norm.NFKC.String(text)), "")), ".,;:")
		if other, found := seen[folded]; found {
			return []string{other, text}
		}
		seen[folded] = text
	}
	return nil
}
