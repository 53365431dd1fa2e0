package date

import (
	"slices"
	"sort"
	"time"
)

// Kind says how much of the calendar a stamp has. Only stamps of one kind compare.
type Kind int

// The kinds of stamps.
const (
	Dated    Kind = iota
	Yearless      // as 15-Jan
	Clock         // as 9:00 AM
)

const (
	// usualYear puts two digits between 1950 and 2049 where nothing else places them.
	usualYear = 2000
	// anyYear stands in where none is written. It has a 29 February.
	anyYear = 2000
)

// Stamp is the stretch of time that a text names.
type Stamp struct {
	// From and To are its first and last moment as the clock on the wall shows them,
	// held as UTC. They are the same if the text has a time of day.
	From, To time.Time
	// Offset is how far that clock is ahead of UTC, and Zoned whether the text says so.
	Offset time.Duration
	Zoned  bool
	Kind   Kind
}

// Instant returns the first moment in UTC.
func (s Stamp) Instant() time.Time { return s.From.Add(-s.Offset) }

// MayRepeat reports whether s has no zone, and is in a night in which the clocks
// of Europe, North America or Australia go back.
func (s Stamp) MayRepeat() bool {
	_, month, day := s.From.Date()
	night := month == time.October && day > 24 || (month == time.November || month == time.April) && day <= 7
	return s.Kind == Dated && !s.Zoned && night && s.From.Weekday() == time.Sunday && 1 <= s.From.Hour() && s.From.Hour() <= 3
}

// stamp gives a year of two digits the century that brings it closest to near.
func (w *written) stamp(order string, stated bool, near int) (s Stamp, ok bool) {
	s = Stamp{Offset: w.offset, Zoned: w.zoned}
	if w.parts == nil {
		s.From = time.Date(anyYear, 1, 1, 0, 0, 0, 0, time.UTC).Add(w.clock)
		s.To, s.Kind = s.From, Clock
		return s, true
	}
	y, m, d := w.arrange(order, stated)
	year, month, day := atoi(y), time.Month(max(Month(m), atoi(m))), atoi(d)
	switch {
	case y == "":
		year, s.Kind = anyYear, Yearless
	case len(y) == 2 && digits(y):
		year = near - 50 + mod(year-near+50, 100)
	}
	if d == "" {
		day = 1
	}
	s.From = time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
	ok = year >= 1000 && len(d) <= 2 && s.From.Month() == month && s.From.Day() == day && (d != "" || !w.clocked)
	switch {
	case w.clocked:
		s.From = s.From.Add(w.clock)
		s.To = s.From
	case d == "":
		s.To = s.From.AddDate(0, max(w.months, 1), 0).Add(-1)
	default:
		s.To = s.From.AddDate(0, 0, 1).Add(-1)
	}
	return s, ok
}

func mod(a, n int) int { return (a%n + n) % n }

// Year returns the stamp of a year in four digits, which [Parse] leaves to be a number.
func Year(text string) (Stamp, bool) {
	from := time.Date(atoi(text), 1, 1, 0, 0, 0, 0, time.UTC)
	return Stamp{From: from, To: from.AddDate(1, 0, 0).Add(-1)}, len(text) == 4 && digits(text)
}

// Reading is a column of dates under one order.
type Reading struct {
	Order  string
	Stamps []Stamp
}

// Column is some texts that may all be dates.
type Column struct{ texts []written }

// Parse returns nil unless there are texts, and each has the form of a date or a time.
func Parse(texts []string) *Column {
	if len(texts) == 0 {
		return nil
	}
	c := &Column{}
	for _, text := range texts {
		w, ok := split(text)
		if !ok {
			return nil
		}
		c.texts = append(c.texts, w)
	}
	return c
}

// Numeric reports whether a text has day, month and year in digits, with no
// year of four in front. Nothing but the order then says which is which.
func (c *Column) Numeric() bool {
	return slices.ContainsFunc(c.texts, func(w written) bool { return w.numeric() })
}

// Read returns a reading for each order in which all the texts are dates of one
// kind. The user's stated order may be empty; it does not limit the readings.
// Years of two digits get the century around near, or if that is 0, the one that
// keeps them together. A time without a zone is in that of the next time with one.
func (c *Column) Read(stated string, near int) (readings []Reading) {
	if c == nil {
		return nil
	}
	dotted := slices.ContainsFunc(c.texts, func(w written) bool { return w.dotted && w.numeric() })
	for _, order := range Orders {
		if order == MonthFirst && stated != order && dotted && readings != nil {
			continue // No country writes the month first with dots.
		}
		if stamps := c.stamps(order, order == stated, near); stamps != nil {
			readings = append(readings, Reading{order, stamps})
		}
	}
	return readings
}

func (c *Column) stamps(order string, stated bool, near int) []Stamp {
	if near == 0 {
		near = c.middleYear(order, stated)
	}
	stamps := make([]Stamp, len(c.texts))
	for i := range c.texts {
		var ok bool
		if stamps[i], ok = c.texts[i].stamp(order, stated, near); !ok || stamps[i].Kind != stamps[0].Kind {
			return nil
		}
	}
	lendZones(stamps)
	return stamps
}

// middleYear returns a year of four digits if there is one. Otherwise it cuts the
// circle of a hundred years at its widest gap, and returns the middle of the rest.
func (c *Column) middleYear(order string, stated bool) int {
	var years []int
	for i := range c.texts {
		if c.texts[i].parts == nil {
			continue
		}
		switch y, _, _ := c.texts[i].arrange(order, stated); len(y) {
		case 4:
			return atoi(y)
		case 2:
			years = append(years, atoi(y))
		}
	}
	slices.Sort(years)
	middle, widest := 0, 0
	for i, year := range years {
		before := years[len(years)-1] - 100
		if i > 0 {
			before = years[i-1]
		}
		if gap := year - before; gap > widest {
			middle, widest = year+(100-gap+1)/2, gap
		}
	}
	return usualYear - 50 + mod(middle+50, 100)
}

func lendZones(stamps []Stamp) {
	if !slices.ContainsFunc(stamps, func(s Stamp) bool { return s.Zoned }) {
		return
	}
	zoned := slices.DeleteFunc(slices.Clone(stamps), func(s Stamp) bool { return !s.Zoned })
	slices.SortFunc(zoned, func(a, b Stamp) int { return a.From.Compare(b.From) })
	for i, s := range stamps {
		if !s.Zoned {
			next := sort.Search(len(zoned)-1, func(j int) bool { return !zoned[j].From.Before(s.From) })
			stamps[i].Offset = zoned[next].Offset
		}
	}
}
