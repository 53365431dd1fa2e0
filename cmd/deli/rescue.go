package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/page"
	"github.com/tensordeli/tensordeli/tensorio"
)

// rescue keeps entries that were paid for and that neither a journal nor a
// sound model holds. It writes them as a new journal beside the output or,
// failing that, among the temporary files.
func (j *sampleJob) rescue(result *deli.Result, t subject) {
	if j.from != "" || result == nil || result.Entries == nil || result.Entries.Len() == 0 {
		return
	}
	e, name := result.Entries, cmp.Or(stem(j.output), "deli")
	text := tensorio.AppendJournalHeader(nil, t.shape, t.modes, "")
	text = tensorio.AppendJournalEntries(text, j.oracle.command, e.Cells, e.Values)
	path, err := writeNewJournal(name, text)
	if err != nil {
		path, err = writeNewJournal(filepath.Join(os.TempDir(), filepath.Base(name)), text)
	}
	j.console.endProgress()
	if err != nil {
		j.console.cmd.PrintErrf("The entries read so far could not be saved (%v). They follow, as a journal.\n%s", err, text)
		return
	}
	j.console.cmd.PrintErrf("The %s entries that were paid for are saved; add --journal %s to use them again.\n", page.Count(e.Len()), path)
}

// writeNewJournal writes name.journal or, if that is taken, name-2.journal and so on.
func writeNewJournal(name string, text []byte) (string, error) {
	for n, path := 2, name+".journal"; ; n, path = n+1, fmt.Sprintf("%s-%d.journal", name, n) {
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if errors.Is(err, fs.ErrExist) {
			continue
		}
		if err != nil {
			return "", err
		}
		_, err = file.Write(text)
		if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
			return "", errors.Join(err, os.Remove(path))
		}
		return path, nil
	}
}
