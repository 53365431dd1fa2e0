package table

import (
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/date"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

func truth(field string) (float64, bool) {
	if strings.EqualFold(field, "true") {
		return 1, true
	}
	return 0, strings.EqualFold(field, "false")
}

// evidence holds the position of the first field of each sort, or −1.
type evidence struct {
	point, comma int // a number only with this decimal mark
	either       int // as 1.234 or 1,234
	bare         int // without any mark
}

func weigh(fields []string, gaps *number.Gaps) evidence {
	e := evidence{-1, -1, -1, -1}
	for i, field := range fields {
		if e.point >= 0 && strings.IndexByte(field, ',') < 0 || gaps.Word(field) {
			continue
		}
		found := &e.bare
		if strings.ContainsAny(field, ".,") {
			_, point := number.Parse(field, number.Point)
			_, comma := number.Parse(field, number.Comma)
			switch {
			case point && comma:
				found = &e.either
			case point:
				found = &e.point
			case comma:
				found = &e.comma
			}
		}
		if *found < 0 {
			*found = i
		}
	}
	return e
}

// findMark tells the decimal mark from the fields. Only where all of them
// could be read both ways does it go by the separator.
func (d *dialect) findMark(fields []string, line func(int) int, gaps *number.Gaps) (number.Mark, error) {
	e, separator := weigh(fields, gaps), d.start.separator
	switch {
	case e.point >= 0 && e.comma >= 0:
		a, b := min(e.point, e.comma), max(e.point, e.comma)
		return 0, fault.At(line(b), "the value %s has another decimal mark than %s on line %d; use one throughout", fault.Quote(fields[b]), fault.Quote(fields[a]), line(a))
	case e.comma >= 0:
		return number.Comma, nil
	case e.point >= 0, e.either < 0:
		return number.Point, nil
	}
	field, mark := fields[e.either], number.Point
	if strings.Contains(field, ",") {
		mark = number.Comma
	}
	switch {
	case mark == number.Point && separator == ',':
		return mark, nil
	case (mark == number.Comma) == (separator == ';') && e.bare < 0:
		d.notes.Warn("decimal-guessed", "the mark in %s on line %d was taken to set off decimals, not thousands; pass `Decimal` point or comma to settle that", fault.Quote(field), line(e.either))
		return mark, nil
	}
	flags := "pass `Decimal` point or comma, or "
	if d.NoFlags {
		flags = ""
	}
	return 0, &fault.Located{Line: line(e.either), Err: fault.Ambiguous(
		"the mark in %s may set off decimals or thousands; %swrite it as %s0 or %s",
		fault.Quote(field), flags, field, strings.ReplaceAll(field, string(mark), ""))}
}

// Values reads fields as numbers, with NaN for a gap. It finds the decimal mark
// if none is given, and returns it.
func (d *dialect) Values(fields []string, line func(int) int, mark number.Mark, gaps number.Gaps) ([]float64, number.Mark, error) {
	if mark == 0 {
		var err error
		if mark, err = d.findMark(fields, line, &gaps); err != nil {
			return nil, 0, err
		}
	}
	if mark == number.Comma {
		d.notes.Tell("the decimal mark is a comma")
	}
	values, timed := make([]float64, len(fields)), false
	for i, field := range fields {
		v, ok := number.Parse(field, mark)
		if !ok {
			v, ok = truth(field)
		}
		if !ok && !gaps.Word(field) {
			if v, ok = date.Seconds(field); ok && !timed {
				d.notes.Warn("durations-as-seconds", "values such as %s on line %d were read as durations, in seconds", fault.Quote(field), line(i))
				timed = true
			}
		}
		switch {
		case gaps.Word(field), ok && gaps.Value(v):
			v = math.NaN()
		case !ok && d.NoFlags:
			return nil, 0, fault.At(line(i), "the value %s is no number; correct it, or write nan if it cannot be had", fault.Quote(field))
		case !ok:
			return nil, 0, &fault.Located{Line: line(i), Err: errors.New(number.Refusal(field))}
		}
		values[i] = v
	}
	return values, mark, nil
}

// A Limit is a field such as "<10", by its position among the fields.
type Limit struct {
	At    int
	Value float64
	Above bool
}

// Limits are those of a table.
type Limits []Limit

// In returns the limits at their cells, given a cell for each field.
func (limits Limits) In(cells tensor.Cells) (placed []tensor.Limit) {
	for _, l := range limits {
		placed = append(placed, tensor.Limit{Cell: slices.Clone(cells.At(l.At)), Value: l.Value, Above: l.Above})
	}
	return placed
}

// Measurements is Values for fields that may be limits too, which are gaps among the values. It cuts their signs off, in place.
func (d *dialect) Measurements(fields []string, line func(int) int, mark number.Mark, gaps number.Gaps) ([]float64, Limits, number.Mark, error) {
	var limits Limits
	for i, field := range fields {
		if rest, above, ok := number.CutLimit(field); ok && !gaps.Word(field) {
			fields[i], limits = rest, append(limits, Limit{At: i, Above: above})
		}
	}
	values, mark, err := d.Values(fields, line, mark, gaps)
	if err != nil {
		return nil, nil, 0, err
	}
	for j, l := range limits {
		v, ok := number.Parse(fields[l.At], mark)
		if !ok || math.IsInf(v, 0) {
			return nil, nil, 0, fault.At(line(l.At), "the limit %s is no finite number; correct it", fault.Quote(fields[l.At]))
		}
		limits[j].Value, values[l.At] = v, math.NaN()
	}
	return values, limits, mark, nil
}

// LabelMark returns the decimal mark of labels that are numbers, given that of
// the values.
func (d *dialect) LabelMark(labels []string, values number.Mark) number.Mark {
	switch e := weigh(labels, &number.Gaps{}); {
	case e.point >= 0:
		return number.Point
	case e.comma >= 0 && d.start.separator != ',':
		return number.Comma
	}
	return values
}

// Truth reports whether a field is true or false, which count as 1 and 0.
func Truth(field string) bool {
	_, ok := truth(field)
	return ok
}

// Duration reports whether a field is a value in hours, minutes and seconds.
func Duration(field string) bool {
	_, ok := date.Seconds(field)
	return ok
}

// Typed reports whether a field is a number, a date or a truth value.
func Typed(field string) bool {
	const longest = 400 // A float has 309 digits before its point. Under a wrong separator, a field is a whole line.
	if len(field) > longest {
		return false
	}
	return number.Either(field) || Truth(field) || date.Is(field)
}
