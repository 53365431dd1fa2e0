package table

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/date"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/limit"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// Matrix is the content of a block. Its modes are those down the rows and then
// those across the columns, with their labels in the file's order. A gap is NaN.
type Matrix struct {
	tensor.Entries
	// Form is nil for scans.
	Form  *Form
	lines []int32
}

// Line returns the line of entry i.
func (m *Matrix) Line(i int) int { return int(m.lines[i]) }

// reading is a block on its way to a Matrix.
type reading struct {
	*Block
	Matrix
	fields []string // of the values
	limits Limits
	mark   number.Mark
}

// Read reads all of the block. Shape and mark may be left out. The axes of scans
// are matched after rounding to step, if that is not 0.
func (b *Block) Read(shape []int, mark number.Mark, step float64, notes *fault.Notes) (*Matrix, error) {
	own := *b
	r := &reading{Block: &own, mark: mark}
	r.notes = notes
	if err := r.whole(shape); err != nil {
		return nil, err
	}
	r.tellSeparator()
	var err error
	if r.paired || r.starts != nil {
		err = r.scans(step)
	} else {
		err = r.grid(shape)
	}
	if err != nil {
		return nil, err
	}
	r.tellRest()
	r.Limits = r.limits.In(r.Cells)
	return &r.Matrix, r.Shape.Validate()
}

// body returns the rows of data.
func (r *reading) body() (rows []Row, err error) {
	if err := limit.CheckEntries(int64(r.end-r.first) * int64(r.Width)); err != nil {
		return nil, err
	}
	for i := r.first; i < r.end; i++ {
		row := r.rows[i]
		repeat := slices.ContainsFunc(r.rows[:r.first], func(above tallied) bool { return !row.typed() && slices.Equal(above.Fields, row.Fields) })
		next, _ := slices.BinarySearch(r.starts, i)
		title := !row.typed() && next < len(r.starts) && !slices.ContainsFunc(r.rows[i:r.starts[next]], tallied.typed)
		switch {
		case repeat, title, row.comment() && (!row.numeric() || !row.fits(r.Width)):
		case !row.fits(r.Width):
			return nil, r.misfit(row.Row, r.Width)
		case row.numbers == 0 && !r.mayBeData(row) && (r.stub > 0 || row.words > 0):
			return nil, fault.At(row.Line, "%s stands among the rows of numbers; delete it, or write NA for its values if it is a row, or keep each block of numbers in a file of its own",
				fault.Quote(strings.Join(row.Fields[:last(row.Fields)], " ")))
		default:
			rows = append(rows, Row{row.Line, row.Fields[:r.Width]})
		}
	}
	if rows == nil {
		return nil, ErrNoBlock
	}
	return rows, nil
}

func (r *reading) add(row Row, column int) {
	r.fields, r.lines = append(r.fields, row.Fields[column]), append(r.lines, int32(row.Line))
}

func (r *reading) parse() (err error) {
	r.Entries.Values, r.limits, r.mark, err = r.Measurements(r.fields, r.Line, r.mark, r.gaps)
	return err
}

func (r *reading) respell(labels []string) []string {
	return label.Respell(labels, r.LabelMark(labels, r.mark))
}

// grid reads a block whose rows and columns each have their labels, or none.
func (r *reading) grid(shape []int) error {
	if r.header == nil {
		if err := r.guessAxes(shape); err != nil {
			return err
		}
	}
	rows, err := r.body()
	if err != nil {
		return err
	}
	size := len(rows) * (r.Width - r.stub)
	r.fields, r.lines = make([]string, 0, size), make([]int32, 0, size)
	for _, row := range rows {
		for c := r.stub; c < r.Width; c++ {
			r.add(row, c)
		}
	}
	if err := r.parse(); err != nil {
		return err
	}
	for c := r.stub; c < r.Width && r.stub > 0 && len(rows) >= shortestScan; c++ {
		if !slices.ContainsFunc(rows, func(row Row) bool { return row.Fields[c] != row.Fields[0] }) {
			r.notes.Warn("label-doubtful", "column %d repeats the first, but was read as values; if it is an axis, delete it", c)
			break
		}
	}
	down, across := r.keys(rows)
	downCells, err := r.addModes(down, len(rows), func(i int) int { return rows[i].Line })
	if err != nil {
		return fmt.Errorf("the first column: %w", err)
	}
	acrossCells, err := r.addModes(across, r.Width-r.stub, func(int) int { return r.header[0].Line })
	if err != nil {
		return fmt.Errorf("the header: %w", err)
	}
	r.Cells = tensor.Cells{Order: len(r.Shape), Index: make([]int32, 0, len(r.Shape)*len(r.fields))}
	for i := range downCells.Len() {
		for j := range acrossCells.Len() {
			r.Cells.Index = append(append(r.Cells.Index, downCells.At(i)...), acrossCells.At(j)...)
		}
	}
	r.Form = r.form(rows, downCells, acrossCells)
	if r.notes.Tell("each row of the table is a row of a matrix"); down == nil && across == nil {
		r.Modes = nil
	} else if len(r.header) > 1 {
		r.notes.Tell("each of the %d rows of the header is a mode", len(r.header))
	} else if down != nil {
		r.notes.Tell("line %d and the first column hold the axes", r.header[0].Line)
	}
	return nil
}

// form returns where the grid lies in its text.
func (r *reading) form(rows []Row, down, across tensor.Cells) *Form {
	f := &Form{down: down, across: across, dialect: r.dialect, width: r.margin + r.Width}
	for c := range r.Width {
		if c < r.stub {
			f.keys = append(f.keys, r.margin+c)
		} else {
			f.columns = append(f.columns, r.margin+c)
		}
	}
	for _, row := range rows {
		f.lines = append(f.lines, int32(row.Line))
	}
	for _, level := range r.header {
		f.headers = append(f.headers, level.Line)
	}
	f.Describe(&r.Entries, r.mark, 0)
	return f
}

// guessAxes settles whether a block of nothing but numbers has axes.
func (r *reading) guessAxes(shape []int) error {
	for _, above := range r.rows[:r.first] {
		if !above.comment() && above.numbers > 1 && (above.typed() || above.Fields[0] == "" || 2*above.numbers > r.Width) {
			return r.misfit(above.Row, r.Width) // It may be a damaged header or row.
		}
	}
	top := r.rows[r.first]
	switch corner, _ := number.Plain(top.Fields[0]); {
	case r.stub == 0:
		return nil
	case len(shape) >= 2:
	case r.Width == 1 || !top.fits(r.Width) || !monotonic(top.Fields[1:r.Width]) || !monotonic(r.column(0)[1:]):
		r.stub = 0
		r.notes.Warn("axes-absent", "the first row and column do not look like axes and were read as values")
		return nil
	case corner == 0:
		r.notes.Warn("axes-guessed", "the first row and column were taken for the axes, although their corner is not empty")
	default:
		return &fault.Located{Line: top.Line, Err: fault.Ambiguous("the first row and column may be axes or values; " +
			"empty their corner if they are axes, or give the sides with `Shape`, which counts files too")}
	}
	r.header, r.first = []Row{top.Row}, r.first+1
	r.below = r.first
	return nil
}

// keys returns, as modes, the label of each row and that of each column.
func (r *reading) keys(rows []Row) (down, across []tensor.Mode) {
	for c := range r.stub {
		mode := tensor.Mode{Labels: make([]string, len(rows))}
		for i, row := range rows {
			if mode.Labels[i] = row.Fields[c]; row.Fields[c] == "" && i > 0 && c < r.stub-1 { // a merged cell
				mode.Labels[i] = mode.Labels[i-1]
			}
		}
		if names := r.rows[r.below].Fields; len(r.header) > 1 && r.below < r.first && last(names) == r.stub {
			mode.Name = strings.Clone(names[c])
		} else if len(r.header) == 1 && date.Parse(mode.Labels) != nil { // Over other labels, a corner may speak of the columns or the values.
			mode.Name = strings.Clone(r.header[0].Fields[c])
		}
		down = append(down, mode)
	}
	for _, level := range r.header {
		mode := tensor.Mode{Labels: level.Fields[r.stub:r.Width]}
		if len(r.header) > 1 {
			mode.Name = strings.Clone(cmp.Or(level.Fields[:r.stub]...))
		}
		across = append(across, mode)
	}
	return down, across
}

// addModes adds the modes that label count rows or columns, and returns the
// indices of each of those.
func (r *reading) addModes(keys []tensor.Mode, count int, line func(i int) int) (tensor.Cells, error) {
	cells := tensor.Cells{Order: max(len(keys), 1), Index: make([]int32, count*max(len(keys), 1))}
	if keys == nil {
		for i := range cells.Index {
			cells.Index[i] = int32(i)
		}
		r.Shape, r.Modes = append(r.Shape, count), append(r.Modes, tensor.Mode{})
	}
	for k, key := range keys {
		mode, index := tensor.Mode{Name: key.Name}, map[string]int32{}
		for i, text := range r.respell(key.Labels) {
			if _, seen := index[text]; text == "" {
				return cells, fault.At(line(i), "a label is empty; give each row and column one of its own")
			} else if seen && len(keys) == 1 {
				return cells, fault.At(line(i), "two rows or columns have the same label %s; give each one of its own, or keep each matrix in a file of its own", fault.Quote(text))
			} else if !seen {
				index[text], mode.Labels = int32(len(mode.Labels)), append(mode.Labels, text)
			}
			cells.At(i)[k] = index[text]
		}
		r.Shape, r.Modes = append(r.Shape, len(mode.Labels)), append(r.Modes, mode)
	}
	return cells, nil
}

// scans reads a block in which each column of the matrix has an axis of its own.
func (r *reading) scans(step float64) error {
	rows, err := r.body()
	if err != nil {
		return err
	}
	var axes []label.List
	take := func(rows []Row, column int) error {
		axis := label.List{Source: fmt.Sprint("scan ", len(axes))}
		for _, row := range rows {
			if row.Fields[column] == "" && row.Fields[column+1] == "" {
				continue
			}
			if !number.Either(row.Fields[column]) {
				return fault.At(row.Line, "the axis of a scan has %s, which is no number; correct it", fault.Quote(row.Fields[column]))
			}
			axis.Labels = append(axis.Labels, row.Fields[column])
			r.add(row, column+1)
		}
		axes = append(axes, axis)
		return nil
	}
	for c := 0; r.paired && c < r.Width && err == nil; c += 2 {
		err = take(rows, c)
	}
	for j := 0; j < len(r.starts) && err == nil; j++ {
		count := len(rows)
		if j+1 < len(r.starts) {
			count, _ = slices.BinarySearchFunc(rows, r.rows[r.starts[j+1]].Line, func(row Row, line int) int { return row.Line - line })
		}
		err, rows = take(rows[:count], 0), rows[count:]
	}
	if err = cmp.Or(err, r.parse()); err != nil {
		return err
	}
	for j := range axes {
		axes[j].Labels = r.respell(axes[j].Labels)
	}
	labels, places, err := label.Union(axes, step, "", r.notes)
	if err != nil {
		return err
	}
	r.Shape, r.Modes, r.Cells.Order = tensor.Shape{len(labels), len(axes)}, []tensor.Mode{{Labels: labels}, {Labels: r.scanNames()}}, 2
	for j, place := range places {
		for _, i := range place {
			r.Cells.Index = append(r.Cells.Index, i, int32(j))
		}
	}
	switch {
	case r.paired:
		r.notes.Tell("each pair of columns is a scan, with its axis and its values, and makes a column of a matrix")
	case len(axes) > 1:
		r.notes.Tell("each stretch over which the first column rises or falls is a scan, and makes a column of a matrix")
	default:
		r.notes.Tell("the first column is the axis of one scan")
	}
	return nil
}

// scanNames returns the labels of the pairs of columns, or nil.
func (r *reading) scanNames() []string {
	for _, above := range r.rows[:r.first] {
		for offset := 1; r.paired && offset >= 0 && len(above.Fields) >= r.Width-1; offset-- {
			var names []string
			for c := offset; c < min(r.Width, len(above.Fields)); c += 2 {
				names = append(names, above.Fields[c])
			}
			if !slices.Contains(names, "") && distinct(names) == r.Width/2 {
				return label.Bare(r.respell(names))
			}
		}
	}
	return nil
}

// tellRest notes the rows that were passed over, with a warning where they might be data.
func (r *reading) tellRest() {
	if r.first > len(r.header) {
		r.notes.Tell("the numbers start on line %d; what is above and labels nothing was taken for notes", r.rows[r.first].Line)
	}
	for _, row := range r.rows[r.below:r.first] {
		if r.header != nil && row.numbers > 0 && !row.comment() {
			r.notes.Warn("text-left-out", "line %d has numbers, but was taken for a note under the header and left out", row.Line)
		}
	}
	if rest := slices.IndexFunc(r.rows[r.end:], func(row tallied) bool { return !row.comment() }); rest >= 0 {
		r.warnRest(r.rows[r.end+rest].Line)
	}
}
