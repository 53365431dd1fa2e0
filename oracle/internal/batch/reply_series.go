package batch

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// hopelessLines is how many series of the wrong length end a command that has
// printed no right one. Its further solves would be paid for and lost too.
const hopelessLines = 3

// takeSeries takes in a line that should hold a series.
//
// A line of the wrong length fails the batch, but only at its end: it shifts no
// other line, and the command's other solves are worth having.
func (r *Reply) takeSeries(words []string) error {
	solve, n := r.opening(words)
	r.count++
	if len(words) > n && r.count == r.misfits+1 && r.fits(words[n:]) {
		r.expectNames(solve)
	}
	at, named := r.count-1, len(r.waiting[solve]) > 0
	if named {
		at, words = r.waiting[solve][0], words[n:]
	} else if r.waiting != nil {
		return fmt.Errorf("printed %.80q on line %d, which is not an unanswered solve followed by its values", strings.Join(words, " "), r.count)
	} else if !r.fits(words) && slices.Contains(r.lines, solve) && r.count == r.misfits+1 {
		return r.misfit(fmt.Errorf("printed %.80q on line %d: %d numbers, where a solve takes %d values, with or without the %d words that it was given before them; %s",
			strings.Join(words, " "), r.count, len(words), r.Length, n, seriesHint))
	}
	values := make([]float64, len(words))
	for i, word := range words {
		var err error
		if values[i], err = r.value(word, at); err != nil {
			return err
		}
	}
	values, ok := r.Whole(values)
	if !ok {
		return r.misfit(fmt.Errorf("printed %d values on line %d, for solve (%s), but the series has %d; %s", len(values), r.count, r.lines[at], r.Length, seriesHint))
	}
	if named {
		r.waiting[solve] = r.waiting[solve][1:]
	}
	r.at, r.values = append(r.at, at), append(r.values, values...)
	return nil
}

const seriesHint = "print all values of a solve on one line, with spaces between them, or a single nan"

// fits reports whether words are as many as a series has, or a single nan.
func (r *Reply) fits(words []string) bool {
	return len(words) == r.Length || len(words) == 1 && r.noValue(words[0])
}

// misfit notes a line of the wrong length, and returns an error if reading on is in vain.
func (r *Reply) misfit(err error) error {
	r.firstMisfit = cmp.Or(r.firstMisfit, err)
	if r.misfits++; r.misfits == hopelessLines && r.count == r.misfits {
		return r.firstMisfit
	}
	return nil
}
