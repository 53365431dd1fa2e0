package tensorio

import (
	"errors"
	"io"

	"github.com/tensordeli/tensordeli/internal/journal"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
)

// readJournal reads a journal as data, also while a run appends to it.
func (in *input) readJournal() (*infile.Tensor, error) {
	contents, entries, err := decodeJournal(in)
	if err != nil {
		return nil, err
	}
	if entries == nil {
		return nil, errors.New("the journal ends inside its header, and holds no entries")
	}
	if contents.Tag != "" {
		in.Tell("tag %q", contents.Tag)
	}
	if contents.Command != "" {
		in.Tell("last measured by %q", contents.Command)
	}
	if contents.Torn {
		in.Warn("journal-torn", "the journal's last line is torn, and was left out")
	}
	return &infile.Tensor{Entries: entries, Format: infile.Journal}, nil
}

// decodeJournal returns no entries if not even the header is whole.
func decodeJournal(r io.Reader) (*journal.Contents[tensor.Mode], *tensor.Entries, error) {
	c, line, err := journal.Decode[tensor.Mode](r)
	if line > 0 {
		return nil, nil, fault.At(line, "%w", err)
	}
	if err != nil || c.Header == nil {
		return c, nil, err
	}
	e := &tensor.Entries{Shape: c.Shape, Modes: c.Modes, Cells: tensor.Cells{Order: len(c.Shape), Index: c.Index}, Values: c.Values}
	if err := e.Validate(); err != nil { // The entries' lines have been checked.
		return nil, nil, fault.At(1, "%w", err)
	}
	return c, e, nil
}
