package axis

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"time"

	"github.com/tensordeli/tensordeli/internal/base/date"
	"github.com/tensordeli/tensordeli/internal/base/memory"
)

// Next returns the n labels that follow some, at their median distance and in their form. Order is as for [New].
func Next(labels []string, n int, order string) ([]string, error) {
	if err := memory.Check(labelBytes * float64(n)); err != nil {
		return nil, err
	}
	a, err := New(labels, order)
	if errors.Is(err, ErrText) {
		return nextWords(labels, n)
	} else if err != nil {
		return nil, err
	}
	step := a.median()
	if step == (Step{}) {
		return nil, errors.New("one label does not show how long a step is; give two or more")
	}
	if a.numbers != nil {
		return a.nextNumbers(step, n)
	}
	if !slices.IsSortedFunc(a.times.Stamps, byInstant) {
		return nil, fmt.Errorf("its times do not rise; put them in order, as `Step` does with a step such as %v", step)
	}
	stamps, s := make([]date.Stamp, n), a.times.Stamps[len(labels)-1]
	inMonth, _ := a.inMonth()
	weekdays := a.weekdays(step)
	for j := range stamps {
		if s.From = s.From.Add(step.duration); step.months > 0 {
			s.From = inMonth(month(s.From) + step.months)
		}
		for weekdays && weekend(s.From) {
			s.From = s.From.Add(day)
		}
		stamps[j] = s
	}
	next, _, err := a.times.Write(stamps, labels)
	return next, err
}

func (a *Axis) nextNumbers(step Step, n int) (next []string, err error) {
	last, sign := a.numbers[len(a.numbers)-1], 1.0
	if last == slices.Min(a.numbers) {
		sign = -1
	} else if last != slices.Max(a.numbers) {
		return nil, fmt.Errorf("its last label is neither its least nor its greatest; put them in order, as `Step` does with a step such as %v", step)
	}
	for j := range n {
		next = append(next, a.spell(last+sign*float64(j+1)*step.number, step))
	}
	if _, err := New(slices.Concat(a.labels, next), ""); err != nil {
		return nil, fmt.Errorf("steps of %v are lost in the digits of labels such as %s; count them from the first", step, a.labels[0])
	}
	return next, nil
}

var counted = regexp.MustCompile(`^(\D*)(\d+)(\D*)$`)

// nextWords continues the names of months up to December, and labels that differ only in a count, such as "week 7".
func nextWords(labels []string, n int) (next []string, err error) {
	last := labels[len(labels)-1]
	if m := date.Month(last); m > 0 && m+n <= 12 && !slices.ContainsFunc(labels, func(text string) bool { return date.Month(text) == 0 || date.Month(text) > m }) {
		short := !slices.ContainsFunc(labels, func(text string) bool { return len(text) > len("Sept") })
		for j := range n {
			if next = append(next, time.Month(m+j+1).String()); short {
				next[j] = next[j][:len("Jan")]
			}
		}
		return next, nil
	}
	counts, like := make([]string, len(labels)), counted.FindStringSubmatch(last)
	for i, text := range labels {
		parts := counted.FindStringSubmatch(text)
		if parts == nil || like == nil || parts[1] != like[1] || parts[3] != like[3] {
			return nil, fmt.Errorf("nothing says what follows the label %.60q; label the mode with numbers, or with dates and their years", last)
		}
		counts[i] = parts[2]
	}
	if _, err := New(counts, ""); err != nil {
		return nil, err
	}
	next, err = Next(counts, n, "")
	for j, count := range next {
		next[j] = like[1] + count + like[3]
	}
	return next, err
}
