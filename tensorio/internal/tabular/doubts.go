package tabular

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/date"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
	"github.com/tensordeli/tensordeli/tensorio/internal/table"
)

// This file holds the signs that a table does not mean what it was read as.

// In a table of fewRows or more a pattern is worth a warning, and from manyRows on chance does not explain it.
const fewRows, manyRows = 4, 20

// checkFirstRow refuses a first row that was read as data although its words,
// unlike the other labels, never come back.
func (l *long) checkFirstRow(c *table.Columns) error {
	if l.Header != nil || l.o.Value != "" {
		return nil
	}
	suspect := false
	for k, spellings := range c.Spellings {
		if table.Typed(spellings[0]) {
			continue
		}
		for row := 1; row < len(c.Lines); row++ {
			if c.Cells.At(row)[k] == 0 {
				return nil
			}
		}
		suspect = suspect || len(c.Lines) >= 3*len(spellings)
	}
	if !suspect {
		return nil
	}
	first := l.Sample[0].Fields
	names := first[l.values[0]]
	if from := slices.IndexFunc(first, table.Typed); from > 0 && from < l.values[0] { // a run of columns named by numbers
		names = first[from] + ".." + names
	}
	return &fault.Located{Line: c.Line(0), Err: fault.Ambiguous("this line may be the header or an entry; pass `Value` %s if it is the header, or `Value` %d if it is not",
		fault.Argument(names), l.values[0])}
}

// checkLabels warns of spellings that may be slips, and refuses a gap among
// numbers or dates. Among words, NA may well be a name.
func (l *long) checkLabels(c *table.Columns, k int, s *label.Sorted) error {
	name, spellings := l.Name(l.modes[k]), c.Spellings[k]
	if s.Merged != nil && l.o.Round == 0 {
		l.Warn("labels-merged", "column %s: %s and %s were taken for the same label", name, fault.Quote(s.Merged[0]), fault.Quote(s.Merged[1]))
	}
	if l.o.Order == 0 && !l.o.Mask && !l.stepped(k) && s.Kind == label.Numbers && almostIndices(s.Labels) {
		remedy := "to give one a place, add a row for it with an empty value"
		if base, ok := indexBase(c); ok {
			remedy = fmt.Sprintf("if all the modes hold indices, pass `IndexBase` %d", base)
		}
		l.Warn("labels-skip", "column %s skips some of the numbers up to %s, which get no place as labels; %s; if they are steps, pass `Step` %d=1", name, s.Labels[len(s.Labels)-1], remedy, k)
	}
	if s.OverNewYear {
		l.Warn("dates-yearless", "column %s has dates without a year, which were put in order from January; if they run into a new year, write the years", name)
	}
	if s.Kind != label.Words {
		return nil
	}
	if pair := label.Alike(s.Labels); pair != nil {
		l.Warn("labels-alike", "column %s: %s and %s were taken for different labels; spell them alike if they are the same", name, fault.Quote(pair[0]), fault.Quote(pair[1]))
	}
	odd, words := 0, 0
	for code, text := range spellings[:min(len(spellings), 1000)] {
		if !table.Typed(text) && !date.IsClock(text) {
			odd, words = code, words+1
		}
	}
	switch gap := number.NA(spellings[odd]) || spellings[odd][0] == '#' || slices.Contains(l.o.Missing, spellings[odd]); {
	case words > 0 && gap && k >= l.wide:
		return &fault.Located{Line: c.FirstLine(k, odd), Err: fault.Ambiguous("column %s has the gap %s, which a mode cannot have; %s", name, fault.Quote(spellings[odd]), l.valueRun(l.wide))}
	case words == 1 && len(spellings) > 2 && gap:
		return fault.At(c.FirstLine(k, odd), "column %s has %s where the other rows have a number or a date; give it a label, or leave the column out with `Modes`", name, fault.Quote(spellings[odd]))
	case words == 0 && !table.Truth(spellings[0]):
		l.Warn("labels-as-text", "column %s mixes ways to write numbers or dates, so its labels are in order as text", name)
	case words > 0 && 3*words <= min(len(spellings), 1000):
		l.Warn("labels-as-text", "column %s is in order as text, since %s on line %d is no number or date like the others", name, fault.Quote(spellings[odd]), c.FirstLine(k, odd))
	case len(spellings) > 1 && !slices.ContainsFunc(spellings, func(text string) bool { return !date.Resembles(text) }):
		l.Warn("labels-as-text", "column %s is in order as text, since %s is no date of a known form; write dates as 2024-01-15 or 2024-01-15 09:30", name, fault.Quote(spellings[odd]))
	}
	return nil
}

// checkModes looks for a column that is no mode of its own. It refuses where
// chance cannot explain what it finds, and warns where it can.
func (l *long) checkModes(d *infile.Tensor, c *table.Columns) error {
	const manyBits = 12
	rows, remedy, warned := len(c.Lines), "pick the modes with `Modes`, and the values with `Value`", false
	if l.wide < len(l.modes) {
		if remedy = l.valueRun(l.wide); l.wide > 0 && replicates(c, l.wide) > 1 {
			remedy += " and `Duplicates` mean"
		}
		remedy += ", and else pick the modes with `Modes`"
	}
	// Runs that were replicated repeat all their numbers together.
	cells := sync.OnceValue(func() int { return len(cellkey.Set(c.Cells)) })
	advice := func() string {
		if runs := l.runsRemedy(d, cells()); runs != "" {
			return runs + "; " + remedy
		}
		return remedy
	}
	for a, side := range d.Shape {
		name, doubt, sure := l.Name(l.modes[a]), "", rows >= manyRows
		switch {
		case side == 1 && rows > 1:
			doubt, sure = fmt.Sprintf("column %s has one label only and makes a mode of side 1", name), false
		case l.smooth(a, d.Modes[a].Labels), l.stepped(a):
		case side == rows && rows > 2 && len(d.Shape) > 1:
			doubt = fmt.Sprintf("column %s differs in every row, as a row number or a measurement does", name)
			sure = sure || slices.ContainsFunc(d.Modes[a].Labels, fractional)
		case 2*side > rows && sure && len(d.Shape) > 1 && slices.ContainsFunc(d.Modes[a].Labels, fractional):
			doubt = fmt.Sprintf("column %s has %d different numbers in %d rows, as a measurement does", name, side, rows)
		}
		for b, other := range d.Shape {
			if doubt == "" && b != a && other > 1 && side < rows && c.Determines(a, b, side) && (2*side <= cells() || !l.smooth(a, d.Modes[a].Labels)) {
				doubt = fmt.Sprintf("column %s only repeats what column %s says", l.Name(l.modes[b]), name)
				sure = float64(rows-side)*math.Log2(float64(other)) >= manyBits
			}
		}
		if doubt != "" && sure {
			return fault.Ambiguous("%s; %s%s", doubt, advice(), matrixHint(l.source, l.o))
		} else if doubt != "" && (!warned || a <= l.wide) { // One warning serves a run of measurements.
			l.Warn("mode-doubtful", "%s; %s", doubt, advice())
			warned = true
		}
	}
	if l.wide < len(l.modes) && !warned && rows >= fewRows {
		l.Warn("table-wide", "column %s was read as a mode, but those before it look like the whole design; %s", l.Name(l.modes[l.wide]), advice())
	}
	return nil
}

// scattered returns the modes that are not named as ordered, and have numbers that seldom repeat.
func (l *long) scattered(d *infile.Tensor, rows int) (modes []int) {
	for k, mode := range d.Modes[:len(l.modes)] {
		if 2*d.Shape[k] > rows && mode.Numbers() != nil && !l.smooth(k, mode.Labels) && !l.stepped(k) {
			modes = append(modes, k)
		}
	}
	return modes
}

// runsRemedy says how to read a table of runs at arbitrary values, if this may be one.
func (l *long) runsRemedy(d *infile.Tensor, rows int) string {
	if l.scattered(d, rows) == nil {
		return ""
	}
	var numeric []string
	for k, mode := range d.Modes[:len(l.modes)] {
		if name := strconv.Itoa(k); mode.Numbers() != nil {
			if l.Header != nil && !strings.Contains(l.Header[l.modes[k]], ",") && !table.Typed(l.Header[l.modes[k]]) {
				name = cmp.Or(l.Header[l.modes[k]], name)
			}
			numeric = append(numeric, name)
		}
	}
	if len(numeric) == len(l.modes) {
		numeric = []string{"all"}
	}
	return fmt.Sprintf("if each row is a run, with its result in column %s, complete it with `Smooth` %s", l.Name(l.values[0]), fault.Argument(strings.Join(numeric, ",")))
}

// warnRuns notes a table that only smooth modes could hold together.
func (l *long) warnRuns(d *infile.Tensor, rows int) {
	if modes := l.scattered(d, rows); len(modes) > 1 && rows >= manyRows && l.o.Order == 0 && !l.o.Mask {
		l.Warn("table-of-runs", "the numbers in columns %s and %s seldom repeat; %s", l.Name(l.modes[modes[0]]), l.Name(l.modes[modes[1]]), l.runsRemedy(d, rows))
	}
}

// indexBase returns the least label, if all labels are whole numbers from 0 or 1.
func indexBase(c *table.Columns) (base int64, ok bool) {
	base = 1
	for _, text := range slices.Concat(c.Spellings...) {
		i, whole := number.Whole(text)
		if base = min(base, i); !whole || i < 0 || i >= tensor.MaxSide {
			return 0, false
		}
	}
	return base, true
}

// almostIndices reports whether rising numbers count from 0 or 1 with a few left out.
func almostIndices(labels []string) bool {
	first, _ := number.Whole(labels[0])
	last, _ := number.Whole(labels[len(labels)-1])
	skipped := last - first + 1 - int64(len(labels))
	return (first == 0 || first == 1) && skipped > 0 && 5*skipped <= int64(len(labels)) && !slices.ContainsFunc(labels, fractional)
}

func fractional(text string) bool {
	v, ok := number.Plain(text)
	return ok && v != math.Trunc(v)
}

// stepped reports whether mode k is to be snapped to steps, and so may have another label in every row.
func (l *long) stepped(k int) bool {
	return slices.ContainsFunc(l.o.Stepped, func(word string) bool {
		return word == strconv.Itoa(k) || l.Header != nil && strings.EqualFold(word, l.Header[l.modes[k]])
	})
}

// smooth reports whether mode k holds numbers or dates, and has been named as ordered, or holds the points of a range.
func (l *long) smooth(k int, labels []string) bool {
	named := slices.Equal(l.o.Smooth, []string{"all"}) || slices.Contains(l.o.Smooth, strconv.Itoa(k)) ||
		l.Header != nil && slices.Contains(l.o.Smooth, l.Header[l.modes[k]])
	named = named || len(l.o.Outputs) > 0 || label.IntervalOf(labels) != "" || label.IntervalOf(label.Respell(labels, number.Comma)) != ""
	return named && !slices.ContainsFunc(labels, func(text string) bool { return !table.Typed(text) })
}
