package tabular

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/axis"
	"github.com/tensordeli/tensordeli/internal/base/date"
	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/runs"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/entries"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/table"
)

// This file has what is special to a table with a row for each run.

// acrossName returns the name of the column for index i of mode k, where a row has all its values.
func acrossName(modes []tensor.Mode, k int, name, index string) string {
	if k == len(modes)-1 && runs.HasOutputs(modes) {
		return index
	}
	return name + "=" + index
}

// hasLoneResult reports whether the last mode only names the one column of values.
func hasLoneResult(modes []tensor.Mode) bool {
	last := given.At(modes, max(len(modes)-1, 0))
	return len(last.Labels) == 1 && (runs.HasOutputs(modes) || last.Name == variableName)
}

// namedColumns returns the columns that a header has for all the names, or nil.
func namedColumns(t *table.Table, names []string) (columns []int) {
	for _, name := range names {
		name = label.Clean(name)
		c := slices.Index(t.Header, name)
		if c < 0 {
			c = slices.IndexFunc(t.Header, func(text string) bool { return strings.EqualFold(text, name) })
		}
		if c < 0 || name == "" || slices.Contains(columns, c) {
			return nil
		}
		columns = append(columns, c)
	}
	return columns
}

// expectColumns sets the columns that the options settle by their names: the values of Outputs, and what the
// header has of Grid. One mode of that may have a column for each of its indices.
func (l *long) expectColumns() (err error) {
	grid := l.o.Grid
	if len(l.o.Outputs) > 0 {
		l.across = tensor.Mode{Name: runs.Output, Labels: l.o.Outputs}
		l.values, err = findColumns(l.Table, "`Outputs`", l.o.Outputs)
		return err
	}
	var names []string
	for _, mode := range grid {
		names = append(names, mode.Name)
	}
	modes := namedColumns(l.Table, names)
	for k := len(grid) - 1; k >= 0 && modes == nil && l.across.Labels == nil; k-- {
		var columns []string
		for _, index := range grid[k].Labels[:min(len(grid[k].Labels), l.Width)] {
			columns = append(columns, acrossName(grid, k, names[k], index))
		}
		values := namedColumns(l.Table, columns)
		if l.o.Value != "" {
			values = nil
		}
		lone := k == len(grid)-1 && hasLoneResult(grid) && len(l.o.Modes) < len(grid)
		if lone || values != nil && len(values) == len(grid[k].Labels) {
			l.across, l.values, modes = grid[k], values, namedColumns(l.Table, allBut(names, k))
		}
	}
	if l.modes == nil {
		l.modes = modes
	}
	return nil
}

// order returns the number of modes that the columns make.
func (l *long) order() int {
	if len(l.values) > 1 || l.across.Labels != nil {
		return len(l.modes) + 1
	}
	return len(l.modes)
}

// takeLoneParameter makes a second mode of the one result of a table that has one parameter.
func (l *long) takeLoneParameter() {
	if l.order() != 1 || l.Header == nil && !l.Dated() {
		return
	}
	name := given.At(l.Header, l.values[0])
	if table.Typed(name) || name == "" {
		name = valueName
	}
	l.across, l.lone = tensor.Mode{Name: runs.Output, Labels: []string{strings.Clone(name)}}, true
}

// checkLoneParameter tells a single series, along times or even steps, from the runs of a parameter. It refuses
// a single column that is neither, which is more likely a table that was cut wrongly.
func (l *long) checkLoneParameter(d *infile.Tensor) error {
	if d.Single = l.lone; !l.lone {
		return nil
	}
	mode := given.At(d.Modes, 0)
	if mode.Numbers() != nil && l.smooth(0, mode.Labels) {
		return nil
	}
	series := date.Parse(mode.Labels).Read("", 0) != nil || l.o.Mask || l.stepped(0)
	if a, err := axis.New(mode.Labels, ""); err == nil && !series && len(mode.Labels) >= fewRows {
		_, _, series = a.Regular()
	}
	if series {
		l.across.Name = variableName
		return nil
	}
	return fmt.Errorf("column %s is the only mode, but a tensor has two modes or more; name another with `Modes`, or several columns with `Value`; "+
		"or, if it is the one parameter of some runs, pass `Smooth` all", l.Name(l.modes[0]))
}

// dropBlanks leaves out the entries whose field is empty, so that NaN stays only for a run that failed.
func (l *long) dropBlanks(d *infile.Tensor, c *table.Columns) {
	var lines []int
	for i, field := range c.Values {
		if field != "" {
			lines = append(lines, l.LineOf(i))
		}
	}
	entries.Retain(d.Entries, func(i int) bool { return c.Values[i] != "" })
	l.LineOf = func(i int) int { return lines[i] }
}
