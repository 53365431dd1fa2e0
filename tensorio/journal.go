package tensorio

import (
	"errors"

	"github.com/tensordeli/tensordeli/internal/journal"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
)

// readJournal reads a journal as data, also while a run appends to it.
func (in *input) readJournal() (*infile.Tensor, error) {
	contents, line, err := journal.Decode(in)
	switch {
	case line > 0:
		return nil, fault.At(line, "%w", err)
	case err != nil:
		return nil, err
	case contents.Header == nil:
		return nil, errors.New("the journal ends inside its header, and holds no entries")
	case contents.Header.Tag != "":
		in.Tell("tag %q", contents.Header.Tag)
	}
	if contents.Command != "" {
		in.Tell("last measured by %q", contents.Command)
	}
	if contents.Torn {
		in.Warn("journal-torn", "the journal's last line is torn, and was left out")
	}
	return &infile.Tensor{Entries: contents.Entries, Format: infile.Journal}, nil
}
