package tensorio

import (
	"fmt"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/date"
	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/entries"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/sorted"
)

// settle does what is the same for every format.
func (in *input) settle(d *infile.Tensor, o *Options) (*beside, error) {
	in.warnUnused(Format(d.Format), o)
	if err := in.describe(d, o); err != nil {
		return nil, err
	}
	p, err := in.part(d, o)
	if err != nil {
		return nil, err
	}
	p.Blank(d.Entries, &in.Notes)
	if i := slices.IndexFunc(d.Values, isInf); i >= 0 {
		return nil, in.at(i, infinite(d.Modes, d.Cells.At(i), d.Values[i]))
	}
	b, err := in.readBeside(d, o)
	if err != nil {
		return nil, err
	}
	if err := in.merge(d.Entries, o.Duplicates, func(cell []int32, before tensor.Cells, first, second int) error {
		return in.repeated(d.Modes, cell, occurrence(before, cell, first), occurrence(before, cell, second))
	}); err != nil {
		return nil, err
	}
	if d.Format != infile.Plan && d.Format != infile.Journal && (d.Format != infile.Table || !o.Failed) {
		entries.Retain(d.Entries, func(i int) bool { return !math.IsNaN(d.Values[i]) })
	}
	if !o.mask {
		p.WarnMarkers(d.Entries, &in.Notes)
	}
	whole := d.Modes
	p.Crop(d, &in.Notes)
	m := &moves{to: p.Places(), snapped: make([]bool, len(d.Shape))}
	if err := in.step(d, o, m); err != nil {
		return nil, err
	}
	in.warnAbsent(d, whole, o, m)
	if err := in.settleLimits(d.Entries, m, o.Duplicates); err != nil {
		return nil, err
	}
	return b, b.move(d.Entries, m, o.Duplicates)
}

func (in *input) warnUnused(f Format, o *Options) {
	table := f == Table || f == Plan || f == Matrix
	for _, option := range []struct {
		flag   string
		unused bool
	}{
		{"`Var`", o.Var != "" && f != NPZ && f != MAT},
		{"`Sheet`", o.Sheet != "" && !in.Workbook && f != Folder},
		{"`Files`", o.Files != "" && f != Folder},
		{"`Value`", o.Value != "" && !table},
		{"`IndexBase`", o.IndexBase != nil && !o.mask && !table && f != TNS && f != Sptensor && f != MatrixMarket},
	} {
		if option.unused {
			in.Warn("setting-unused", "%s has no effect on this format (%s)", option.flag, f)
		}
	}
}

func isInf(v float64) bool { return math.IsInf(v, 0) }

func infinite(modes []tensor.Mode, cell []int32, v float64) error {
	return fmt.Errorf("cell %s is infinite (%v); correct it, or pass `Missing` %v to make it a gap", label.CellName(modes, cell), v, v)
}

// at puts the line of entry i to an error, if the format has lines.
func (in *input) at(i int, err error) error {
	if in.LineOf == nil {
		return err
	}
	return &fault.Located{Line: in.LineOf(i), Err: err}
}

// merge sorts e and leaves one entry for each cell. If two differ and there is no rule, it returns what
// clash makes of their cell, of all cells in their old order, and of their places among those of that cell.
func (in *input) merge(e *tensor.Entries, rule string, clash func(cell []int32, before tensor.Cells, first, second int) error) error {
	before := e.Cells
	if !sorted.Entries(e) {
		return nil
	}
	for start, end := range entries.Runs(e.Cells) {
		if a, b := entries.Conflict(e.Values[start:end]); rule == "" && b >= 0 {
			return clash(e.Cells.At(start), before, a, b)
		}
	}
	n, merged := 0, 0
	for start, end := range entries.Runs(e.Cells) {
		value, count := entries.Combine(e.Values[start:end], rule)
		if math.IsInf(value, 0) {
			return fmt.Errorf("the sum over the repeats of cell %s is too large for a float", label.CellName(e.Modes, e.Cells.At(start)))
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

func (in *input) repeated(modes []tensor.Mode, cell []int32, first, second int) error {
	remedy := "pass `Duplicates` mean, sum or last to merge them"
	for k, i := range cell {
		if r := date.Parse([]string{label.At(given.At(modes, k).Labels, i)}).Read("", 0); slices.ContainsFunc(r, func(r date.Reading) bool { return r.Stamps[0].MayRepeat() }) {
			remedy = "if this hour repeats because the clocks go back, write the times with their zone or in UTC; or " + remedy
			break
		}
	}
	if in.LineOf == nil {
		return fault.Ambiguous("cell %s is listed again, with another value; %s", label.CellName(modes, cell), remedy)
	}
	return in.at(second, fault.Ambiguous("cell %s is also on line %d, with another value; %s", label.CellName(modes, cell), in.LineOf(first), remedy))
}
