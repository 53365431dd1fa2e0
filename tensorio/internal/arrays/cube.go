package arrays

import (
	"fmt"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/envi"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/npy"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// Cube is a dense array with what its file says about it.
type Cube struct {
	*dense.Array
	format string
	modes  []tensor.Mode
	single bool // the file has only the first mode
	gaps   number.Gaps
	header *envi.Header // nil in other formats
}

// OpenCube opens an .npy or ENVI file without reading its numbers.
func OpenCube(f *infile.File, o *Options) (*Cube, error) {
	in := input{f}
	open := in.enviCube
	if in.isNPY(in.Head()) {
		open = in.npyCube
	}
	c, err := open(o)
	if err != nil {
		return nil, err
	}
	return c, in.fold(c, o)
}

func (in input) npyCube(o *Options) (*Cube, error) {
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
	return &Cube{Array: a, format: infile.NPY, gaps: o.gaps()}, nil
}

// fold applies Shape to an array that was saved with fewer modes, as the
// reshape of the program that saved it would.
func (in input) fold(c *Cube, o *Options) error {
	in.Tell("the numbers are stored as %v, and NaN is a gap", c.Type)
	if c.single = len(c.Shape) == 1 && o.Shape == nil; c.single {
		in.Tell("the array is a single series, and has a second mode of side 1 here")
		c.Shape, c.Axes = tensor.Shape{c.Shape[0], 1}, dense.RowMajor(2)
	}
	if o.Shape == nil || slices.Equal(o.Shape, c.Shape) {
		return c.Shape.Validate()
	}
	axes, how := dense.RowMajor, "last index runs fastest, as in NumPy"
	if c.format == infile.MAT || c.format == infile.DenseText {
		axes, how = dense.ColumnMajor, "first index runs fastest, as in MATLAB"
	}
	if len(o.Shape) <= len(c.Shape) || o.Shape.Size() != c.Shape.Size() || c.format == infile.ENVI || !slices.Equal(c.Axes, axes(len(c.Shape))) {
		return fmt.Errorf("the array has shape %v, which `Shape` %v cannot change; leave it out", c.Shape, o.Shape)
	}
	in.Warn("array-folded", "the %v array was folded to `Shape` %v so that the %s", c.Shape, o.Shape, how)
	c.Shape, c.Axes, c.modes = o.Shape, axes(len(o.Shape)), nil
	return nil
}

// Read reads all the numbers.
func (c *Cube) Read() (*infile.Tensor, error) {
	e, err := c.Entries(c.gaps)
	if err != nil {
		return nil, err
	}
	return c.describe(e), nil
}

// describe returns e with what the file says about it.
func (c *Cube) describe(e *tensor.Entries) *infile.Tensor {
	d := &infile.Tensor{Entries: e, Format: c.format, Single: c.single}
	if e.Modes = c.modes; c.header != nil {
		d.ENVI = c.header.Meaning
		d.Excluded = []infile.Exclusion{{Mode: 2, Code: "bad-bands", Reason: "the header marks as bad", Indices: c.header.BadBands}}
	}
	return d
}

// Frame returns what the file says about the cube, with no entries.
func (c *Cube) Frame() *infile.Tensor { return c.describe(&tensor.Entries{Shape: c.Shape}) }

// Values reads only the given cells, with NaN for a gap.
func (c *Cube) Values(cells tensor.Cells) ([]float64, error) {
	values, err := c.Lookup(cells)
	gaps := c.Type.Gaps(c.gaps)
	for i, v := range values {
		if gaps.Value(v) {
			values[i] = math.NaN()
		}
	}
	return values, err
}
