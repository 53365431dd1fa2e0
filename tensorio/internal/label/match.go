package label

import (
	"cmp"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/date"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// Match returns the index in known of each wanted label, or −1. A label
// matches its own spelling, or else another spelling of its number or date.
// Order is that of the wanted dates, if it is known. An error says why some
// dates could not be matched; the other matches are returned with it.
func Match(wanted, known []string, order string) ([]int32, error) {
	found := matchSpellings(wanted, known)
	if order == "" && !slices.Contains(found, -1) {
		return found, nil
	}
	return found, matchDates(found, wanted, newCalendar(known, order))
}

// matchSpellings is Match for words and numbers.
func matchSpellings(wanted, known []string) []int32 {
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
	if keys := numberKeys(known, number.Point); keys != nil && slices.Contains(found, -1) {
		matchNumbers(found, wanted, keys)
	}
	return found
}

// matchDates overrules a match by spelling, since the two sides may differ in their order.
func matchDates(found []int32, wanted []string, c *calendar) error {
	if c == nil {
		return nil
	}
	var texts []string
	var places []int
	for w, text := range wanted {
		if text = Clean(text); date.Is(text) || date.IsClock(text) {
			texts, places = append(texts, text), append(places, w)
		}
	}
	matched, err := c.resolve(texts, match)
	for j, i := range matched {
		found[places[j]] = i
	}
	return err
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
