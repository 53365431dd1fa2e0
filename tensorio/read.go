package tensorio

import (
	"errors"
	"io"

	"github.com/tensordeli/tensordeli/internal/journal"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/arrays"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/tabular"
)

// Read returns the data in a file or a folder. It tells the format from the
// content, and from the extension where text could be a list or a table.
func Read(path string, o *Options) (*Data, error) {
	o, err := o.orDefault()
	if err != nil {
		return nil, err
	}
	if infile.IsFolder(path) {
		d, err := (&input{&infile.File{Path: path}}).data(o)
		return d, inFile(path, err)
	}
	return withInput(path, func(in *input) (*Data, error) { return in.data(o) })
}

// Decode is [Read] for a stream, which it takes into memory unless it is a
// plain file. The name serves in messages and by its extension.
func Decode(r io.Reader, name string, o *Options) (*Data, error) {
	o, err := o.orDefault()
	if err != nil {
		return nil, err
	}
	return withReader(r, name, func(in *input) (*Data, error) { return in.data(o) })
}

func (in *input) data(o *Options) (*Data, error) {
	d, err := in.decode(o)
	if err != nil {
		return nil, err
	}
	beside, err := in.settle(d, o)
	if err != nil {
		return nil, err
	}
	return &Data{
		Entries: d.Entries, Format: Format(d.Format), Value: d.Value, loose: d.Loose, single: d.Single, dates: o.Dates, envi: d.ENVI,
		Reading: in.Reading, Warnings: texts(in.Notices), Notices: in.Notices, Sources: in.Sources,
		Domain: beside.domain, Sigma: beside.sigma, form: beside.form,
	}, nil
}

// texts returns the text of each notice, and nil for none.
func texts(notices []tensor.Notice) []string { return append([]string(nil), notice.Texts(notices)...) }

// decode tells the format, and returns its entries in any order.
func (in *input) decode(o *Options) (*infile.Tensor, error) {
	switch f := in.File; {
	case f.SectionReader == nil:
		return tabular.ReadFolder(f, o.forTables())
	case f.Size() == 0:
		return nil, errors.New("the file is empty")
	case journal.Starts(f.Head()):
		return in.readJournal()
	case f.IsWorkbook():
	case arrays.IsCube(f):
		c, err := arrays.OpenCube(f, o.forArrays())
		if err != nil {
			return nil, err
		}
		return c.Read()
	case arrays.IsArchive(f):
		return in.readVariable(o)
	case arrays.IsDenseText(f):
		return arrays.ReadDenseText(f, o.forArrays())
	case arrays.IsList(f):
		if err := infile.RefuseForeign(f.Path, f.Head()); err != nil {
			return nil, err
		}
		return arrays.ReadList(f, o.forArrays())
	}
	return tabular.Read(in.File, o.forTables())
}
