package tensorio

import (
	"context"
	"errors"
	"math"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/arrays"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/sorted"
)

// File is a [tensor.Oracle] that answers from a data file, with NaN at a gap.
type File struct {
	Shape    tensor.Shape
	Modes    []tensor.Mode
	Warnings []string
	// Notices are the Warnings again, each with its code.
	Notices []tensor.Notice
	// Sources are as in [Data].
	Sources []string

	in     *input // nil once everything is in memory
	path   string
	lookup func(tensor.Cells) ([]float64, error)
}

// Open makes an oracle of a data file. Of an .npy or ENVI file it reads only
// the cells that are asked for, and a few thousand in search of gap markers, so
// the file may be larger than memory. Any other format, and any under Step, is loaded as by [Read].
func Open(path string, o *Options) (*File, error) {
	o, err := o.orDefault()
	if err != nil {
		return nil, err
	}
	if infile.IsFolder(path) {
		d, err := Read(path, o)
		return loaded(path, d, err)
	}
	file, err := infile.Open(path)
	if err != nil {
		return nil, inFile(path, err)
	}
	in := &input{file}
	if !arrays.IsCube(file) || len(o.Step) > 0 {
		defer in.Close()
		d, err := in.data(o)
		return loaded(path, d, err)
	}
	f, err := in.lazy(o)
	if err != nil {
		in.Close()
	}
	return f, inFile(path, err)
}

func loaded(path string, d *Data, err error) (*File, error) {
	if err != nil {
		return nil, inFile(path, err)
	}
	lookup := func(cells tensor.Cells) ([]float64, error) {
		values := make([]float64, cells.Len())
		for c := range values {
			values[c] = math.NaN()
			if i, found := sorted.Find(d.Cells, cells.At(c)); found {
				values[c] = d.Values[i]
			}
		}
		return values, nil
	}
	return &File{Shape: d.Shape, Modes: d.Modes, Warnings: d.Warnings, Notices: d.Notices, Sources: d.Sources, path: path, lookup: lookup}, nil
}

func (in *input) lazy(o *Options) (*File, error) {
	c, err := arrays.OpenCube(in.File, o.forArrays())
	if err != nil {
		return nil, err
	}
	frame := c.Frame()
	in.warnUnused(Format(frame.Format), o)
	if err := in.describe(frame, o); err != nil {
		return nil, err
	}
	p, err := in.part(frame, o)
	if err != nil {
		return nil, err
	}
	modes := frame.Modes
	if err := p.Probe(frame.Entries, c.Values, &in.Notes); err != nil {
		return nil, err
	}
	p.Crop(frame, &fault.Notes{})
	lookup := func(cells tensor.Cells) ([]float64, error) {
		cells = p.Source(cells)
		values, err := c.Values(cells)
		for i, v := range values {
			if p.Hides(cells.At(i)) {
				values[i] = math.NaN()
			} else if math.IsInf(v, 0) {
				return nil, infinite(modes, cells.At(i), v)
			}
		}
		return values, err
	}
	return &File{Shape: frame.Shape, Modes: frame.Modes, Warnings: texts(in.Notices), Notices: in.Notices, Sources: in.Sources, in: in, path: in.Path, lookup: lookup}, nil
}

// Read implements [tensor.Oracle].
func (f *File) Read(ctx context.Context, cells tensor.Cells, put func(start int, values []float64) error) error {
	const batch = 1 << 16
	if f == nil || f.lookup == nil || ctx == nil || put == nil {
		return errors.New("reading takes a file from Open, a context, and a function to put the values")
	}
	if err := cells.Validate(f.Shape); err != nil {
		return inFile(f.path, err)
	}
	for start := 0; start < cells.Len(); start += batch {
		if err := ctx.Err(); err != nil {
			return err
		}
		values, err := f.lookup(cells.Slice(start, min(start+batch, cells.Len())))
		if err != nil {
			return inFile(f.path, err)
		}
		if err := put(start, values); err != nil {
			return err
		}
	}
	return nil
}

// Close releases the file.
func (f *File) Close() error {
	if f != nil && f.in != nil {
		f.in.Close()
	}
	return nil
}
