package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/tensordeli/tensordeli/internal/base/unfinished"
	"github.com/tensordeli/tensordeli/internal/journal"
	"github.com/tensordeli/tensordeli/internal/page"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// A listener hears of each run of values that an oracle gives.
type listener func(cells tensor.Cells, values []float64)

// overheard is an oracle with a listener.
type overheard struct {
	oracle tensor.Oracle
	hear   listener
}

func (o overheard) Read(ctx context.Context, cells tensor.Cells, put func(start int, values []float64) error) error {
	return o.oracle.Read(ctx, cells, func(start int, values []float64) error {
		o.hear(cells.Slice(start, start+len(values)), values)
		return put(start, values)
	})
}

// listen adds the listeners that a run needs to o. Paid collects the answers,
// nan too, of a command that has no journal.
func (j *sampleJob) listen(o tensor.Oracle, t subject) (_ tensor.Oracle, paid *tensor.Entries) {
	paid = &tensor.Entries{Shape: t.shape, Modes: t.modes, Cells: tensor.Cells{Order: len(t.shape)}}
	if j.oracle.command == "" {
		return o, paid
	}
	if j.tol == 0 && j.method == methodAuto {
		o = overheard{o, roundingWatch(j.console.warn)}
	}
	if j.oracle.journal == "" {
		o = overheard{o, func(cells tensor.Cells, values []float64) {
			paid.Cells.Index, paid.Values = append(paid.Cells.Index, cells.Index...), append(paid.Values, values...)
		}}
	}
	return o, paid
}

// rescue keeps entries that were paid for and that neither a journal nor a
// sound model holds. It writes them as a new journal beside the output or,
// failing that, among the temporary files. Its header is that of the run's own
// journal, if there is one, so that it may be appended to that.
func (j *sampleJob) rescue(e *tensor.Entries) {
	if e.Len() == 0 {
		return
	}
	name := cmp.Or(stem(j.output), "deli")
	text := func(w io.Writer) error { return j.writeJournal(w, e) }
	path, err := writeNew(name, ".journal", text)
	if err != nil {
		path, err = writeNew(filepath.Join(os.TempDir(), filepath.Base(name)), ".journal", text)
	}
	j.console.endProgress()
	switch {
	case err != nil:
		j.console.cmd.PrintErrf("%s entries that were paid for could not be saved (%v). They follow, as a journal.\n", page.Count(e.Len()), err)
		_ = text(j.console.cmd.ErrOrStderr()) // There is nowhere else to try.
	case j.oracle.journal == "":
		j.console.cmd.PrintErrf("The %s entries that were paid for are saved; add --journal %s to use them again.\n", page.Count(e.Len()), path)
	default:
		j.console.cmd.PrintErrf("The %s entries that the journal could not take are saved. Once it has room, append them: cat %q >>%q\n", page.Count(e.Len()), path, j.oracle.journal)
	}
}

// writeJournal writes piece by piece, since the run may have ended for lack of memory.
func (j *sampleJob) writeJournal(w io.Writer, e *tensor.Entries) error {
	const piece = 1 << 12
	text := journal.AppendHeader(nil, e.Shape, e.Modes, j.oracle.tag)
	text = journal.AppendEntries(text, j.oracle.describe(), nil, nil)
	for start := 0; start < e.Len(); start, text = start+piece, text[:0] {
		end := min(start+piece, e.Len())
		text = journal.AppendEntries(text, "", e.Cells.Slice(start, end).Index, e.Values[start:end])
		if _, err := w.Write(text); err != nil {
			return err
		}
	}
	return nil
}

// saveSoFar writes the model of a run that was interrupted.
func (j *sampleJob) saveSoFar(m *tensor.Model) error {
	if j.output == "" {
		return nil
	}
	err := unfinished.Finish(func() error { return tensorio.WriteModel(j.output, m) })
	if j.console.endProgress(); err != nil {
		return fmt.Errorf("the best model so far could not be saved: %w", err)
	}
	j.console.cmd.PrintErrf("The best model so far (%s, rank %d) is saved as %s.\n", m.Report.Status, m.Rank(), j.output)
	return nil
}
