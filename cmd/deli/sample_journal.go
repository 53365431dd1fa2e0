package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/tensordeli/tensordeli/internal/journal"
	"github.com/tensordeli/tensordeli/internal/page"
	"github.com/tensordeli/tensordeli/oracle"
	"github.com/tensordeli/tensordeli/tensor"
)

const (
	journalExtension = ".journal"
	// arraysExtension is that of the folder in which a journal's Slurm arrays wait.
	arraysExtension = journalExtension + ".slurm"
)

// beginJournal makes an empty file for a new journal, beside the output.
func (j *sampleJob) beginJournal() (string, error) {
	name := stem(j.output)
	if j.output == "" || isDescriptor(j.output) {
		name = "deli"
	}
	path, err := writeNew(name, func(io.Writer) error { return nil }, journalExtension, arraysExtension)
	if err != nil {
		return "", fmt.Errorf("no journal can be begun: %w; name one elsewhere with --journal, or do without by --no-journal", err)
	}
	if usual := name + journalExtension; path != usual && isJournal(usual) && !j.console.quiet && driverOf(j.console.cmd.Context()) == nil {
		j.console.cmd.PrintErrf("This run starts afresh, in %s. To use the values of an earlier one instead, add --journal %s.\n", path, usual)
	}
	return path, nil
}

// keepIfUsed removes a new journal that has neither a value nor an array under
// way. It returns the path of one that stays.
func keepIfUsed(path string) string {
	if _, err := os.Lstat(stem(path) + arraysExtension); err == nil || !isBlank(path) {
		return path
	}
	_ = os.Remove(path) // An empty one that stays does no harm.
	return ""
}

// isBlank reports whether a journal ends with its header.
func isBlank(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	lines := bufio.NewReader(file)
	if _, err = lines.ReadString('\n'); err == nil {
		_, err = lines.ReadByte()
	}
	return errors.Is(err, io.EOF)
}

func (j *sampleJob) openJournal(ctx context.Context, path string, o tensor.Oracle, t subject) (*oracle.Journal, error) {
	return oracle.OpenJournal(ctx, path, o, oracle.JournalSettings{
		Shape: t.shape, Modes: t.modes, Tag: j.oracle.tag, Command: j.oracle.describe(),
		Notify: func(n tensor.Notice) { j.console.warn(n) },
	})
}

// rescue keeps the entries for which a journal had no room. It writes them with
// that journal's header, so that they may be appended to it: beside it or, failing
// that, among the temporary files, or to standard error.
func (j *sampleJob) rescue(full string, e *tensor.Entries) {
	if e.Len() == 0 {
		return
	}
	name := stem(full) + ".rest"
	text := func(w io.Writer) error { return j.writeJournal(w, e) }
	path, err := writeNew(name, text, journalExtension)
	if err != nil {
		path, err = writeNew(filepath.Join(os.TempDir(), filepath.Base(name)), text, journalExtension)
	}
	if j.console.endProgress(); err == nil {
		j.console.cmd.PrintErrf("The %s entries that the journal could not take are saved. Once it has room, append them: cat %q >>%q\n", page.Count(e.Len()), path, full)
		return
	}
	j.console.cmd.PrintErrf("%s entries that were paid for could not be saved (%v). They follow, as a journal.\n", page.Count(e.Len()), err)
	_ = text(j.console.cmd.ErrOrStderr()) // There is nowhere else to try.
}

// writeJournal writes piece by piece, since the run may have ended for lack of memory.
func (j *sampleJob) writeJournal(w io.Writer, e *tensor.Entries) error {
	const piece = 1 << 12
	header := journal.NewHeader(e.Shape, e.Modes, j.oracle.tag)
	text := header.AppendEntries([]byte(header.Line()), j.oracle.describe(), nil, nil)
	for start := 0; start < e.Len(); start, text = start+piece, text[:0] {
		end := min(start+piece, e.Len())
		text = header.AppendEntries(text, "", e.Cells.Slice(start, end).Index, e.Values[start:end])
		if _, err := w.Write(text); err != nil {
			return err
		}
	}
	return nil
}
