package arrays

import (
	"io"
	"math"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/list"
	"github.com/tensordeli/tensordeli/tensorio/internal/outfile"
	"github.com/tensordeli/tensordeli/tensorio/internal/text"
)

// IsList reports whether text is a list of entries, and not a table.
func IsList(in *infile.File) bool {
	switch infile.Extension(in.Path) {
	case ".tns", ".sptensor", ".mtx":
		return true
	case ".csv", ".tsv":
		return false
	}
	return list.Recognise(text.Peek(in.Head()))
}

// ReadList reads a .tns, sptensor or MatrixMarket list.
func ReadList(f *infile.File, o *Options) (*infile.Tensor, error) {
	in := input{f}
	r, err := in.narrow()
	if err != nil {
		return nil, err
	}
	l, err := list.Read(r, &list.Options{Shape: o.Shape, Base: o.IndexBase, Decimal: o.Decimal, Gaps: o.gaps()}, &in.Notes)
	if err != nil {
		return nil, err
	}
	in.LineOf = l.Line
	d := &infile.Tensor{Entries: l.Entries, Format: infile.TNS, Loose: !l.Stated}
	if l.Sptensor {
		d.Format = infile.Sptensor
	}
	if l.Market {
		d.Format = infile.MatrixMarket
		in.warnSparse(o)
	}
	return d, nil
}

// WriteTNS writes the entries as a list under its shape.
func WriteTNS(w io.Writer, c *outfile.Content) error {
	if err := list.WriteHeader(w, c.Shape, false, 0); err != nil {
		return err
	}
	return writeEntries(w, c)
}

// WriteSptensor writes the entries as Tensor Toolbox's text.
func WriteSptensor(w io.Writer, c *outfile.Content) error {
	count := 0
	err := c.Listed(func(_ tensor.Cells, values []float64) error {
		for _, v := range values {
			if !math.IsNaN(v) {
				count++
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	if err := list.WriteHeader(w, c.Shape, true, count); err != nil {
		return err
	}
	return writeEntries(w, c)
}

func writeEntries(w io.Writer, c *outfile.Content) error {
	var line []byte
	return c.Listed(func(cells tensor.Cells, values []float64) error {
		for i, v := range values {
			if math.IsNaN(v) {
				continue
			}
			line = list.AppendEntry(line[:0], cells.At(i), v)
			if _, err := w.Write(line); err != nil {
				return err
			}
		}
		return nil
	})
}
