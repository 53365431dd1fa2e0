package tensorio

import (
	"fmt"
	"slices"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/envi"
	"github.com/tensordeli/tensordeli/tensorio/internal/npy"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
	"github.com/tensordeli/tensordeli/tensorio/internal/text"
)

// cube is a dense array with what its file says about it.
type cube struct {
	*dense.Array
	format Format
	modes  []tensor.Mode
	gaps   number.Gaps
	header *envi.Header // nil in other formats
}

// cube opens an .npy or ENVI file without reading its numbers.
func (in *input) cube(o *Options) (*cube, error) {
	open := in.enviCube
	if in.isNPY(text.Head(in.SectionReader)) {
		open = in.npyCube
	}
	c, err := open(o)
	if err != nil {
		return nil, err
	}
	return c, in.fold(c, o)
}

func (in *input) npyCube(o *Options) (*cube, error) {
	f, err := npy.Open(in.SectionReader)
	if err != nil {
		return nil, err
	}
	a, err := f.Array()
	if err != nil {
		return nil, err
	}
	if f.Spare() > 0 {
		in.Warn("bytes-unread", "%d bytes after the array were left unread", f.Spare())
	}
	return &cube{Array: a, format: NPY, gaps: o.gaps()}, nil
}

// fold applies Shape to an array that was saved with fewer modes, as the
// reshape of the program that saved it would.
func (in *input) fold(c *cube, o *Options) error {
	in.Tell("the numbers are stored as %v, and NaN is a gap", c.Type)
	if o.Shape == nil || slices.Equal(o.Shape, c.Shape) {
		return c.Shape.Validate()
	}
	axes, how := dense.RowMajor, "last index runs fastest, as in NumPy"
	if c.format == MAT || c.format == DenseText {
		axes, how = dense.ColumnMajor, "first index runs fastest, as in MATLAB"
	}
	if len(o.Shape) <= len(c.Shape) || o.Shape.Size() != c.Shape.Size() || c.format == ENVI || !slices.Equal(c.Axes, axes(len(c.Shape))) {
		return fmt.Errorf("the array has shape %v, which `Shape` %v cannot change; leave it out", c.Shape, o.Shape)
	}
	in.Warn("array-folded", "the %v array was folded to `Shape` %v so that the %s", c.Shape, o.Shape, how)
	c.Shape, c.Axes, c.modes = o.Shape, axes(len(o.Shape)), nil
	return nil
}

func (c *cube) data() (*Data, error) {
	e, err := c.Entries(c.gaps)
	if err != nil {
		return nil, err
	}
	return c.describe(e), nil
}

// describe returns e with what the file says about it.
func (c *cube) describe(e *tensor.Entries) *Data {
	d := &Data{Entries: e, Format: c.format}
	if e.Modes = c.modes; c.header != nil {
		d.envi = c.header.Meaning
		d.markExcluded("bad-bands", 2, "the header marks as bad", c.header.BadBands)
	}
	return d
}

func readCube(in *input, o *Options) (*Data, error) {
	c, err := in.cube(o)
	if err != nil {
		return nil, err
	}
	return c.data()
}
