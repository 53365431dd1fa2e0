package xlsx

import (
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// A clock says how a number format shows time.
type clock int

const (
	noClock clock = iota
	calendar
	timeOfDay
	stopwatch // counts hours past 24
)

var literals = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]hms][^\]]*\]|\[magenta\]|general`)

func (w *workbook) clock(id int) clock {
	if c, met := w.clocks[id]; met {
		return c
	}
	c := noClock
	if style, err := w.GetStyle(id); err == nil {
		code, n := "", style.NumFmt
		if style.CustomNumFmt != nil {
			code, n = literals.ReplaceAllString(strings.ToLower(*style.CustomNumFmt), ""), 0
		}
		switch { // The numbers are those of the built-in formats in ECMA-376.
		case strings.ContainsAny(code, "yd"), strings.Contains(code, "mmm"), 14 <= n && n <= 17, n == 22, 27 <= n && n <= 31, n == 36, 50 <= n && n <= 58:
			c = calendar
		case strings.Contains(code, "["), n == 46:
			c = stopwatch
		case strings.ContainsAny(code, "hs"), 18 <= n && n <= 21, 32 <= n && n <= 35, n == 45, n == 47:
			c = timeOfDay
		}
	}
	w.clocks[id] = c
	return c
}

// spell returns a number of days as a date or a time, to the millisecond, or ""
// if it is neither.
func (c clock) spell(days float64, from1904 bool) string {
	const (
		lastDay = 2958465 // of the year 9999
		year    = 366     // No one times more with a format that drops the days.
		day     = 24 * 60 * 60 * 1000
	)
	if c == noClock || math.Abs(days) > lastDay || c == calendar && days < 0 {
		return ""
	}
	ms := int64(math.Round(math.Abs(days) * day))
	rest := time.UnixMilli(ms % day).UTC()
	if c == stopwatch || c == timeOfDay && days <= year {
		sign := ""
		if days < 0 {
			sign = "-"
		}
		return fmt.Sprintf("%s%02d:%s", sign, ms/(day/24), rest.Format("04:05.999"))
	}
	date, err := excelize.ExcelDateToTime(float64(ms/day), from1904) // It would round to the second.
	if err != nil {
		return ""
	}
	return date.Format(time.DateOnly) + strings.TrimSuffix(rest.Format(" 15:04:05.999"), " 00:00:00")
}
