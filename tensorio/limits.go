package tensorio

import (
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/entries"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/sorted"
)

// settleLimits moves the limits to where the sorted entries have gone, sorts them, and leaves at most one
// for each cell. Under a rule for repeats, a number outranks a limit, and of two limits the wider stays.
func (in *input) settleLimits(e *tensor.Entries, m *moves, rule string) error {
	limits := slices.DeleteFunc(e.Limits, func(l tensor.Limit) bool { return !entries.Move(l.Cell, m.to) })
	slices.SortStableFunc(limits, func(a, b tensor.Limit) int { return slices.Compare(a.Cell, b.Cell) })
	e.Limits = nil
	for _, l := range limits {
		i, found := sorted.Find(e.Cells, l.Cell)
		measured, last := found && !math.IsNaN(e.Values[i]), len(e.Limits)-1
		again := last >= 0 && slices.Equal(e.Limits[last].Cell, l.Cell)
		switch {
		case rule == "" && (measured || again && (e.Limits[last].Above != l.Above || e.Limits[last].Value != l.Value)):
			return fault.Ambiguous("cell %s has a limit, and another limit or a value too; pass `Duplicates` mean, sum or last to keep the value, or else the wider limit", label.CellName(e.Modes, l.Cell))
		case measured:
		case !again:
			e.Limits = append(e.Limits, l)
		case e.Limits[last].Above != l.Above, l.Above == (l.Value < e.Limits[last].Value):
			e.Limits[last] = l
		}
	}
	if len(e.Limits) > 0 {
		in.Tell("%d cells have only a limit, such as <10, and are gaps of which one side is known", len(e.Limits))
	}
	return nil
}
