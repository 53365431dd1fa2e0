// Package date reads dates and times as people and programs write them.
//
// Which part of 01/02/24 is the day, and which century it means, shows only in
// the other dates of its column. So a whole column is read at once, in each
// order of day, month and year that fits it; see [Column.Read].
package date

import (
	"regexp"
	"strconv"
	"strings"
	"time"
)

// The orders of day, month and year.
const (
	DayFirst   = "dmy"
	MonthFirst = "mdy"
	YearFirst  = "ymd"
)

// Orders lists them.
var Orders = []string{DayFirst, MonthFirst, YearFirst}

const (
	clockEnd = `(?::(\d\d)(?:[.,](\d{1,9}))?)? ?(?:([ap])\.?m\.?)? ?(Z|UTC|GMT)?(?:([+-]\d\d):?(\d\d)?)?$`
	part     = `(\d{1,4}|[a-z]{3,9})`
	between  = `[-/., '’]+`
)

var (
	clockAfter = regexp.MustCompile(`(?i)^(.*?)(?:T|_|,? +)(\d\d?):(\d\d)` + clockEnd)
	clockAlone = regexp.MustCompile(`(?i)^()(\d{1,4}):(\d\d)` + clockEnd)
	// otherClocks rewrite a time that has no colons of its own, or one before it.
	otherClocks = []struct {
		form *regexp.Regexp
		as   string
	}{
		{regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)[T_ ]?(\d\d)(\d\d)(\d\d)(Z|[+-]\d{4})?$`), "$1-$2-$3 $4:$5:$6$7"},
		{regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)[T_ ]?(\d\d)(\d\d)(Z|[+-]\d{4})?$`), "$1-$2-$3 $4:$5$6"},
		{regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)$`), "$1-$2-$3"},
		{regexp.MustCompile(`^(\w+\W+\w+\W+\d+\.?,?[T ]+\d\d?)\.(\d\d)\.(\d\d)\b`), "$1:$2:$3"},
		{regexp.MustCompile(`^(\w+\W+\w+\W+\d+\.?,?[T ]+\d\d?)\.(\d\d)\b`), "$1:$2"},
		{regexp.MustCompile(`(?i)(^| )(\d\d?) ?([ap]\.?m\.?)$`), "$1$2:00 $3"},
		{regexp.MustCompile(`(?i)^(\d\d[a-z]{3}\d\d(?:\d\d)?):(\d\d:\d\d:\d\d)`), "$1 $2"},
	}
	weekday  = regexp.MustCompile(`(?i)^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\.?,? +`)
	ordinal  = regexp.MustCompile(`(?i)(\d)(?:st|nd|rd|th)\b`)
	joined   = regexp.MustCompile(`(?i)^(\d\d)([a-z]{3})(\d\d|\d{4})$`)
	dayParts = regexp.MustCompile(`(?i)^` + part + `(` + between + `)` + part + `(?:` + between + `(\d{1,4})\.?)?$`)
	quarter  = regexp.MustCompile(`(?i)^(?:Q([1-4])(?:[-/ '’]+(\d\d)|[-/ ]?(\d{4}))|([1-4])Q[- ]?(\d\d|\d{4})|(\d\d|\d{4})[-/ ]?Q([1-4]))$`)
	// resembling is a day before its month, or a month before its year, in any language and with any end.
	resembling = regexp.MustCompile(`^(?:\pL+\.?,? +)?(?:[0-3]?\d[-/. ]+(?:[01]?\d|\pL{3,10})[-/., ]+(?:19|20)\d\d\b|[0-3]\d[/.][01]\d\.?$|[01]\d/\d\d$)`)
)

// written is a text in parts, before day, month and year are told apart.
type written struct {
	parts   []string // two or three, or none for a time alone
	months  int      // 3 for a quarter, whose parts are its year and first month
	dotted  bool
	clock   time.Duration
	clocked bool
	offset  time.Duration
	zoned   bool
}

func split(text string) (w written, ok bool) {
	if len(text) < 3 || len(text) > 64 || !strings.ContainsAny(text, "0123456789") {
		return w, false
	}
	if digits(text) && !compact(text) {
		return w, false
	}
	if q := quarter.FindStringSubmatch(text); q != nil {
		return written{parts: []string{q[2] + q[3] + q[5] + q[6], strconv.Itoa(3*atoi(q[1]+q[4]+q[7]) - 2)}, months: 3}, true
	}
	text = replace(weekday, strings.ReplaceAll(text, "\u202f", " "), "")
	for _, other := range otherClocks {
		text = replace(other.form, text, other.as)
	}
	if c := clockAlone.FindStringSubmatch(text); c != nil {
		return w, w.setClock(c) && !w.zoned
	}
	if c := clockAfter.FindStringSubmatch(text); c != nil {
		if text = c[1]; !w.setClock(c) || w.clock > 24*time.Hour {
			return w, false
		}
	}
	p := dayParts.FindStringSubmatch(replace(joined, replace(ordinal, text, "$1"), "$1 $2 $3"))
	if p == nil {
		return w, false
	}
	if w.parts, w.dotted = []string{p[1], p[3], p[4]}, p[2][0] == '.'; p[4] == "" {
		w.parts = w.parts[:2]
		return w, !w.dotted || w.named() // 2024.01 is a number.
	}
	return w, true
}

// replace spares the copy where nothing matches.
func replace(form *regexp.Regexp, text, with string) string {
	if !form.MatchString(text) {
		return text
	}
	return form.ReplaceAllString(text, with)
}

// compact reports whether digits may be a date as in 20240130, with minutes or seconds or neither.
func compact(text string) bool {
	return (len(text) == 8 || len(text) == 12 || len(text) == 14) && "18" <= text[:2] && text[:2] <= "21"
}

func (w *written) setClock(c []string) (ok bool) {
	hour, minute, second := atoi(c[2]), atoi(c[3]), atoi(c[4])
	if c[6] != "" {
		if hour > 12 {
			return false
		}
		if hour %= 12; strings.EqualFold(c[6], "p") {
			hour += 12
		}
	}
	w.clock = time.Duration(60*(60*hour+minute)+second)*time.Second + time.Duration(atoi((c[5] + "000000000")[:9]))
	if w.offset = time.Duration(60*atoi(strings.TrimLeft(c[8], "+-"))+atoi(c[9])) * time.Minute; strings.HasPrefix(c[8], "-") {
		w.offset = -w.offset
	}
	w.clocked, w.zoned = true, c[7]+c[8] != ""
	return minute < 60 && second <= 60
}

func (w *written) named() bool {
	return len(w.parts) > 0 && (Month(w.parts[0]) > 0 || Month(w.parts[1]) > 0)
}

// numeric reports whether only the order says which part is which.
func (w *written) numeric() bool { return len(w.parts) == 3 && len(w.parts[0]) < 4 && !w.named() }

// arrange names the parts under an order. A year or a day that is absent is "".
// Stated says that the user gave the order: only then is 15-Jan-24 in 2015.
func (w *written) arrange(order string, stated bool) (year, month, day string) {
	a, b := w.parts[0], w.parts[1]
	if len(w.parts) == 3 {
		switch c := w.parts[2]; {
		case Month(a) > 0:
			return c, a, b
		case len(a) == 4, order == YearFirst && (w.numeric() || stated && len(c) < 4):
			return a, b, c
		case Month(b) > 0, order == DayFirst:
			return c, b, a
		default:
			return c, a, b
		}
	}
	switch {
	case w.months > 0, len(a) == 4 && digits(a):
		return a, b, ""
	case len(b) == 4 && digits(b), Month(a) > 0 && order == DayFirst && len(b) == 2:
		return b, a, ""
	case Month(a) > 0:
		return "", a, b
	case Month(b) == 0:
		return "", "", ""
	case order == YearFirst && len(a) == 2:
		return a, b, ""
	}
	return "", b, a
}

// Is reports whether text names a day, a month or a quarter in some order.
func Is(text string) bool {
	w, ok := split(text)
	for _, order := range Orders {
		if !ok || w.parts == nil {
			break
		}
		if _, valid := w.stamp(order, false, usualYear); valid {
			return true
		}
	}
	return false
}

// IsClock reports whether text is a time without a day.
func IsClock(text string) bool {
	w, ok := split(text)
	return ok && w.parts == nil
}

// Compact reports whether all texts are dates in digits alone, as 20240130 and
// 202401300000 are. Such numbers do not rise evenly with time.
func Compact(texts []string) bool {
	for _, text := range texts {
		if !compact(text) || !digits(text) {
			return false
		}
		if _, err := time.Parse("20060102150405"[:len(text)], text); err != nil {
			return false
		}
	}
	return len(texts) > 0
}

// Resembles reports whether text, which may be no date to [Parse], looks like one
// that an alphabetical order would put in the wrong place.
func Resembles(text string) bool { return resembling.MatchString(text) }

// Month returns the number of an English month's name or its start, or 0.
func Month(name string) int {
	for m := 1; m <= 12; m++ {
		if starts(time.Month(m).String(), name) {
			return m
		}
	}
	return 0
}

// Weekday is [Month] for the days, from 1 for Monday to 7 for Sunday.
func Weekday(name string) int {
	for day := 1; day <= 7; day++ {
		if starts(time.Weekday(day%7).String(), name) {
			return day
		}
	}
	return 0
}

func starts(full, name string) bool {
	return 3 <= len(name) && len(name) <= len(full) && strings.EqualFold(name, full[:len(name)])
}

func digits(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

// atoi returns 0 for what is no number.
func atoi(text string) int {
	if !digits(text) {
		return 0
	}
	n, _ := strconv.Atoi(text) // No part has more than nine digits.
	return n
}

var duration = regexp.MustCompile(`^(-?)(\d{1,9}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)$`)

// Seconds reads a duration in hours, minutes and seconds, such as 36:00:01.5.
// With two parts it could be either hours or minutes first, and is none.
func Seconds(text string) (float64, bool) {
	p := duration.FindStringSubmatch(text)
	if p == nil {
		return 0, false
	}
	seconds, _ := strconv.ParseFloat(strings.Replace(p[4], ",", ".", 1), 64) // The form is checked.
	if seconds += 60 * (60*float64(atoi(p[2])) + float64(atoi(p[3]))); p[1] != "" {
		seconds = -seconds
	}
	return seconds, true
}
