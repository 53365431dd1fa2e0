package label

import (
	"encoding/csv"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/date"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// At returns label i, or the index itself if there are no labels.
func At(labels []string, i int32) string {
	if len(labels) == 0 {
		return strconv.Itoa(int(i))
	}
	return labels[i]
}

// Pick returns the indices that a list of labels and ranges names, such as
// `a,"b, c",250:300`. The side indices of a mode without labels stand for them.
func Pick(list string, labels []string, side int, order string) (indices []int32, err error) {
	a := axis{labels: labels, side: side, calendar: newCalendar(labels, order)}
	if a.calendar == nil || date.Compact(labels) {
		a.numbers = numberKeys(labels, number.Point)
	}
	if whole := Clean(list); slices.Contains(labels, whole) || date.Is(whole) { // Its commas are its own.
		list = quoted(whole)
	}
	r := csv.NewReader(strings.NewReader(list))
	r.TrimLeadingSpace, r.LazyQuotes = true, true
	rows, err := r.ReadAll()
	if err != nil || len(rows) == 0 {
		return nil, fmt.Errorf("%s is no list of labels; write a,b or LO:HI", fault.Quote(list))
	}
	for _, item := range slices.Concat(rows...) {
		found, err := a.pick(Clean(item))
		if err != nil {
			return nil, err
		}
		if len(found) == 0 && len(labels) == 0 {
			return nil, fmt.Errorf("%s names no index; the mode has no labels, and its indices run from 0 to %d", fault.Quote(item), side-1)
		}
		if len(found) == 0 {
			return nil, fmt.Errorf("%s names no label; there are %s, and the last is %s", fault.Quote(item), fault.Some(labels), fault.Quote(labels[side-1]))
		}
		indices = append(indices, found...)
	}
	return indices, nil
}

type axis struct {
	labels   []string
	side     int
	numbers  []key     // nil unless the labels are numbers
	calendar *calendar // nil unless they are dates
}

// pick reads one label, one period or one range. A time of day has colons of its
// own, so each is tried as the one between the ends.
func (a axis) pick(item string) ([]int32, error) {
	if a.calendar != nil && item != "" {
		if found, err := a.calendar.between(item, item); found != nil || err != nil {
			return found, err
		}
	}
	if i := a.find(item); i >= 0 {
		return []int32{i}, nil
	}
	for at := range len(item) {
		if item[at] != ':' {
			continue
		}
		from, to := Clean(item[:at]), Clean(item[at+1:])
		if a.calendar != nil {
			if found, err := a.calendar.between(from, to); found != nil || err != nil {
				return found, err
			}
		}
		if found := a.between(from, to); found != nil {
			return found, nil
		}
	}
	return nil, nil
}

func (a axis) find(text string) int32 {
	if len(a.labels) > 0 {
		return matchSpellings([]string{text}, a.labels)[0]
	}
	if i, ok := number.Whole(text); ok && i >= 0 && i < int64(a.side) {
		return int32(i)
	}
	return -1
}

// between returns the indices from one end to the other. Numbers go
// by value, so that an end need not be a label, and words by their position.
func (a axis) between(from, to string) (found []int32) {
	low, high := a.locate(from, math.Inf(-1)), a.locate(to, math.Inf(1))
	if low > high { // The ends come in the order of a falling axis.
		low, high = high, low
	}
	for i := range a.side {
		if low <= a.place(i) && a.place(i) <= high {
			found = append(found, int32(i))
		}
	}
	return found
}

func (a axis) place(i int) float64 {
	if a.numbers == nil {
		return float64(i)
	}
	return a.numbers[i].value
}

// locate returns the place of an end, which is NaN if the text is none.
func (a axis) locate(text string, open float64) float64 {
	if text == "" {
		return open
	}
	if i := a.find(text); i >= 0 {
		return a.place(int(i))
	}
	if v, ok := number.Plain(text); ok && (a.numbers != nil || len(a.labels) == 0) && (a.calendar == nil || len(text) == len(a.labels[0])) {
		return v
	}
	return math.NaN()
}

func quoted(text string) string { return `"` + strings.ReplaceAll(text, `"`, `""`) + `"` }

// Spell returns the list for which Pick gives these rising indices.
func Spell(indices []int32, labels []string) string {
	ranges := len(labels) == 0 || number.Monotonic(number.All(labels))
	var items []string
	for len(indices) > 0 {
		item, n := At(labels, indices[0]), 1
		for ranges && n < len(indices) && indices[n] == indices[n-1]+1 {
			n++
		}
		if n > 1 {
			item += ":" + At(labels, indices[n-1])
		} else if strings.ContainsAny(item, `,"`) {
			item = quoted(item)
		}
		items, indices = append(items, item), indices[n:]
	}
	return strings.Join(items, ",")
}
