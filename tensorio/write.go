package tensorio

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/arrays"
	"github.com/tensordeli/tensordeli/tensorio/internal/limit"
	"github.com/tensordeli/tensordeli/tensorio/internal/mat5"
	"github.com/tensordeli/tensordeli/tensorio/internal/outfile"
	"github.com/tensordeli/tensordeli/tensorio/internal/tabular"
)

// Write saves data in the format that the extension of path names: .npy, .npz,
// .mat, .hdr (ENVI, with the cube in an .img beside it), .tns, .sptensor or
// .txt (sptensor text), .csv or .tsv. The warnings say what the format cannot
// hold; [Data.Losses] has their codes.
func Write(path string, d *Data) (warnings []string, err error) {
	return write(path, d, nil)
}

// WriteFilled is [Write] with the gaps filled by a model. Known values stay as
// they are, and an index that had no entries stays a gap. If d has no Entries,
// it writes the model's value at every cell. Memory does not grow with the
// number of cells.
func WriteFilled(path string, d *Data, m *tensor.Model) (warnings []string, err error) {
	if err := m.Validate(); err != nil {
		return nil, inFile(path, err)
	}
	return write(path, d, m)
}

// WriteStd is [WriteFilled] for a model's standard deviation at every cell; see
// [tensor.Model.Std]. Of d, which may be nil, it uses only the layout and an ENVI header.
// [Losses] has its warnings.
func WriteStd(path string, d *Data, m *tensor.Model) error {
	if err := m.Validate(); err != nil {
		return inFile(path, err)
	}
	if !m.HasStd() {
		return inFile(path, tensor.ErrNoVariance)
	}
	c, err := outfile.NewContent(nil, m)
	if err != nil {
		return inFile(path, err)
	}
	d = cmp.Or(d, &Data{})
	c.Value, c.Std, c.ENVI = "std", true, d.envi.OfSpread()
	_, err = d.save(c, path)
	return err
}

// CheckFilled reports whether [WriteFilled] or [WriteStd] could write a tensor of
// this shape to path, so that a long run need not end in that error.
func CheckFilled(path string, shape tensor.Shape) error {
	if _, err := encoderFor(path, shape, true); err != nil {
		return inFile(path, err)
	}
	return CheckWritable(path)
}

// Losses returns the warnings, with their codes, of writing a tensor with these
// modes to path. It writes nothing.
func Losses(path string, modes []tensor.Mode) []tensor.Notice {
	keeps := encoders[strings.ToLower(filepath.Ext(path))].keeps
	for k, mode := range modes {
		if len(mode.Labels) > 0 && keeps != nil && !keeps(k) {
			return []tensor.Notice{notice.New("labels-lost", "%s cannot hold the labels; .csv, .npz and .mat can", path)}
		}
	}
	return nil
}

// Losses returns the warnings, with their codes, of [Write]: those of the function [Losses], and of lost limits.
func (d *Data) Losses(path string) []tensor.Notice {
	if d == nil || d.Entries == nil {
		return nil
	}
	notices := Losses(path, d.Modes)
	if len(d.Limits) > 0 && !encoders[strings.ToLower(filepath.Ext(path))].table {
		notices = append(notices, notice.New("limits-as-gaps", "%s cannot hold limits such as <10, and has plain gaps for them (%d); .csv and .tsv can", path, len(d.Limits)))
	}
	return notices
}

// Targets returns the files that writing data to path makes: path itself, and
// the cube beside an ENVI header.
func Targets(path string) []string { return arrays.Targets(path) }

// WriteFile gives write a buffered temporary file, and renames that to path
// once it is whole and on the disk. A failure leaves an older file as it was.
// A link is followed, and a device or a pipe is written directly.
func WriteFile(path string, write func(io.Writer) error) error { return outfile.Write(path, write) }

// CheckWritable reports whether [WriteFile] could write to path, and leaves
// nothing behind.
func CheckWritable(path string) error { return outfile.CheckWritable(path) }

// An encoder writes one format.
type encoder struct {
	write func(w io.Writer, c *outfile.Content) error
	dense bool                           // it stores gaps too
	table bool                           // it holds limits, and can have the input's layout
	check func(shape tensor.Shape) error // its own limits; may be nil
	keeps func(k int) bool               // whether it holds the labels of a mode; nil if it holds all
}

func noMode(int) bool { return false }

var encoders = map[string]encoder{
	".npy":      {write: arrays.WriteNPY, dense: true, keeps: noMode},
	".npz":      {write: arrays.WriteNPZ, dense: true},
	".mat":      {write: arrays.WriteMAT, dense: true, check: mat5.CheckSize},
	".hdr":      {write: arrays.WriteENVI, dense: true, check: arrays.CheckENVI, keeps: func(k int) bool { return k == 2 }},
	".tns":      {write: arrays.WriteTNS, keeps: noMode},
	".sptensor": {write: arrays.WriteSptensor, keeps: noMode},
	".csv":      {write: tabular.Write, table: true},
	".tsv":      {write: tabular.Write, table: true},
	".txt":      {write: arrays.WriteSptensor, keeps: noMode},
}

func encoderFor(path string, shape tensor.Shape, filled bool) (encoder, error) {
	e, known := encoders[strings.ToLower(filepath.Ext(path))]
	switch {
	case !known:
		return e, fmt.Errorf("the extension %q names no format; use .npy, .npz, .mat, .hdr, .tns, .sptensor, .csv or .tsv", filepath.Ext(path))
	case (filled || e.dense) && shape.Size() > limit.Dense:
		return e, fmt.Errorf("shape %v has %.3g cells, over the limit of %d for dense output; keep the entries in a .tns or .csv, and get single cells from deli predict",
			shape, shape.Size(), int64(limit.Dense))
	case e.check != nil:
		return e, e.check(shape)
	}
	return e, nil
}

func write(path string, d *Data, m *tensor.Model) (warnings []string, err error) {
	if d == nil || d.Entries == nil {
		d = &Data{}
	}
	c, err := outfile.NewContent(d.Entries, m)
	if err != nil {
		return nil, inFile(path, err)
	}
	c.Value, c.ENVI = d.Value, d.envi
	return d.save(c, path)
}

// save writes c, which is d or stems from it.
func (d *Data) save(c *outfile.Content, path string) (warnings []string, err error) {
	e, err := encoderFor(path, c.Shape, c.Model != nil)
	if err != nil {
		return nil, inFile(path, err)
	}
	if warnings = texts(Losses(path, c.Modes)); c.Model == nil {
		warnings = texts(d.Losses(path))
	}
	c.Path, c.Single = path, d.single
	if e.table && d.form != nil && c.Model != nil {
		e.write = func(w io.Writer, c *outfile.Content) error { return tabular.WriteLike(w, c, d.form) }
	}
	return warnings, WriteFile(path, func(w io.Writer) error { return e.write(w, c) })
}
