package label

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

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
	if i := slices.Index(labels, Clean(list)); i >= 0 {
		return []int32{int32(i)}, nil
	}
	r := csv.NewReader(strings.NewReader(list))
	r.TrimLeadingSpace, r.LazyQuotes = true, true
	rows, err := r.ReadAll()
	if err != nil || len(rows) == 0 {
		return nil, fmt.Errorf("%s is no list of labels; write a,b or LO:HI", fault.Quote(list))
	}
	a := axis{labels, side, order}
	for _, item := range slices.Concat(rows...) {
		found := a.pick(Clean(item))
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
	labels []string
	side   int
	order  string
}

// pick reads one label or one range. A time of day has colons of its own, so
// each is tried as the one between the ends.
func (a axis) pick(item string) []int32 {
	if i := a.find(item); i >= 0 {
		return []int32{i}
	}
	for at := range len(item) {
		if item[at] == ':' {
			if found := a.between(Clean(item[:at]), Clean(item[at+1:])); found != nil {
				return found
			}
		}
	}
	return nil
}

func (a axis) find(text string) int32 {
	if len(a.labels) > 0 {
		return Match([]string{text}, a.labels, a.order)[0]
	}
	if i, ok := number.Whole(text); ok && i >= 0 && i < int64(a.side) {
		return int32(i)
	}
	return -1
}

// between returns the indices from one end to the other. Numbers and dates go
// by value, so that an end need not be a label, and words by their position.
func (a axis) between(from, to string) (found []int32) {
	place, locate := a.scale()
	low, high := math.Inf(-1), math.Inf(1)
	if from != "" {
		low, _ = locate(from)
	}
	if to != "" {
		_, high = locate(to)
	}
	if low > high { // The ends come in the order of a falling axis.
		_, high = locate(from)
		low, _ = locate(to)
	}
	for i := range a.side {
		if low <= place(i) && place(i) <= high {
			found = append(found, int32(i))
		}
	}
	return found
}

// scale returns the place of an index, and the stretch that an end covers, which
// is NaN if the text is no end.
func (a axis) scale() (place func(i int) float64, locate func(text string) (low, high float64)) {
	keys, order := numberKeys(a.labels, number.Point), ""
	for _, trial := range []string{DayFirst, MonthFirst} {
		if dates, err := settleDates(a.labels, a.order); keys == nil && dates != nil && err == nil && dateKeys(a.labels, cmp.Or(a.order, trial)) != nil {
			keys, order = dates, cmp.Or(a.order, trial)
		}
	}
	place = func(i int) float64 {
		if keys == nil {
			return float64(i)
		}
		return keys[i].value
	}
	return place, func(text string) (float64, float64) {
		if t, ok := Date(text, order); ok && order != "" {
			if strings.Contains(text, ":") {
				return float64(t.Unix()), float64(t.Unix())
			}
			return float64(t.Unix()), float64(t.Add(24*time.Hour - time.Second).Unix()) // the whole day
		}
		if i := a.find(text); i >= 0 {
			return place(int(i)), place(int(i))
		}
		if v, ok := number.Plain(text); ok && order == "" && (keys != nil || len(a.labels) == 0) {
			return v, v
		}
		return math.NaN(), math.NaN()
	}
}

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
			item = `"` + strings.ReplaceAll(item, `"`, `""`) + `"`
		}
		items, indices = append(items, item), indices[n:]
	}
	return strings.Join(items, ",")
}
