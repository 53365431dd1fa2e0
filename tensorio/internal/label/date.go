package label

import (
	"regexp"
	"strconv"
	"strings"
	"time"
)

// The orders of a date such as 01/02/2024.
const (
	DayFirst   = "dmy"
	MonthFirst = "mdy"
)

var (
	clock    = regexp.MustCompile(`(?i)(?:T|,? +)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?([ap]m)? ?(?:Z|UTC|GMT|([+-]\d\d):?(\d\d)?)?$`)
	ordinal  = regexp.MustCompile(`(?i)(\d)(?:st|nd|rd|th)\b`)
	dayParts = regexp.MustCompile(`^(?:[A-Za-z]{3,9},? +)??(\d{1,4}|[A-Za-z]{3,9})[-/., ]+(\d{1,4}|[A-Za-z]{3,9})(?:[-/., ]+(\d{1,4})\.?)?$`)
	compact  = regexp.MustCompile(`^(\d\d)([A-Za-z]{3})(\d{4})$`)
	dotted   = regexp.MustCompile(`^\d\d?\. ?\d\d?\.`) // Where dates have dots, the day comes first.
	quarter  = regexp.MustCompile(`^(?:[Qq]([1-4])[-/ ]?(\d{4})|(\d{4})[-/ ]?[Qq]([1-4]))$`)
	weekday  = regexp.MustCompile(`(?i)^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\.?,? +`)
)

// Date reads a date, a month or a quarter, with or without a time of day.
// Order says whether day or month comes first where both are numbers.
func Date(text, order string) (time.Time, bool) {
	if len(text) < 5 || len(text) > 64 || !strings.ContainsAny(text, "0123456789") {
		return time.Time{}, false
	}
	if q := quarter.FindStringSubmatch(text); q != nil {
		return time.Date(atoi(q[2]+q[3]), time.Month(3*atoi(q[1]+q[4])-2), 1, 0, 0, 0, 0, time.UTC), true
	}
	var since time.Duration
	if c := clock.FindStringSubmatch(text); c != nil {
		text, since = strings.TrimSuffix(text, c[0]), sinceMidnight(c)
	}
	text = ordinal.ReplaceAllString(weekday.ReplaceAllString(text, ""), "$1")
	parts := dayParts.FindStringSubmatch(compact.ReplaceAllString(text, "$1 $2 $3"))
	if parts == nil || strings.Count(text, ".") == 1 && parts[3] == "" && month(parts[1]) == 0 {
		return time.Time{}, false
	}
	y, m, d := arrange(parts[1], parts[2], parts[3], order)
	year, number, day := atoi(y), max(month(m), atoi(m)), atoi(d)
	if len(y) == 2 {
		year = 1969 + (year+31)%100 // as POSIX has it
	}
	t := time.Date(year, time.Month(number), day, 0, 0, 0, 0, time.UTC)
	return t.Add(since), (len(y) == 2 || len(y) == 4) && year >= 1000 && int(t.Month()) == number && t.Day() == day
}

// arrange names the parts of a date; a month alone stands for its first day.
func arrange(a, b, c, order string) (year, monthText, day string) {
	switch {
	case c == "" && len(a) == 4 && month(a) == 0:
		return a, b, "1"
	case c == "" && (len(b) == 4 || month(a) > 0):
		return b, a, "1"
	case c == "":
		return "", "", ""
	case month(a) > 0:
		return c, a, b
	case len(a) == 4:
		return a, b, c
	case month(b) > 0 || order == DayFirst:
		return c, b, a
	}
	return c, a, b
}

func sinceMidnight(c []string) time.Duration {
	hour := atoi(c[1])
	if c[5] != "" {
		if hour %= 12; c[5][0]|0x20 == 'p' {
			hour += 12
		}
	}
	zone := 60*atoi(strings.TrimLeft(c[6], "+-")) + atoi(c[7])
	if strings.HasPrefix(c[6], "-") {
		zone = -zone
	}
	seconds := 60*(60*hour+atoi(c[2])-zone) + atoi(c[3])
	return time.Duration(seconds)*time.Second + time.Duration(atoi((c[4] + "000000000")[:9]))
}

// month returns the number of an English month name or its start, or 0.
func month(name string) int {
	for m := time.January; m <= time.December && len(name) >= 3; m++ {
		if full := m.String(); len(name) <= len(full) && strings.EqualFold(name, full[:len(name)]) {
			return int(m)
		}
	}
	return 0
}

// atoi returns 0 for what is no number.
func atoi(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}
