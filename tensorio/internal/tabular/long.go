package tabular

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/entries"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
	"github.com/tensordeli/tensordeli/tensorio/internal/table"
)

// longWidth is the fewest columns of a table with a row for each entry.
const longWidth = 3

// variableName is that of the mode which the columns of values make.
const variableName = "variable"

// long reads a table that has one row for each entry.
type long struct {
	input
	*table.Table
	o             *Options
	modes, values []int       // columns
	sigmas        []int       // columns of standard deviations: one, or one for each of values
	across        tensor.Mode // what the value columns make, if that is known
	named         bool        // the caller has named the modes
	plan, lone    bool
	source        table.Source
	wide          int // the first mode that looks like a measurement, or their number
}

func (l *long) chooseColumns() (err error) {
	l.settleHeader()
	if l.o.Sigma != "" {
		if l.sigmas, err = l.namedColumns("`Sigma`", l.o.Sigma); err != nil {
			return fmt.Errorf("%w; nor is there such a file", err)
		}
	}
	if l.modes, l.values = planColumns(l.Table); l.modes != nil && len(l.o.Modes)+len(l.o.Outputs) == 0 {
		l.plan = true
		if l.o.Value != "" {
			l.values, err = l.valueColumns(nil)
		}
		return err
	}
	if l.modes, err = findColumns(l.Table, "`Modes`", l.o.Modes); err != nil {
		return err
	}
	if l.values = nil; l.Header != nil || len(l.o.Outputs) > 0 {
		if err := l.expectColumns(); err != nil {
			return err
		}
	}
	l.named = l.modes != nil
	usable := []int{l.Width - 1}
	if len(l.o.Modes) == 0 || slices.Contains(l.modes, l.Width-1) || slices.Contains(l.sigmas, l.Width-1) {
		if usable, err = l.Usable(); err != nil {
			return err
		}
	}
	usable = without(usable, l.sigmas)
	if l.values == nil {
		if l.values, err = l.valueColumns(without(usable, l.modes)); err != nil {
			return err
		}
	}
	if l.named {
		l.warnLeftOut()
	} else {
		l.modes = without(usable, l.values)
	}
	l.takeLoneParameter()
	switch order := l.order(); {
	case len(without(l.modes, l.values)) < len(l.modes):
		return errors.New("`Modes` and `Value` name the same column")
	case order < 2 && len(l.o.Modes) > 0:
		return errors.New("`Modes` names one column, but a tensor has two modes or more; name another, or several columns with `Value`")
	case order < 2:
		return fault.At(l.Sample[0].Line, "the table has %d columns to use, but needs two modes or more and a value; "+
			"separate them by commas, semicolons or tabs", len(l.modes)+len(l.values))
	case order > tensor.MaxOrder:
		return fmt.Errorf("%d mode columns are over the limit of %d; %s%s", order, tensor.MaxOrder, l.valueRun(1), matrixHint(l.source, l.o))
	}
	return nil
}

// settleHeader takes a first row of numbers for the header if the flags name
// its fields, or if it is 0, 1, 2, …, as pandas names columns by default.
func (l *long) settleHeader() {
	if l.Header != nil {
		return
	}
	first := l.Sample[0].Fields
	named := slices.ContainsFunc(slices.Concat([]string{l.o.Value}, strings.Split(strings.ReplaceAll(l.o.Value, "..", ","), ","), l.o.Modes), l.namesColumn)
	if counting := table.CountsUp(first) || first[0] == "" && table.CountsUp(first[1:]); named || counting {
		l.SetHeader(true)
		if !named {
			l.Warn("header-guessed", "line %d only counts the columns and was taken for the header", l.Sample[0].Line)
		}
	}
}

// namesColumn reports whether name is in the first row, and cannot be meant as a position.
func (l *long) namesColumn(name string) bool {
	position, err := strconv.Atoi(name)
	return name != "" && slices.Contains(l.Sample[0].Fields, name) && (err != nil || position >= l.Width)
}

func without(columns, drop []int) []int {
	dropped := make(map[int]bool, len(drop))
	for _, c := range drop {
		dropped[c] = true
	}
	return slices.DeleteFunc(slices.Clone(columns), func(c int) bool { return dropped[c] })
}

// twice returns a column that is listed more than once, or −1.
func twice(columns []int) int {
	rising := slices.Sorted(slices.Values(columns))
	for i := 1; i < len(rising); i++ {
		if rising[i] == rising[i-1] {
			return rising[i]
		}
	}
	return -1
}

func findColumns(t *table.Table, flag string, names []string) (columns []int, err error) {
	for _, name := range names {
		c, err := t.Find(name)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", flag, err)
		}
		columns = append(columns, c)
	}
	if c := twice(columns); c >= 0 {
		return nil, fmt.Errorf("%s names column %s twice", flag, t.Name(c))
	}
	return columns, nil
}

// namedColumns returns the columns that a setting names: one, or a list of columns and runs FIRST..LAST.
func (l *long) namedColumns(setting, list string) (columns []int, err error) {
	if c, err := l.Find(list); err == nil {
		return []int{c}, nil
	}
	if run := l.run(list); run != nil {
		return run, nil
	}
	for item := range strings.SplitSeq(list, ",") {
		found := l.run(item)
		if c, err := l.Find(item); err == nil {
			found = []int{c}
		} else if found == nil {
			return nil, fmt.Errorf("%s: %w", setting, err)
		}
		if columns = append(columns, found...); len(columns) > l.Width {
			break
		}
	}
	if c := twice(columns); c >= 0 {
		return nil, fmt.Errorf("%s names column %s twice", setting, l.Name(c))
	}
	return columns, nil
}

// run returns the columns of FIRST..LAST in the table's order, or nil. R's names may end in dots themselves.
func (l *long) run(text string) (columns []int) {
	for at := range len(text) - 1 {
		if text[at:at+2] != ".." {
			continue
		}
		first, firstErr := l.Find(text[:at])
		last, lastErr := l.Find(text[at+2:])
		for c := min(first, last); firstErr == nil && lastErr == nil && c <= max(first, last); c++ {
			columns = append(columns, c)
		}
		if columns != nil {
			break
		}
	}
	return columns
}

// valueColumns returns those that Value names, or else the last free one.
func (l *long) valueColumns(free []int) ([]int, error) {
	if l.o.Value != "" {
		return l.namedColumns("`Value`", l.o.Value)
	}
	if len(free) == 0 {
		return nil, errors.New("no column is left for the values; name it with `Value`")
	}
	last := free[len(free)-1]
	if c, err := l.Find("value"); err == nil && c != last && !slices.Contains(l.modes, c) {
		return nil, fault.Ambiguous("the last column, %s, should hold the values, but another is named %s; choose with `Value`", l.Name(last), l.Name(c))
	}
	words := 0
	for _, r := range l.Body() {
		field := r.Fields[last]
		if gaps := l.o.gaps(); !gaps.Word(field) && !number.Either(field) && !table.Truth(field) && !table.Duration(field) && !number.IsLimit(field) {
			words++
		}
	}
	if 2*words > len(l.Body()) {
		r := l.Body()[0]
		return nil, fault.At(r.Line, "the last column, %s, should hold the values, but has text such as %s; "+
			"leave plain numbers in it, or pick from %s with `Value` and `Modes`", l.Name(last), fault.Quote(r.Fields[last]), fault.Some(l.Sample[0].Fields))
	}
	return []int{last}, nil
}

func (l *long) read() (*infile.Tensor, error) {
	c, err := l.Gather(l.modes, l.values)
	if err != nil {
		return nil, err
	}
	if len(c.Lines) == 0 {
		return nil, errors.New("the table has a header but no rows")
	}
	least := 1
	if l.dropCounter(c) {
		least = 0
	}
	if l.wide = l.measured(c, least); c.Blank != nil {
		return nil, l.orWide(c.Blank)
	}
	lines, each := c.Lines, len(l.values)
	l.LineOf = func(i int) int { return int(lines[i/each]) }
	d := &infile.Tensor{Entries: &tensor.Entries{Cells: c.Cells}, Format: infile.Table}
	var mark number.Mark
	var limits table.Limits
	if d.Values, limits, mark, err = l.Measurements(c.Values, l.LineOf, l.o.Decimal, l.o.gaps()); err != nil {
		return nil, err
	}
	if d.Sigma, err = l.readSigmas(); err != nil {
		return nil, err
	}
	if l.plan || l.o.Shape != nil || l.o.IndexBase != nil {
		err = l.orWide(l.indices(d, c))
	} else {
		err = l.labels(d, c, mark)
	}
	if err != nil {
		return nil, err
	}
	if err := l.checkLoneParameter(d); err != nil {
		return nil, err
	}
	l.nameColumns(d)
	form := l.Form(d.Cells, c.Lines, l.modes, l.values, l.order())
	if l.order() > len(l.modes) {
		l.melt(d)
	}
	if d.Limits = limits.In(d.Cells); l.o.Failed {
		d.Sigma = nil
		l.dropBlanks(d, c)
	} else {
		form.Describe(d.Entries, mark, *cmp.Or(l.o.IndexBase, new(0)))
		d.Form = form
	}
	return d, d.Shape.Validate()
}

// readSigmas returns a standard deviation for each value, or nil if no column has them.
func (l *long) readSigmas() ([]float64, error) {
	each := len(l.sigmas)
	switch {
	case each == 0:
		return nil, nil
	case twice(slices.Concat(l.modes, l.values, l.sigmas)) >= 0:
		return nil, errors.New("`Sigma` names a column that holds a mode or the values; name another")
	case each > 1 && each != len(l.values):
		return nil, fmt.Errorf("`Sigma` names %d columns, but there are %d of values; name one for all, or one for each", each, len(l.values))
	}
	quiet := l.Quiet()
	c, err := quiet.Gather(nil, l.sigmas)
	if err != nil {
		return nil, err
	}
	read, _, err := quiet.Values(c.Values, func(i int) int { return c.Line(i / each) }, l.o.Decimal, l.o.gaps())
	sigma := make([]float64, 0, len(c.Lines)*len(l.values))
	for _, v := range read {
		for range len(l.values) / each {
			sigma = append(sigma, v)
		}
	}
	return sigma, err
}

func (l *long) nameColumns(d *infile.Tensor) {
	var names []string
	for k, column := range l.modes {
		if names = append(names, l.Name(column)); l.Header != nil && !l.plan {
			label.SetMode(&d.Modes, len(l.modes), k, label.Renamed(d.Modes, k, strings.Clone(l.Header[column])))
		}
	}
	l.Tell("the modes are the columns %s, and the values are in column %s", strings.Join(names, ", "), l.Name(l.values[0]))
	if l.Header == nil {
		l.Warn("header-absent", "line %d does not look like a header and was read as an entry", l.Sample[0].Line)
	} else if len(l.values) == 1 {
		d.Value = strings.Clone(l.Header[l.values[0]])
	}
}

// melt makes one more mode of several value columns.
func (l *long) melt(d *infile.Tensor) {
	order, mode := len(l.modes), tensor.Mode{Name: variableName}
	for _, column := range l.values {
		mode.Labels = append(mode.Labels, strings.Clone(l.Spell(column)))
	}
	if l.across.Labels != nil {
		mode = l.across
	}
	index := make([]int32, 0, (order+1)*d.Len())
	for i := range d.Values {
		index = append(append(index, d.Cells.At(i/len(l.values))...), int32(i%len(l.values)))
	}
	d.Cells, d.Shape = tensor.Cells{Order: order + 1, Index: index}, append(d.Shape, len(l.values))
	d.Modes = append(append(d.Modes, make([]tensor.Mode, order-len(d.Modes))...), mode)
	l.Tell("the %d value columns make mode %d", len(l.values), order)
}

// indices reads the mode columns as indices.
func (l *long) indices(d *infile.Tensor, c *table.Columns) (err error) {
	if l.plan {
		d.Format = infile.Plan
	}
	if l.o.Shape != nil && len(l.o.Shape) != len(l.modes) {
		return fmt.Errorf("`Shape` %v has %d sides, but there are %d mode columns; give a side for each, or pick them with `Modes`%s", l.o.Shape, len(l.o.Shape), len(l.modes), matrixHint(l.source, l.o))
	}
	base, zero := 0, false
	if l.o.IndexBase != nil {
		base = *l.o.IndexBase
	}
	for k := range l.modes {
		side := tensor.MaxSide
		if l.o.Shape != nil {
			side = l.o.Shape[k]
		}
		to, err := toIndices(c, k, base, side)
		if err != nil {
			return err
		}
		entries.Recode(c.Cells, k, to)
		d.Shape, zero = append(d.Shape, int(slices.Max(to))+1), zero || slices.Contains(to, 0)
	}
	if d.Loose = l.o.Shape == nil; !d.Loose {
		d.Shape = slices.Clone(l.o.Shape)
	}
	if l.Tell("the modes hold indices from %d", base); !zero && !l.plan && l.o.IndexBase == nil {
		l.Warn("index-base-guessed", "indices were taken to count from 0, but none is 0; pass `IndexBase` 1 if they count from 1")
	}
	return nil
}

// toIndices reads the spellings of mode k as indices from base.
func toIndices(c *table.Columns, k, base, side int) ([]int32, error) {
	to := make([]int32, len(c.Spellings[k]))
	for code, field := range c.Spellings[k] {
		i, ok := number.Whole(field)
		switch i -= int64(base); {
		case !ok:
			return nil, fault.At(c.FirstLine(k, code), "%s is no index of mode %d, which needs whole numbers here", fault.Quote(field), k)
		case i >= tensor.MaxSide:
			return nil, fault.At(c.FirstLine(k, code), "index %s of mode %d is over the limit of %d", field, k, tensor.MaxSide)
		case i < 0 || i >= int64(side):
			hint := ""
			if i == -1 || i == int64(side) {
				hint = "; check `IndexBase`"
			}
			return nil, fault.At(c.FirstLine(k, code), "index %s is out of range for mode %d, which runs from %d to %d%s", field, k, base, side-1+base, hint)
		}
		to[code] = int32(i)
	}
	return to, nil
}

// labels reads the mode columns as labels and puts those in natural order.
func (l *long) labels(d *infile.Tensor, c *table.Columns, mark number.Mark) error {
	if err := l.checkFirstRow(c); err != nil {
		return err
	}
	for k, column := range l.modes {
		spellings, mark := c.Spellings[k], l.LabelMark(c.Spellings[k], mark)
		if l.o.Round != 0 {
			spellings, mark = label.Round(label.Respell(spellings, mark), l.o.Round), number.Point
		}
		s, err := label.Sort(spellings, mark, l.o.Dates)
		if err != nil {
			return fmt.Errorf("column %s: %w", l.Name(column), err)
		}
		if err := l.checkLabels(c, k, s); err != nil {
			return err
		}
		entries.Recode(c.Cells, k, s.Index)
		d.Shape, d.Modes = append(d.Shape, len(s.Labels)), append(d.Modes, tensor.Mode{Labels: s.Labels, Interval: label.IntervalOf(s.Labels)})
		l.Tell("column %s has %d labels, in order as %s", l.Name(column), len(s.Labels), s.Kind)
		if kind := d.Modes[k].Interval; kind != "" {
			l.Tell("those are the points of a %s interval", kind)
		}
	}
	if l.warnRuns(d, len(c.Lines)); l.modesSettled() {
		return nil
	}
	return l.checkModes(d, c)
}
