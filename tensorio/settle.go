package tensorio

import (
	"fmt"
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/date"
	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/sorted"
)

// settle does what is the same for every format.
func (in *input) settle(d *Data, o *Options) error {
	in.warnUnused(d.Format, o)
	if err := in.describe(d, o); err != nil {
		return err
	}
	p, err := in.part(d, o)
	if err != nil {
		return err
	}
	p.blank(d.Entries, &in.Notes)
	if i := slices.IndexFunc(d.Values, isInf); i >= 0 {
		return in.at(i, infinite(d.Modes, d.Cells.At(i), d.Values[i]))
	}
	if before := d.Cells; sorted.Entries(d.Entries) {
		if err := in.merge(d.Entries, before, o.Duplicates); err != nil {
			return err
		}
	}
	if d.Format != Plan && d.Format != Journal {
		retain(d.Entries, func(i int) bool { return !math.IsNaN(d.Values[i]) })
	}
	if !o.mask {
		in.warnMarkers(d.Entries, p)
	}
	p.crop(d, &in.Notes)
	return nil
}

func (in *input) warnUnused(f Format, o *Options) {
	tabular := f == Table || f == Plan || f == Matrix
	for _, option := range []struct {
		flag   string
		unused bool
	}{
		{"`Var`", o.Var != "" && f != NPZ && f != MAT},
		{"`Sheet`", o.Sheet != "" && !in.workbook && f != Folder},
		{"`Files`", o.Files != "" && f != Folder},
		{"`Value`", o.Value != "" && !tabular},
		{"`IndexBase`", o.IndexBase != nil && !o.mask && !tabular && f != TNS && f != Sptensor && f != MatrixMarket},
	} {
		if option.unused {
			in.Warn("setting-unused", "%s has no effect on this format (%s)", option.flag, f)
		}
	}
}

func isInf(v float64) bool { return math.IsInf(v, 0) }

func infinite(modes []tensor.Mode, cell []int32, v float64) error {
	return fmt.Errorf("cell %s is infinite (%v); correct it, or pass `Missing` %v to make it a gap", cellName(modes, cell), v, v)
}

// at puts the line of entry i to an error, if the format has lines.
func (in *input) at(i int, err error) error {
	if in.lineOf == nil {
		return err
	}
	return &fault.Located{Line: in.lineOf(i), Err: err}
}

// cellName returns a cell as in "(Adelaide, 1998 Q1, 3)".
func cellName(modes []tensor.Mode, cell []int32) string {
	parts := make([]string, len(cell))
	for k, i := range cell {
		parts[k] = strconv.Itoa(int(i))
		if labels := given.At(modes, k).Labels; len(labels) > 0 {
			parts[k] = strings.ReplaceAll(fault.Quote(labels[i]), `"`, "")
		}
	}
	return "(" + strings.Join(parts, ", ") + ")"
}

// retain drops, in place, the entries that fail keep. It calls keep once for
// each, in order, while that entry and the later ones are still in place.
func retain(e *tensor.Entries, keep func(i int) bool) {
	n := 0
	for i := range e.Values {
		if !keep(i) {
			continue
		}
		if n != i {
			copy(e.Cells.At(n), e.Cells.At(i))
			e.Values[n] = e.Values[i]
		}
		n++
	}
	e.Cells, e.Values = e.Cells.Slice(0, n), e.Values[:n]
}

// runs yields the start and end of each stretch of sorted entries that share a cell.
func runs(cells tensor.Cells) iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		for start, end := 0, 1; start < cells.Len(); start, end = end, end+1 {
			for end < cells.Len() && slices.Equal(cells.At(start), cells.At(end)) {
				end++
			}
			if !yield(start, end) {
				return
			}
		}
	}
}

// merge leaves one entry for each cell of the sorted entries e. Before holds
// their cells in the order of the file.
func (in *input) merge(e *tensor.Entries, before tensor.Cells, rule string) error {
	for start, end := range runs(e.Cells) {
		if a, b := conflict(e.Values[start:end]); rule == "" && b >= 0 {
			cell := e.Cells.At(start)
			return in.repeated(e.Modes, cell, occurrence(before, cell, a), occurrence(before, cell, b))
		}
	}
	n, merged := 0, 0
	for start, end := range runs(e.Cells) {
		value, count := combine(e.Values[start:end], rule)
		if math.IsInf(value, 0) {
			return fmt.Errorf("the sum over the repeats of cell %s is too large for a float", cellName(e.Modes, e.Cells.At(start)))
		}
		copy(e.Cells.At(n), e.Cells.At(start))
		if e.Values[n], n = value, n+1; count > 1 {
			merged++
		}
	}
	e.Cells, e.Values = e.Cells.Slice(0, n), e.Values[:n]
	switch {
	case merged > 0 && rule == "":
		in.Warn("cells-repeated", "%d cells are listed more than once with the same value and were counted once; pass `Duplicates` sum to add them, or `Duplicates` last to confirm", merged)
	case merged > 0:
		in.Tell("%d repeated cells were merged by `Duplicates` %s", merged, rule)
	}
	return nil
}

// occurrence returns the position of cell among cells, after skipping it so often.
func occurrence(cells tensor.Cells, cell []int32, skip int) (i int) {
	for ; ; i++ {
		if slices.Equal(cells.At(i), cell) {
			if skip--; skip < 0 {
				return i
			}
		}
	}
}

// conflict returns the positions of the first two known values that differ;
// b is −1 if there are none.
func conflict(values []float64) (a, b int) {
	a = slices.IndexFunc(values, func(v float64) bool { return !math.IsNaN(v) })
	return a, slices.IndexFunc(values, func(v float64) bool { return !math.IsNaN(v) && v != values[a] })
}

// combine merges the known ones among values, which it overwrites, and counts them.
func combine(values []float64, rule string) (value float64, count int) {
	known := slices.DeleteFunc(values, math.IsNaN)
	if len(known) == 0 {
		return math.NaN(), 0
	}
	if len(known) == 1 || rule != "mean" && rule != "sum" {
		return known[len(known)-1], len(known)
	}
	slices.Sort(known) // The order of the rows must not reach the last bit.
	for _, v := range known {
		value += v
	}
	if rule == "mean" {
		value /= float64(len(known))
	}
	return value, len(known)
}

func (in *input) repeated(modes []tensor.Mode, cell []int32, first, second int) error {
	remedy := "pass `Duplicates` mean, sum or last to merge them"
	for k, i := range cell {
		if r := date.Parse([]string{label.At(given.At(modes, k).Labels, i)}).Read("", 0); slices.ContainsFunc(r, func(r date.Reading) bool { return r.Stamps[0].MayRepeat() }) {
			remedy = "if this hour repeats because the clocks go back, write the times with their zone or in UTC; or " + remedy
			break
		}
	}
	if in.lineOf == nil {
		return fault.Ambiguous("cell %s is listed again, with another value; %s", cellName(modes, cell), remedy)
	}
	return in.at(second, fault.Ambiguous("cell %s is also on line %d, with another value; %s", cellName(modes, cell), in.lineOf(first), remedy))
}
