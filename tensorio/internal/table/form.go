package table

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/entries"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// A Form says where the cells of a tensor lie in a text. A cell is the indices
// of a row in the first modes, and then those of a column in the others, if any.
type Form struct {
	dialect
	width   int
	lines   []int32      // of the rows of data
	down    tensor.Cells // for each of those
	keys    []int        // the column with the labels of each first mode, unless there are none
	columns []int        // of values
	across  tensor.Cells // for each of those
	headers []int        // the line with the labels of each other mode, unless there are none

	gaps []bool // for each field of a value
	mark number.Mark
	base int // of indices
	// own holds for each mode the labels that the text has, and to what became of its indices.
	own     []tensor.Mode
	to      [][]int32
	snapped []bool
}

// Form returns that of a table whose rows are at these lines and cells. Order exceeds the
// number of the modes' columns if those of the values make one more. [Form.Describe] completes it.
func (t *Table) Form(cells tensor.Cells, lines []int32, modes, values []int, order int) *Form {
	f := &Form{dialect: t.dialect, width: t.Width, lines: lines, down: cells, keys: modes, columns: values}
	if f.across.Order = order - len(modes); f.across.Order > 0 {
		for j := range values {
			f.across.Index = append(f.across.Index, int32(j))
		}
	}
	if f.across.Order > 0 && t.Header != nil {
		f.headers = []int{t.Sample[0].Line}
	}
	return f
}

// Describe notes what was read: a value for each field, the modes, the decimal mark, and the number from which indices count.
func (f *Form) Describe(e *tensor.Entries, mark number.Mark, base int) {
	f.own, f.mark, f.base, f.gaps = slices.Clone(e.Modes), mark, base, make([]bool, e.Len())
	for i, v := range e.Values {
		f.gaps[i] = math.IsNaN(v)
	}
}

// Keep returns a form that no change to the entries reaches.
func (f *Form) Keep() *Form {
	if f == nil {
		return nil
	}
	own := *f
	own.down.Index = slices.Clone(f.down.Index)
	return &own
}

// Move gives the rows and columns their new indices, as [entries.Move] does. One with −1 has no cells any more.
func (f *Form) Move(to [][]int32, snapped []bool) {
	f.to, f.snapped = to, snapped
	for i := range f.lines {
		entries.Move(f.down.At(i), to)
	}
	for j := range f.columns {
		entries.Move(f.column(j), to[f.down.Order:])
	}
}

// column returns the indices of a column of values, which may be none.
func (f *Form) column(j int) []int32 { return f.across.Index[j*f.across.Order:][:f.across.Order] }

// labels returns the text of each index of mode k for a new row or column: as the table spells it, if it has it.
func (f *Form) labels(k int, mode tensor.Mode, side int) []string {
	labels, own := make([]string, side), given.At(f.own, k).Labels
	for i := range labels {
		if labels[i] = strconv.Itoa(i + f.base); len(mode.Labels) > 0 {
			labels[i] = mode.Labels[i]
		}
	}
	switch {
	case f.snapped[k]:
	case f.to[k] == nil:
		copy(labels, own)
	default:
		for i, place := range f.to[k] {
			if place >= 0 && own != nil {
				labels[place] = own[i]
			} else if place >= 0 {
				labels[place] = strconv.Itoa(i + f.base)
			}
		}
	}
	if f.mark == number.Comma && number.All(labels) != nil {
		for i, text := range labels {
			labels[i] = strings.Replace(text, ".", ",", 1)
		}
	}
	return labels
}
