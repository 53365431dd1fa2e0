package label

import (
	"cmp"
	"slices"

	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// Match returns the index in known of each wanted label, or −1. A label
// matches its own spelling, or else another spelling of its number or date.
// Order is that of day and month in the wanted labels, if it is known.
func Match(wanted, known []string, order string) []int32 {
	exact := make(map[string]int32, len(known))
	for i, text := range slices.Backward(known) {
		exact[Clean(text)] = int32(i)
	}
	found := make([]int32, len(wanted))
	for w, text := range wanted {
		i, ok := exact[Clean(text)]
		if found[w] = i; !ok {
			found[w] = -1
		}
	}
	if !slices.Contains(found, -1) {
		return found
	}
	if keys := numberKeys(known, number.Point); keys != nil {
		matchNumbers(found, wanted, keys)
	} else {
		matchDates(found, wanted, known, order)
	}
	return found
}

// matchNumbers also allows for a spreadsheet's rounding: a label of six digits
// or more matches the one known number that rounds to it.
func matchNumbers(found []int32, wanted []string, known []key) {
	order := make([]int32, len(known))
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortFunc(order, func(a, b int32) int { return cmp.Compare(known[a].value, known[b].value) })
	for w, text := range wanted {
		v, ok := number.Plain(text)
		if found[w] >= 0 || !ok {
			continue
		}
		for _, slack := range []float64{0, number.Rounding(text, v)} {
			at, _ := slices.BinarySearchFunc(order, v-slack, func(i int32, low float64) int { return cmp.Compare(known[i].value, low) })
			near := func(at int) bool { return at < len(order) && known[order[at]].value <= v+slack }
			if near(at) && !near(at+1) && known[order[at]].text == "" {
				found[w] = order[at]
				break
			}
		}
	}
}

// matchDates tries both orders of day and month on both sides. Among the
// readings that match the most labels, it keeps the matches that all agree on.
func matchDates(found []int32, wanted, known []string, order string) {
	var best []int32
	most := 0
	for _, knownOrder := range []string{DayFirst, MonthFirst} {
		index := map[key]int32{}
		for i, k := range dateKeys(known, knownOrder) {
			index[k] = int32(i)
		}
		for _, wantedOrder := range []string{DayFirst, MonthFirst} {
			trial, count := slices.Repeat([]int32{-1}, len(wanted)), 0
			for w, k := range dateKeys(wanted, cmp.Or(order, wantedOrder)) {
				if i, ok := index[k]; ok {
					trial[w] = i
					count++
				}
			}
			if count > most {
				best, most = trial, count
			}
			for w := range best {
				if count == most && best[w] != trial[w] {
					best[w] = -1
				}
			}
		}
	}
	for w, i := range best {
		if found[w] < 0 {
			found[w] = i
		}
	}
}
