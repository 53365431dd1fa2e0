package tensorio

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/sorted"
)

// settle does what is the same for every format.
func (in *input) settle(d *Data, o *Options) error {
	in.warnUnused(d.Format, o)
	if err := in.describe(d, o); err != nil {
		return err
	}
	if err := in.applyMask(d.Entries, o); err != nil {
		return err
	}
	if i := slices.IndexFunc(d.Values, func(v float64) bool { return math.IsInf(v, 0) }); i >= 0 {
		return in.at(i, infinite(d.Modes, d.Cells.At(i), d.Values[i]))
	}
	if order, repeats := sorted.Entries(d.Entries); repeats {
		if err := in.merge(d.Entries, order, o.Duplicates); err != nil {
			return err
		}
	}
	if d.Format != Plan && d.Format != Journal {
		retain(d.Entries, func(i int) bool { return !math.IsNaN(d.Values[i]) })
	}
	return nil
}

func (in *input) warnUnused(f Format, o *Options) {
	tabular := f == Table || f == Plan || f == Matrix
	for _, option := range []struct {
		flag   string
		unused bool
	}{
		{"--var", o.Var != "" && f != NPZ && f != MAT},
		{"--value", o.Value != "" && !tabular},
		{"--index-base", o.IndexBase != nil && !tabular && f != TNS && f != Sptensor},
	} {
		if option.unused {
			in.Warn("%s has no effect on this format (%s)", option.flag, f)
		}
	}
}

func infinite(modes []tensor.Mode, cell []int32, v float64) error {
	return fmt.Errorf("cell %s is infinite (%v); correct it, or pass --missing %v to make it a gap", cellName(modes, cell), v, v)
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
		if labels := modeAt(modes, k).Labels; len(labels) > 0 {
			parts[k] = strings.ReplaceAll(fault.Quote(labels[i]), `"`, "")
		}
	}
	return "(" + strings.Join(parts, ", ") + ")"
}

func modeAt(modes []tensor.Mode, k int) tensor.Mode {
	if k < len(modes) {
		return modes[k]
	}
	return tensor.Mode{}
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

// merge leaves one entry for each cell of the sorted entries e.
func (in *input) merge(e *tensor.Entries, order sorted.Order, rule string) error {
	var failed error
	end, merged := 0, 0
	retain(e, func(start int) bool {
		if start < end || failed != nil {
			return false
		}
		for end = start + 1; end < e.Len() && slices.Equal(e.Cells.At(start), e.Cells.At(end)); {
			end++
		}
		values := e.Values[start:end]
		if a, b := conflict(values); rule == "" && b >= 0 {
			failed = in.repeated(cellName(e.Modes, e.Cells.At(start)), order.From(start+a), order.From(start+b))
		}
		value, count := combine(values, rule)
		if math.IsInf(value, 0) {
			failed = errors.New("the sum over a repeated cell is too large for a float")
		}
		if values[0] = value; count > 1 {
			merged++
		}
		return true
	})
	switch {
	case merged > 0 && rule == "":
		in.Warn("%d cells are listed more than once with the same value and were counted once; pass --duplicates sum to add them, or --duplicates last to confirm", merged)
	case merged > 0:
		in.Tell("%d repeated cells were merged by --duplicates %s", merged, rule)
	}
	return failed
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

func (in *input) repeated(cell string, first, second int) error {
	const remedy = "with another value; pass --duplicates mean, sum or last to merge them"
	if in.lineOf == nil {
		return fault.Ambiguous("cell %s is listed again, %s", cell, remedy)
	}
	return in.at(second, fault.Ambiguous("cell %s is also on line %d, %s", cell, in.lineOf(first), remedy))
}
