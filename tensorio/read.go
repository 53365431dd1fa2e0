package tensorio

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/tensordeli/tensordeli/internal/journal"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/list"
	"github.com/tensordeli/tensordeli/tensorio/internal/mat5"
	"github.com/tensordeli/tensordeli/tensorio/internal/npy"
	"github.com/tensordeli/tensordeli/tensorio/internal/text"
)

// Read returns the data in a file or a folder. It tells the format from the
// content, and from the extension where text could be a list or a table.
func Read(path string, o *Options) (*Data, error) {
	o, err := o.orDefault()
	if err != nil {
		return nil, err
	}
	if isFolder(path) {
		d, err := (&input{name: path}).decode(readFolder, o)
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

// A decoder returns the entries of one format, in any order.
type decoder func(in *input, o *Options) (*Data, error)

func (in *input) data(o *Options) (*Data, error) {
	if in.Size() == 0 {
		return nil, errors.New("the file is empty")
	}
	return in.decode(in.detect(), o)
}

func (in *input) decode(read decoder, o *Options) (*Data, error) {
	d, err := read(in, o)
	if err != nil {
		return nil, err
	}
	d.dates = o.Dates
	if err := in.settle(d, o); err != nil {
		return nil, err
	}
	d.Reading, d.Notices, d.Warnings = slices.Concat(d.Reading, in.Reading), in.Notices, texts(in.Notices)
	d.Sources = in.sources
	return d, nil
}

// texts returns the text of each notice, and nil for none.
func texts(notices []tensor.Notice) []string { return append([]string(nil), notice.Texts(notices)...) }

func (in *input) detect() decoder {
	head := text.Head(in.SectionReader)
	switch {
	case journal.Starts(head):
		return readJournal
	case in.isWorkbook(head):
		return readWorkbook
	case in.isNPY(head):
		return readCube
	case in.isNPZ(head), in.isMAT(head):
		return readVariable
	case in.isENVI(head):
		return readCube
	case denseKind(head) != "":
		return readDenseText
	}
	if err := refuseForeign(in.name, head); err != nil {
		return func(*input, *Options) (*Data, error) { return nil, err }
	}
	if isList(in.name, head) {
		return readList
	}
	return readTable
}

// An extension counts where the content is not recognised, for a better message.
func (in *input) isNPY(head []byte) bool {
	return bytes.HasPrefix(head, []byte(npy.Magic)) || extension(in.name) == ".npy" && !isZip(head)
}

func isZip(head []byte) bool { return bytes.HasPrefix(head, []byte(npy.ArchiveMagic)) }

func (in *input) isNPZ(head []byte) bool {
	return isZip(head) && !in.isWorkbook(head) && refuseForeign(in.name, head) == nil
}

func (in *input) isMAT(head []byte) bool { return mat5.Recognise(head) || extension(in.name) == ".mat" }

func isList(name string, head []byte) bool {
	switch extension(name) {
	case ".tns", ".sptensor", ".mtx":
		return true
	case ".csv", ".tsv":
		return false
	}
	return list.Recognise(text.Peek(head))
}

func readList(in *input, o *Options) (*Data, error) {
	r, err := in.narrow()
	if err != nil {
		return nil, err
	}
	l, err := list.Read(r, &list.Options{Shape: o.Shape, Base: o.IndexBase, Decimal: o.mark(), Gaps: o.gaps()}, &in.Notes)
	if err != nil {
		return nil, err
	}
	in.lineOf = l.Line
	d := &Data{Entries: l.Entries, Format: TNS, loose: !l.Stated}
	if l.Sptensor {
		d.Format = Sptensor
	}
	if l.Market {
		d.Format = MatrixMarket
		in.warnSparse(o)
	}
	return d, nil
}
