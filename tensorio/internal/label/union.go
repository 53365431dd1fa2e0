package label

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/date"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// List is the labels that one file or scan has for a mode.
type List struct {
	Source string
	Labels []string
}

func round(v, step float64) float64 {
	if rounded := math.Round(v/step) * step; !math.IsInf(rounded, 0) && !math.IsNaN(rounded) {
		v, _ = strconv.ParseFloat(strconv.FormatFloat(rounded, 'g', 15, 64), 64) // 3 × 0.1 is 0.3.
	}
	return v + 0 // not −0
}

// Round returns labels that are all numbers as multiples of step. Dates, words,
// and all at step 0, stay as they are.
func Round(labels []string, step float64) []string {
	values := number.All(labels)
	if step == 0 || values == nil || date.Compact(labels) {
		return labels
	}
	rounded := make([]string, len(labels))
	for i, v := range values {
		rounded[i] = number.Format(round(v, step))
	}
	return rounded
}

// Union returns the labels that any list has, rounded to step, and where each
// list's are among them. They keep the order of the first list; if the others
// add numbers or dates, those take their places in between.
func Union(lists []List, step float64, order string, notes *fault.Notes) (labels []string, places [][]int32, err error) {
	if err := checkDrift(lists, step, notes); err != nil {
		return nil, nil, err
	}
	firstCount := 0
	for j, list := range lists {
		own := Round(list.Labels, step)
		place, err := Match(own, labels, order)
		if err != nil {
			return nil, nil, err
		}
		added := map[string]int32{}
		for w, text := range own {
			if _, seen := added[text]; place[w] < 0 && !seen {
				added[text], labels = int32(len(labels)), append(labels, text)
			}
			if place[w] < 0 {
				place[w] = added[text]
			}
		}
		if places = append(places, place); j == 0 {
			firstCount = len(labels)
		}
	}
	if short := slices.IndexFunc(lists, func(list List) bool { return len(list.Labels) < len(labels) }); short >= 0 {
		notes.Warn("axes-differ", "the axes differ, so all %d labels were taken, with gaps where one is lacking; %s has %d of them", len(labels), lists[short].Source, len(lists[short].Labels))
	}
	if len(labels) == firstCount {
		return labels, places, nil
	}
	s, err := Sort(labels, number.Point, order)
	if err != nil {
		return nil, nil, err
	}
	if s.Kind != Words {
		if labels = s.Labels; firstCount > 1 && s.Index[0] > s.Index[1] {
			slices.Reverse(labels)
			for i, at := range s.Index {
				s.Index[i] = int32(len(labels)-1) - at
			}
		}
		for _, place := range places {
			for w, i := range place {
				place[w] = s.Index[i]
			}
		}
	}
	return labels, places, nil
}

// Overlap reports whether two lists share a label, or nearly do.
func Overlap(a, b []string) bool {
	pairs, _ := drifting([]List{{Labels: a}, {Labels: b}})
	found, unsettled := Match(a, b, "")
	return len(pairs) > 0 || unsettled != nil || slices.Max(found) >= 0
}

// A point is a number on an axis.
type point struct {
	value, room float64 // room is the distance to its nearest neighbour in any list that has it
	source      string
}

// drifting returns the pairs of numbers from different lists that lie far closer
// together than those of either list do, and the least step of any list.
func drifting(lists []List) (pairs [][2]point, finest float64) {
	const closer = 5
	points, finest := map[float64]point{}, math.Inf(1)
	for _, list := range lists {
		values := number.All(list.Labels)
		slices.Sort(values)
		for i, v := range values {
			p, seen := points[v]
			if !seen {
				p = point{v, math.Inf(1), list.Source}
			}
			for _, other := range values[max(i-1, 0):min(i+2, len(values))] {
				if other != v {
					p.room = min(p.room, math.Abs(other-v))
				}
			}
			points[v], finest = p, min(finest, p.room)
		}
	}
	all := slices.SortedFunc(maps.Values(points), func(a, b point) int { return cmp.Compare(a.value, b.value) })
	for i := 1; i < len(all); i++ {
		a, b := all[i-1], all[i]
		if room := min(a.room, b.room); !math.IsInf(room, 0) && closer*(b.value-a.value) < room && !sameNumber(a.value, b.value) {
			pairs = append(pairs, [2]point{a, b})
		}
	}
	return pairs, finest
}

// sameNumber reports whether Match takes one number for the other, as rounded by a spreadsheet.
func sameNumber(a, b float64) bool {
	return b-a <= min(number.Rounding(number.Format(a), a), number.Rounding(number.Format(b), b))
}

// checkDrift refuses labels that are probably meant to be the same, and names
// the finest step that joins them. Under a given step it only warns.
func checkDrift(lists []List, step float64, notes *fault.Notes) error {
	pairs, finest := drifting(lists)
	parted := func(step float64) int {
		return slices.IndexFunc(pairs, func(p [2]point) bool { return step == 0 || round(p[0].value, step) != round(p[1].value, step) })
	}
	at := parted(step)
	if at < 0 {
		return nil
	}
	a, b := pairs[at][0], pairs[at][1]
	doubt := "the labels " + number.Format(a.value) + " of " + a.source + " and " + number.Format(b.value) + " of " + b.source + " are nearly the same"
	if step != 0 {
		notes.Warn("labels-alike", "%s, but `Round` %v keeps them apart", doubt, step)
		return nil
	}
	least := math.Floor(math.Log10(b.value - a.value))
	for power := least; math.Pow(10, power) <= finest; power++ {
		for _, digit := range []float64{1, 2, 2.5, 5} {
			if step := round(digit*math.Pow(10, power), math.Pow(10, power-1)); step <= finest && parted(step) < 0 {
				return fault.Ambiguous("%s; pass `Round` %v to match such labels, or a far finer step to keep them apart", doubt, step)
			}
		}
	}
	return fault.Ambiguous("%s, and no step matches all such labels; correct them, or pass `Round` %v to keep them apart", doubt, math.Pow(10, least-1))
}

// Affixes returns the start and the end that all labels share.
func Affixes(labels []string) (before, after string) {
	before, after = labels[0], labels[0]
	for _, text := range labels {
		for !strings.HasPrefix(text, before) {
			before = before[:len(before)-1]
		}
		for !strings.HasSuffix(text, after) {
			after = after[1:]
		}
	}
	return strings.ToValidUTF8(before, ""), strings.ToValidUTF8(after, "")
}

// Bare returns the numbers of labels that differ only in a number, such as
// EX_250 and EX_260, and other labels as they are.
func Bare(labels []string) []string {
	const numeral = "0123456789."
	if len(labels) < 2 {
		return labels
	}
	before, after := Affixes(labels)
	before, after = strings.TrimRight(before, numeral), strings.TrimLeft(after, numeral)
	bare := make([]string, len(labels))
	for i, text := range labels {
		bare[i] = strings.TrimSuffix(strings.TrimPrefix(text, before), after)
	}
	if !number.Monotonic(number.All(bare)) {
		return labels
	}
	return bare
}
