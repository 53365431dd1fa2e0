package tensorio

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/limit"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
	"github.com/tensordeli/tensordeli/tensorio/internal/table"
)

const matrixHint = "for a matrix, pass `Shape` ROWS,COLUMNS"

// isMatrix reports whether a table has one mode down and one across.
func isMatrix(t *table.Table, o *Options) (bool, error) {
	first, below := t.Sample[0].Fields, t.Sample[1:]
	if modes, _ := planColumns(t); modes != nil || o.Value != "" || len(below) == 0 {
		return false, nil
	}
	if len(o.Shape) == 2 && fillsShape(t.Quiet(), o.Shape) {
		return true, nil
	}
	if t.Width < 3 {
		return false, nil
	}
	words := len(slices.DeleteFunc(slices.Clone(first[1:]), table.Typed))
	axis := words == 0 || 2*words < t.Width-1 && first[0] == "" && checkDistinct(column(below, 1)) == nil
	corner := first[0] == "" || !table.Typed(first[0]) && !slices.ContainsFunc(below, func(r table.Row) bool { return !table.Typed(r.Fields[0]) && r.Fields[1] != "" })
	if !axis || !corner {
		return false, nil
	}
	if first[0] != "" || !countsUp(first[1:]) || checkDistinct(column(below, 1)) == nil {
		return true, nil
	}
	if len(o.Modes) > 0 || o.Shape != nil {
		return false, nil
	}
	return false, fault.Ambiguous("the header only counts the columns; for one entry a row, pass `Value` %d, and %s", t.Width-2, matrixHint)
}

// fillsShape reports whether a table has the rows and columns of shape, with or
// without axes, and is not better read as two named modes and a value.
func fillsShape(t *table.Table, shape tensor.Shape) bool {
	axes, rows := t.Width-shape[1], 0
	if usable, _ := t.Usable(); axes < 0 || axes > 1 || t.Header != nil && len(usable) == 3 { // What Usable refuses is no long table.
		return false
	}
	if t.Width != 3 {
		return true
	}
	err := t.Rows(func(table.Row) error { rows++; return nil })
	return err == nil && axes == 0 && rows == shape[0]
}

func column(rows []table.Row, c int) []string {
	fields := make([]string, len(rows))
	for i, r := range rows {
		fields[i] = r.Fields[c]
	}
	return fields
}

// hasAxes reports whether the first row and column of a matrix are its axes.
func (in *input) hasAxes(t *table.Table, o *Options) (bool, error) {
	first, line := t.Sample[0].Fields, t.Sample[0].Line
	if len(o.Shape) >= 2 && o.Shape[len(o.Shape)-1] == t.Width {
		return false, nil
	}
	if len(o.Shape) >= 2 || t.Header != nil || first[0] == "" {
		return true, nil
	}
	switch corner, _ := number.Plain(first[0]); {
	case !monotonic(first[1:]) || !monotonic(column(t.Sample[1:], 0)):
		in.Warn("axes-absent", "the first row and column do not look like axes and were read as values")
		return false, nil
	case corner == 0:
		in.Warn("axes-guessed", "the first row and column were taken for the axes, although their corner is not empty")
		return true, nil
	}
	return false, &fault.Located{Line: line, Err: fault.Ambiguous("the first row and column may be axes or values; give the sides with `Shape`, or empty their corner if they are axes")}
}

func monotonic(fields []string) bool {
	var values []float64
	for _, field := range fields {
		v, ok := number.Plain(strings.Replace(field, ",", ".", 1))
		if values = append(values, v); !ok {
			return false
		}
	}
	if len(values) > 1 && values[0] > values[1] {
		slices.Reverse(values)
	}
	return slices.IsSorted(values) && len(slices.Compact(values)) == len(fields)
}

// matrix reads a table as rows × columns, in the file's order.
func (in *input) matrix(t *table.Table, o *Options) (*Data, error) {
	axes, err := in.hasAxes(t, o)
	if err != nil {
		return nil, err
	}
	t.SetHeader(axes)
	skip := min(len(t.Header), 1)
	var fields, down []string
	var lines []int
	err = t.Rows(func(r table.Row) error {
		fields, down, lines = append(fields, r.Fields[skip:]...), append(down, r.Fields[0]), append(lines, r.Line)
		return limit.CheckEntries(int64(len(fields)))
	})
	if err != nil {
		return nil, err
	}
	width := t.Width - skip
	d := &Data{Entries: &tensor.Entries{Shape: tensor.Shape{len(lines), width}, Cells: tensor.Cells{Order: 2}}, Format: Matrix}
	if err := d.Shape.Validate(); err != nil {
		return nil, err
	}
	if n := len(o.Shape); n > 0 && !slices.Equal(o.Shape[n-2:], d.Shape) {
		return nil, fmt.Errorf("the matrix is %v, which does not fit `Shape` %v", d.Shape, o.Shape)
	}
	in.lineOf = func(i int) int { return lines[i/width] }
	var mark number.Mark
	if d.Values, mark, err = t.Values(fields, in.lineOf, o.mark(), o.gaps()); err != nil {
		return nil, err
	}
	d.Cells.Index = make([]int32, 0, 2*len(fields))
	for i := range fields {
		d.Cells.Index = append(d.Cells.Index, int32(i/width), int32(i%width))
	}
	if in.Tell("each row of the table is a row of a matrix"); !axes {
		return d, nil
	}
	in.Tell("the first row and the first column hold the axes")
	for k, spellings := range [][]string{down, t.Header[1:]} {
		labels := label.Respell(spellings, t.LabelMark(spellings, mark))
		if err := checkDistinct(labels); err != nil {
			return nil, fmt.Errorf("the first %s: %w", [...]string{"column", "row"}[k], err)
		}
		d.Modes = append(d.Modes, tensor.Mode{Labels: labels})
	}
	return d, nil
}

// readFolder stacks the matrices of a folder as files × rows × columns.
func readFolder(in *input, o *Options) (*Data, error) {
	const mostWarnings = 10
	files, err := in.matrixFiles()
	if err != nil {
		return nil, err
	}
	d := &Data{Entries: &tensor.Entries{Cells: tensor.Cells{Order: 3}}, Format: Folder}
	var first *Data
	var names []string
	for i, file := range files {
		m, err := withInput(filepath.Join(in.name, file), func(sheet *input) (*Data, error) {
			m, err := sheet.sheet(o, first, files[0])
			for _, n := range sheet.Notices {
				if len(in.Notices) < mostWarnings && !slices.ContainsFunc(in.Notices, func(old tensor.Notice) bool { return strings.HasSuffix(old.Text, n.Text) }) {
					in.Warn(n.Code, "%s: %s", file, n.Text)
				}
			}
			return m, err
		})
		if err != nil {
			return nil, err
		}
		if i == 0 {
			first = m
		}
		for c, v := range m.Values {
			if !math.IsNaN(v) {
				d.Cells.Index, d.Values = append(append(d.Cells.Index, int32(i)), m.Cells.At(c)...), append(d.Values, v)
			}
		}
		names = append(names, label.Clean(stem(file)))
	}
	d.Shape = tensor.Shape{len(files), first.Shape[0], first.Shape[1]}
	d.Modes = []tensor.Mode{{Name: "file", Labels: names}, modeAt(first.Modes, 0), modeAt(first.Modes, 1)}
	if o.Shape != nil && !slices.Equal(o.Shape, d.Shape) {
		return nil, fmt.Errorf("the folder makes shape %v, not `Shape` %v", d.Shape, o.Shape)
	}
	in.Tell("%d matrices, from %s to %s, were stacked as files × rows × columns", len(files), files[0], files[len(files)-1])
	return d, errors.Join(checkDistinct(names), limit.CheckEntries(int64(d.Len())))
}

// matrixFiles returns the tables of a folder in the natural order of their
// names: its .csv and .tsv files, or else its .txt and .dat files.
func (in *input) matrixFiles() ([]string, error) {
	entries, err := os.ReadDir(in.name)
	if err != nil {
		return nil, err
	}
	for _, extensions := range [][]string{{".csv", ".tsv"}, {".txt", ".dat"}} {
		var files, others []string
		for _, entry := range entries {
			switch name := entry.Name(); {
			case strings.HasPrefix(name, ".") || strings.HasPrefix(name, "~$"):
			case slices.Contains(extensions, extension(name)) && isPlainFile(filepath.Join(in.name, name)):
				files = append(files, name)
			default:
				others = append(others, name)
			}
		}
		if files == nil {
			continue
		}
		if others != nil {
			in.Warn("files-left-out", "these are not %s files and were left out: %s", strings.Join(extensions, " or "), fault.Some(others))
		}
		slices.SortStableFunc(files, func(a, b string) int {
			return label.Compare(stem(a), stem(b))
		})
		return files, nil
	}
	return nil, errors.New("the folder holds no .csv or .tsv file")
}

// sheet reads one matrix of a folder, with its rows and columns in the order
// of the first, if there is one.
func (in *input) sheet(o *Options, first *Data, firstName string) (*Data, error) {
	t, err := in.table(2, o.Encoding)
	if err != nil {
		return nil, err
	}
	m, err := in.matrix(t, o)
	if err != nil || first == nil {
		return m, err
	}
	if !slices.Equal(m.Shape, first.Shape) || len(m.Modes) != len(first.Modes) {
		return nil, fmt.Errorf("this matrix is %v, but %s is %v; all need the same axes", m.Shape, firstName, first.Shape)
	}
	for k := range m.Modes {
		to, err := m.locate(k, first.Modes[k], first.Shape[k])
		if err != nil {
			return nil, fmt.Errorf("the axes differ from those of %s: %w", firstName, err)
		}
		for at := k; at < len(m.Cells.Index); at += 2 {
			m.Cells.Index[at] = to[m.Cells.Index[at]]
		}
	}
	return m, nil
}
