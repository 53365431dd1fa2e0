package tensorio

import (
	"errors"
	"fmt"
	"io"

	"github.com/tensordeli/tensordeli/internal/journal"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
)

// readJournal reads a journal as data, also while a run appends to it.
func readJournal(in *input, _ *Options) (*Data, error) {
	contents, entries, err := decodeJournal(in)
	if err != nil {
		return nil, err
	}
	if entries == nil {
		return nil, errors.New("the journal ends inside its header, and holds no entries")
	}
	data := &Data{Entries: entries, Format: Journal}
	if contents.Tag != "" {
		data.Reading = append(data.Reading, fmt.Sprintf("tag %q", contents.Tag))
	}
	if contents.Command != "" {
		data.Reading = append(data.Reading, fmt.Sprintf("last measured by %q", contents.Command))
	}
	if contents.Torn {
		in.Warn("journal-torn", "the journal's last line is torn, and was left out")
	}
	return data, nil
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
