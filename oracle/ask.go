package oracle

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"regexp"
	"slices"

	"github.com/tensordeli/tensordeli/internal/answer"
	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/journal"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/oracle/internal/batch"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// ErrPending means that cells were written out to be measured by hand.
var ErrPending = errors.New("cells are waiting to be measured")

var (
	tableHeader = regexp.MustCompile(`^(.?sep=.\s+)?[^\r\n]+`) // with Excel's hint, if there is one
	separators  = regexp.MustCompile(`[,;\t|]`)
)

// Ask has people measure the cells. It lists them in a table, and fails with
// ErrPending. The next run takes in the values that have been filled in, and
// gets further. The table may have been through a spreadsheet: reordered,
// partly filled in, with semicolons and decimal commas.
//
// An *Ask must be given to OpenJournal, and be read through that journal.
// The table is rewritten only once all its values are in the journal.
type Ask struct {
	// Path is the table, a CSV file. It shows the journal's grid, if any.
	Path string
	// Series, if set, gives the table a row for each solve, and a column for
	// each of its values.
	Series Series
	// Missing lists numbers that mean nan.
	Missing []string

	journal *Journal
}

// Read writes the cells that still lack a value to the table.
func (a *Ask) Read(ctx context.Context, cells tensor.Cells, put func(start int, values []float64) error) error {
	if err := cmp.Or(given.Check("oracle", a), checkRead(ctx, cells, put)); err != nil {
		return err
	}
	if a.journal == nil {
		return notice.Settingf("`Ask` needs a `Journal`, to keep the values from one run to the next")
	}
	// The table may have been saved again since the journal was opened.
	if err := a.collect(ctx, a.journal); err != nil {
		return err
	}
	request := batch.NewRequest(cells, put)
	if err := a.journal.recall(request); err != nil {
		return err
	}
	missing := request.Missing()
	if len(missing) == 0 {
		return nil
	}
	if err := a.journal.declare(); err != nil {
		return err
	}
	if batch.Series(a.Series).None() {
		return a.listCells(batch.Pick(cells, missing))
	}
	return a.listSolves(batch.Pick(cells, missing))
}

func (a *Ask) listCells(cells tensor.Cells) error {
	if err := a.saveNotes(cells.Order + 1); err != nil {
		return err
	}
	if err := tensorio.WritePlan(a.Path, cells, a.journal.settings.Modes); err != nil {
		return err
	}
	return fmt.Errorf("%d %w in %s; fill in its last column, with nan where a cell cannot be had, and run the same command again",
		cells.Len(), ErrPending, a.Path)
}

func (a *Ask) listSolves(cells tensor.Cells) error {
	g, err := batch.Series(a.Series).Group(cells)
	if err != nil {
		return err
	}
	if err := a.saveNotes(cells.Order - 1 + g.Length); err != nil {
		return err
	}
	if err := tensorio.WriteSeriesPlan(a.Path, g.Heads, a.journal.settings.Shape, a.journal.settings.Modes, g.Mode); err != nil {
		return err
	}
	return notice.Errorf(ErrPending, "%d solves are waiting in %s; fill in the %d values of each row, or a single nan where a solve cannot be had, and run the same command again",
		g.Heads.Len(), a.Path, g.Length)
}

// typed returns the values that have been filled in, and the header under which they were asked for.
func (a *Ask) typed() (*tensor.Entries, *journal.Header, error) {
	j := a.journal
	typed, err := a.read(j.header)
	for _, h := range slices.Backward(j.headers) {
		if err == nil {
			break
		}
		if earlier, err := a.read(h); err == nil {
			return earlier, h, nil
		}
	}
	return typed, j.header, err
}

func (a *Ask) read(h *journal.Header) (*tensor.Entries, error) {
	if !batch.Series(a.Series).None() {
		return tensorio.ReadSeriesPlan(a.Path, h.Shape, h.Modes, a.Series.Mode)
	}
	typed, _, err := tensorio.ReadPlan(a.Path, h.Shape, h.Modes)
	return typed, err
}

// saveNotes copies a table that has more than its own columns to the first free
// name of Path.1, Path.2, …, since the journal does not take in the others.
func (a *Ask) saveNotes(columns int) error {
	text, err := os.ReadFile(a.Path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && len(separators.FindAll(tableHeader.Find(text), columns)) < columns {
		return nil
	}
	if err != nil {
		return err
	}
	for n := 1; ; n++ {
		path := fmt.Sprintf("%s.%d", a.Path, n)
		if _, err := os.Lstat(path); err != nil {
			a.journal.alert("ask-table-kept", "%s has further columns, so it is kept as %s", a.Path, path)
			return tensorio.WriteFile(path, func(w io.Writer) error {
				_, err := w.Write(text)
				return err
			})
		}
	}
}

func (a *Ask) collect(ctx context.Context, j *Journal) error {
	a.journal = j
	if err := ctx.Err(); err != nil {
		return err
	}
	if info, err := os.Stat(a.Path); errors.Is(err, fs.ErrNotExist) || err == nil && info.Size() == 0 {
		return tensorio.CheckWritable(a.Path)
	}
	typed, header, err := a.typed()
	if err != nil {
		return err
	}
	for i, value := range typed.Values {
		if answer.Marks(a.Missing, value) {
			typed.Values[i] = math.NaN()
		}
	}
	if header != j.header {
		return j.addUnder(header, j.settings.Command, typed.Cells, typed.Values)
	}
	if err := a.agree(typed); err != nil {
		return err
	}
	if j.fresh && typed.Len() > 0 && j.Entries().Len() == 0 {
		j.alert("ask-earlier-values", "the new journal %s starts with the %d values that were already in %s; if they belong to another experiment, remove both files",
			j.path, typed.Len(), a.Path)
	}
	return j.add(j.settings.Command, typed.Cells, typed.Values)
}

// agree refuses a typed value that the journal would silently overrule.
func (a *Ask) agree(typed *tensor.Entries) error {
	j := a.journal
	for i, value := range typed.Values {
		if kept, ok := j.lookup(typed.Cells.At(i)); ok && cmp.Compare(kept, value) != 0 && !(math.IsNaN(value) && answer.Marks(a.Missing, kept)) {
			return fmt.Errorf("%s has %v for cell %v, but %s has %v; delete the line that is wrong from its file",
				a.Path, value, typed.Cells.At(i), j.path, kept)
		}
	}
	return nil
}
