package main

import (
	"cmp"
	"os"
	"path/filepath"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/journal"
	"github.com/tensordeli/tensordeli/internal/page"
)

// rescue keeps entries that were paid for and that neither a journal nor a
// sound model holds. It writes them as a new journal beside the output or,
// failing that, among the temporary files.
func (j *sampleJob) rescue(result *deli.Result, t subject) {
	if j.from != "" || j.oracle.journal != "" || result == nil || result.Entries == nil || result.Entries.Len() == 0 {
		return
	}
	e, name := result.Entries, cmp.Or(stem(j.output), "deli")
	text := journal.AppendHeader(nil, t.shape, t.modes, "")
	text = journal.AppendEntries(text, j.oracle.command, e.Cells.Index, e.Values)
	path, err := writeNew(name, ".journal", text)
	if err != nil {
		path, err = writeNew(filepath.Join(os.TempDir(), filepath.Base(name)), ".journal", text)
	}
	j.console.endProgress()
	if err != nil {
		j.console.cmd.PrintErrf("The entries read so far could not be saved (%v). They follow, as a journal.\n%s", err, text)
		return
	}
	j.console.cmd.PrintErrf("The %s entries that were paid for are saved; add --journal %s to use them again.\n", page.Count(e.Len()), path)
}
