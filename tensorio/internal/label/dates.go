package label

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"
	"strings"
	"time"

	"github.com/tensordeli/tensordeli/internal/base/date"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
)

func stampKeys(stamps []date.Stamp) []key {
	keys := make([]key, len(stamps))
	for i, s := range stamps {
		keys[i] = key{float64(s.Instant().Unix()), s.From.Format(".000000000")}
	}
	return keys
}

// inOrder keeps the reading in that order, or all if there is none.
func inOrder(readings []date.Reading, order string) []date.Reading {
	if i := slices.IndexFunc(readings, func(r date.Reading) bool { return r.Order == order }); i >= 0 {
		return readings[i : i+1]
	}
	return readings
}

// read returns the readings of texts that the user's order leaves. An order that
// does not fit is an error where only the order tells the parts apart.
func read(texts []string, order string, nearYear int) ([]date.Reading, error) {
	c := date.Parse(texts)
	readings := inOrder(c.Read(order, nearYear), order)
	if order != "" && readings != nil && readings[0].Order != order && c.Numeric() {
		return nil, fmt.Errorf("the dates do not fit `Dates` %s; correct them, or pass `Dates` %s", order, readings[0].Order)
	}
	return readings, nil
}

// ambiguousDate names the orders that tell apart the meanings of texts[i].
func ambiguousDate(text string, readings []date.Reading, i int) error {
	var choices, meanings []string
	for _, r := range readings {
		s, layout := r.Stamps[i], "2 January 2006"
		if s.Kind == date.Yearless {
			layout = "2 January"
		} else if s.To.Sub(s.From) > 24*time.Hour {
			layout = "January 2006"
		}
		if meaning := s.From.Format(layout); !slices.Contains(meanings, meaning) {
			choices, meanings = append(choices, r.Order+" if it is "+meaning), append(meanings, meaning)
		}
	}
	return fault.Ambiguous("the date %s can be read in more than one way; pass `Dates` %s", fault.Quote(text), strings.Join(choices, ", or "))
}

// disputed returns the position of the first stamp that two readings disagree on, or −1.
func disputed(readings []date.Reading) int {
	for i, s := range readings[0].Stamps {
		if slices.ContainsFunc(readings, func(r date.Reading) bool { return r.Stamps[i] != s }) {
			return i
		}
	}
	return -1
}

// settleDates returns nil if the labels are no dates, and an error if their order
// depends on which part is the day, the month or the year.
func settleDates(labels []string, order string) ([]date.Stamp, error) {
	readings, err := read(labels, order, 0)
	if readings == nil {
		return nil, err
	}
	if at := disputed(readings); at >= 0 {
		first, _ := ranks(stampKeys(readings[0].Stamps))
		for _, r := range readings[1:] {
			if other, _ := ranks(stampKeys(r.Stamps)); !slices.Equal(first, other) {
				return nil, ambiguousDate(labels[at], readings, at)
			}
		}
	}
	return readings[0].Stamps, nil
}

// overNewYear reports whether dates without a year would lie much closer together
// if the first of them were in the next year.
func overNewYear(stamps []date.Stamp) bool {
	if stamps[0].Kind != date.Yearless {
		return false
	}
	days := make([]int, len(stamps))
	for i, s := range stamps {
		days[i] = s.From.YearDay()
	}
	slices.Sort(days)
	for i := 1; i < len(days); i++ {
		if days[i]-days[i-1] > 2*(days[0]+366-days[len(days)-1]) {
			return true
		}
	}
	return false
}

// A calendar is the labels of a mode as dates, in each order that they may have.
type calendar struct {
	labels   []string
	readings []date.Reading
	order    string // the user's, or ""
	numeric  bool
	repeats  map[string][][2]time.Time // for each order, the hours that the labels' clock shows twice
}

// newCalendar returns nil if the labels are no dates. Since a mode's labels were
// put in order when they were read, a reading in which they are so wins.
func newCalendar(labels []string, order string) *calendar {
	column := date.Parse(labels)
	readings := column.Read(order, 0)
	if readings == nil {
		return nil
	}
	ordered := slices.DeleteFunc(slices.Clone(readings), func(r date.Reading) bool { return !slices.IsSortedFunc(r.Stamps, byInstant) })
	if len(ordered) > 0 {
		readings = ordered
	}
	c := &calendar{labels: labels, readings: readings, order: order, numeric: column.Numeric(), repeats: map[string][][2]time.Time{}}
	for _, r := range readings {
		rising := slices.SortedFunc(slices.Values(r.Stamps), byInstant)
		for i := 1; i < len(rising); i++ {
			if before, after := rising[i-1], rising[i]; after.Offset < before.Offset && !after.From.After(before.From) {
				c.repeats[r.Order] = append(c.repeats[r.Order], [2]time.Time{after.From, before.From})
			}
		}
	}
	return c
}

func byInstant(a, b date.Stamp) int { return a.Instant().Compare(b.Instant()) }

// resolve reads texts that refer to the labels, and returns what find makes of
// them, which must be the same in every order that they and the labels may have.
// It returns nil if they are no dates.
func (c *calendar) resolve(texts []string, find func(wanted, labels []date.Stamp) []int32) (found []int32, err error) {
	some := c.readings[0].Stamps
	readings, err := read(texts, c.order, some[len(some)/2].From.Year())
	if readings == nil {
		return nil, err
	}
	// Texts are written as the labels are, if they can be.
	open := c.numeric || disputed(c.readings) >= 0 || some[0].Kind == date.Yearless
	alike := open && slices.ContainsFunc(readings, func(w date.Reading) bool {
		return slices.ContainsFunc(c.readings, func(own date.Reading) bool { return own.Order == w.Order })
	})
	tried := false
	for _, own := range c.readings {
		for _, wanted := range readings {
			if alike && own.Order != wanted.Order {
				continue
			}
			if err := c.checkZones(texts, wanted.Stamps, own); err != nil {
				return nil, err
			}
			trial := find(wanted.Stamps, own.Stamps)
			if tried && !slices.Equal(trial, found) {
				return nil, c.ambiguous(texts, readings)
			}
			found, tried = trial, true
		}
	}
	return found, nil
}

func (c *calendar) ambiguous(texts []string, readings []date.Reading) error {
	if at := disputed(readings); at >= 0 {
		return ambiguousDate(texts[at], readings, at)
	}
	at := disputed(c.readings)
	return ambiguousDate(c.labels[at], c.readings, at)
}

func (c *calendar) checkZones(texts []string, wanted []date.Stamp, own date.Reading) error {
	zoned := slices.ContainsFunc(own.Stamps, func(s date.Stamp) bool { return s.Zoned })
	for i, s := range wanted {
		if s.Zoned && s.Offset != 0 && !zoned {
			return fmt.Errorf("the time %s has a zone, but the labels, such as %s, have none; leave it out", fault.Quote(texts[i]), fault.Quote(c.labels[0]))
		}
		for _, hour := range c.repeats[own.Order] {
			if !s.Zoned && s.From.Equal(s.To) && !s.From.Before(hour[0]) && !s.From.After(hour[1]) {
				return fault.Ambiguous("the time %s comes twice, since the clocks go back; add its zone, as the labels have it", fault.Quote(texts[i]))
			}
		}
	}
	return nil
}

// moment returns when a label is, on the scale of a wanted stamp: UTC if that has a
// zone, and else the labels' own clock.
func moment(label date.Stamp, zoned bool) time.Time {
	if zoned {
		return label.Instant()
	}
	return label.From
}

// match returns the label at the start of each wanted stamp, or −1.
func match(wanted, labels []date.Stamp) []int32 {
	index := map[bool]map[time.Time]int32{false: {}, true: {}}
	for i, s := range slices.Backward(labels) {
		index[false][s.From], index[true][s.Instant()] = int32(i), int32(i)
	}
	found := make([]int32, len(wanted))
	for w, s := range wanted {
		i, ok := index[s.Zoned][moment(s, s.Zoned)]
		if found[w] = i; !ok || s.Kind != labels[0].Kind {
			found[w] = -1
		}
	}
	return found
}

// Place returns where each wanted time lies among labels that are rising times, as [tensor.IndexAt] has it.
// It is NaN for a time outside them, and nil if they or the wanted texts are no times.
func Place(wanted, known []string, order string) (places []float64, err error) {
	c := newCalendar(known, order)
	if c == nil || !slices.IsSortedFunc(c.readings[0].Stamps, byInstant) {
		return nil, nil
	}
	seconds := func(t time.Time) float64 { return float64(t.Unix()) + float64(t.Nanosecond())/1e9 }
	_, err = c.resolve(Cleaned(wanted), func(wanted, labels []date.Stamp) (below []int32) {
		times := make([]float64, len(labels))
		for i, s := range labels {
			times[i] = seconds(s.Instant())
		}
		places = places[:0]
		for _, s := range wanted {
			if before := sort.Search(len(labels), func(i int) bool { return labels[i].From.After(s.From) }) - 1; !s.Zoned {
				s.Offset = labels[max(before, 0)].Offset
			}
			x := tensor.IndexAt(times, seconds(s.Instant()))
			if s.Kind != labels[0].Kind || math.IsNaN(x) {
				places, below = append(places, math.NaN()), append(below, -1)
			} else {
				places, below = append(places, x), append(below, int32(x))
			}
		}
		return below
	})
	return places, err
}

// between returns the labels from the start of one end to the close of the other.
// An end is a time, a day, a month, a quarter, a year, or "" for none.
func (c *calendar) between(from, to string) ([]int32, error) {
	var ends [2]*date.Stamp
	var texts []string
	var places []int
	for side, text := range []string{from, to} {
		if year, ok := date.Year(text); ok {
			ends[side] = &year
		} else if text != "" {
			texts, places = append(texts, text), append(places, side)
		}
	}
	find := func(wanted, labels []date.Stamp) []int32 {
		for i, side := range places {
			ends[side] = &wanted[i]
		}
		return within(ends[0], ends[1], labels)
	}
	if texts != nil {
		return c.resolve(texts, find)
	}
	readings := inOrder(c.readings, c.order)
	found := find(nil, readings[0].Stamps)
	for _, r := range readings[1:] {
		if !slices.Equal(find(nil, r.Stamps), found) {
			return nil, ambiguousDate(c.labels[disputed(readings)], readings, disputed(readings))
		}
	}
	return found, nil
}

func within(low, high *date.Stamp, labels []date.Stamp) (found []int32) {
	if low != nil && high != nil && low.Zoned == high.Zoned && low.Instant().After(high.To.Add(-high.Offset)) {
		low, high = high, low // The ends come in the order of a falling axis.
	}
	for i, s := range labels {
		if end := cmp.Or(low, high); end != nil && end.Kind != s.Kind {
			return nil
		}
		early := low != nil && moment(s, low.Zoned).Before(moment(*low, low.Zoned))
		late := high != nil && moment(s, high.Zoned).After(moment(*high, high.Zoned).Add(high.To.Sub(high.From)))
		if !early && !late {
			found = append(found, int32(i))
		}
	}
	return found
}
