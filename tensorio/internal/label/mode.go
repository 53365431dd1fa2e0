package label

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// ModeName returns mode k as a message names it.
func ModeName(mode tensor.Mode, k int) string {
	if mode.Name == "" {
		return "mode " + strconv.Itoa(k)
	}
	return fmt.Sprintf("mode %d (%s)", k, fault.Quote(mode.Name))
}

// SetMode sets one mode of a list that may still be empty.
func SetMode(modes *[]tensor.Mode, order, k int, mode tensor.Mode) {
	if len(*modes) == 0 && !Described(mode) {
		return
	}
	if len(*modes) == 0 {
		*modes = make([]tensor.Mode, order)
	}
	(*modes)[k] = mode
}

// PairNames gives each mode the position of its name, and deals the positions
// that are left to the other modes in order.
func PairNames(names []string, modes []tensor.Mode) []int {
	from, taken := make([]int, len(names)), make([]bool, len(names))
	for k := range from {
		from[k] = -1
		for j, name := range names {
			if name != "" && !taken[j] && from[k] < 0 && strings.EqualFold(name, given.At(modes, k).Name) {
				from[k], taken[j] = j, true
			}
		}
	}
	for k := range from {
		if from[k] < 0 {
			from[k] = slices.Index(taken, false)
			taken[from[k]] = true
		}
	}
	return from
}

// Unknown returns the error for a label that a mode lacks.
func Unknown(text string, mode tensor.Mode, side int) error {
	if len(mode.Labels) == 0 {
		return fmt.Errorf("%s is out of range: the mode has no labels, and its indices run from 0 to %d", fault.Quote(text), side-1)
	}
	return fmt.Errorf("the label %s is not among %s", fault.Quote(text), fault.Some(mode.Labels))
}

// Described reports whether a mode has a name or labels.
func Described(mode tensor.Mode) bool { return mode.Name != "" || len(mode.Labels) > 0 }

// Renamed returns mode k under another name.
func Renamed(modes []tensor.Mode, k int, name string) tensor.Mode {
	mode := given.At(modes, k)
	mode.Name = name
	return mode
}

// Cleaned returns a [Clean] copy of each text.
func Cleaned(texts []string) []string {
	labels := make([]string, len(texts))
	for i, text := range texts {
		labels[i] = Clean(text)
	}
	return labels
}

// CheckDistinct refuses a label that is empty or comes twice.
func CheckDistinct(labels []string) error {
	seen := make(map[string]int, len(labels))
	for i, text := range labels {
		if strings.TrimSpace(text) == "" {
			return errors.New("a label is empty; give each index one of its own")
		}
		if first, found := seen[text]; found {
			return fmt.Errorf("indices %d and %d have the same label %s; give each one of its own", first, i, fault.Quote(text))
		}
		seen[text] = i
	}
	return nil
}

// CellName returns a cell as in "(Adelaide, 1998 Q1, 3)".
func CellName(modes []tensor.Mode, cell []int32) string {
	parts := make([]string, len(cell))
	for k, i := range cell {
		parts[k] = strconv.Itoa(int(i))
		if labels := given.At(modes, k).Labels; len(labels) > 0 {
			parts[k] = strings.ReplaceAll(fault.Quote(labels[i]), `"`, "")
		}
	}
	return "(" + strings.Join(parts, ", ") + ")"
}

// Search is [Match] for the labels of a mode, which are its indices if it has none.
func Search(wanted []string, mode tensor.Mode, side int, order string) ([]int32, error) {
	if len(mode.Labels) > 0 {
		return Match(wanted, mode.Labels, order)
	}
	found := make([]int32, len(wanted))
	for w, text := range wanted {
		found[w] = -1
		if i, ok := number.Whole(text); ok && i >= 0 && i < int64(side) {
			found[w] = int32(i)
		}
	}
	return found, nil
}

// Locate is [Search] for labels that must all be there.
func Locate(wanted []string, mode tensor.Mode, side int, order string) ([]int32, error) {
	to, err := Search(wanted, mode, side, order)
	if w := slices.Index(to, -1); w >= 0 && err == nil {
		err = Unknown(wanted[w], mode, side)
	}
	return to, err
}
