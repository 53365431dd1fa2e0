package tabular

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/entries"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
	"github.com/tensordeli/tensordeli/tensorio/internal/sorted"
	"github.com/tensordeli/tensordeli/tensorio/internal/table"
)

// This file finds the columns of a table that are no modes: a row number before
// them, and measurements after them.

// modesSettled reports whether the caller has said which columns are the modes.
func (l *long) modesSettled() bool {
	return l.named || l.o.Order == l.order() || l.o.Order == len(l.modes) || l.o.Mask || l.plan
}

// dropCounter leaves out a first column that counts the rows, whatever its name.
// It reports whether it did.
func (l *long) dropCounter(c *table.Columns) bool {
	spellings := c.Spellings[0]
	if l.modesSettled() || len(l.o.Shape) == len(l.modes) || l.Header != nil && slices.Contains(l.o.Smooth, l.Header[l.modes[0]]) || len(l.modes)+min(len(l.values), 2) <= longWidth || len(spellings) != len(c.Lines) || len(spellings) < fewRows {
		return false
	}
	for i, text := range spellings {
		if n, ok := number.Whole(text); !ok || n != int64(i) && spellings[0] == "0" || n != int64(i+1) && spellings[0] != "0" {
			return false
		}
	}
	if name := l.Name(l.modes[0]); len(spellings) < manyRows {
		l.Warn("columns-left-out", "column %s counts the rows and was left out; if it is a mode, name the modes with `Modes`", name)
	} else {
		l.Tell("column %s only numbers the rows and was left out", name)
	}
	c.DropFirst()
	l.modes = l.modes[1:]
	return true
}

// measured returns the first of the mode columns that, with all after it, look
// like measurements, or their number if none do. Least is the first that may be.
func (l *long) measured(c *table.Columns, least int) int {
	from, gaps := len(l.modes), l.o.gaps()
	if l.modesSettled() || l.modes[from-1] > l.values[0] {
		return from
	}
	for from > least && !l.smooth(from-1, c.Spellings[from-1]) && !l.stepped(from-1) && !slices.ContainsFunc(c.Spellings[from-1], func(text string) bool { return !number.Either(text) && !gaps.Word(text) && !number.IsLimit(text) }) {
		from--
	}
	// Either a measurement has fractions and seldom repeats, or the columns before it are a design.
	for k := from; k < len(l.modes); k++ {
		spellings := c.Spellings[k]
		seldom := 2*len(spellings) > len(c.Lines) && slices.ContainsFunc(spellings, func(text string) bool { return fractional(strings.Replace(text, ",", ".", 1)) })
		if seldom || k > 0 && replicates(c, k) > 0 {
			return k
		}
	}
	return len(l.modes)
}

// replicates returns how often each cell of the first count modes comes, if all
// come equally often and neither chance nor a full grid explains that; or else 0.
func replicates(c *table.Columns, count int) int {
	const (
		clashes        = 7 // Where so many are expected, none come once in a thousand tables.
		mostReplicates = 5
	)
	keys := &tensor.Entries{Cells: tensor.Cells{Order: count}}
	var rest tensor.Shape
	for k, spellings := range c.Spellings {
		if k < count {
			keys.Shape = append(keys.Shape, len(spellings))
		} else {
			rest = append(rest, len(spellings))
		}
	}
	rows, cells := float64(len(c.Lines)), keys.Shape.Size()
	each := math.Ceil(rows / cells)
	once := each == 1 && (cells <= 2*rows || rows*rows >= 2*clashes*cells)
	again := each*cells == rows && each <= mostReplicates && cells >= manyRows && rest.Size() > 2*each
	if !once && !again {
		return 0
	}
	keys.Values = make([]float64, len(c.Lines))
	for row := range c.Lines {
		keys.Cells.Index = append(keys.Cells.Index, c.Cells.At(row)[:count]...)
	}
	sorted.Entries(keys)
	for start, end := range entries.Runs(keys.Cells) {
		if end-start != int(each) {
			return 0
		}
	}
	return int(each)
}

// valueRun returns the remedy that makes values of mode column from and all after it.
func (l *long) valueRun(from int) string {
	first, last := l.modes[from], l.values[len(l.values)-1]
	if top := l.Sample[0]; l.Header == nil && !table.Typed(top.Fields[0]) && number.Monotonic(number.All(top.Fields[first:last+1])) && l.namesColumn(top.Fields[last]) {
		return fmt.Sprintf("if line %d names columns of measurements, pass `Value` %s", top.Line, fault.Argument(top.Fields[first]+".."+top.Fields[last]))
	}
	return fmt.Sprintf("if the columns from %s to %s are measurements, pass `Value` %s", l.Name(first), l.Name(last), fault.Argument(l.Spell(first)+".."+l.Spell(last)))
}

// orWide adds to an error that the table may be wide, if it looks so. It keeps nil.
func (l *long) orWide(err error) error {
	if l.wide == len(l.modes) {
		return err
	}
	return orElse(err, l.valueRun(l.wide))
}

// warnLeftOut names the columns that Modes and Value leave unused.
func (l *long) warnLeftOut() {
	usable, _ := l.Quiet().Usable() // Modes settles what it would refuse.
	var names []string
	for _, c := range without(usable, slices.Concat(l.modes, l.values, l.sigmas)) {
		names = append(names, l.Spell(c))
	}
	if names != nil && !l.o.Mask {
		l.Warn("columns-left-out", "the values are from column %s, and these columns were left out: %s; `Value` takes several", l.Name(l.values[0]), fault.Some(names))
	}
}
