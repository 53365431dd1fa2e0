package arrays

import (
	"errors"
	"io"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/limit"
	"github.com/tensordeli/tensordeli/tensorio/internal/npy"
	"github.com/tensordeli/tensordeli/tensorio/internal/outfile"
)

func (in input) npzVariables() (Variables, error) {
	members, err := npy.OpenArchive(in.SectionReader)
	if err != nil {
		return nil, err
	}
	var all Variables
	for _, m := range members {
		all = append(all, in.npyVariable(m))
	}
	return in.joinCoordinates(all), nil
}

func (in input) npyVariable(m npy.Member) Variable {
	v := Variable{Name: m.Name, Shape: m.Shape, Type: m.Type(), Numeric: m.Numeric(), Texts: m.Texts}
	v.Floats = func() ([]float64, error) { return rowMajor(m.Array()) }
	if v.Numeric {
		v.Texts = func() ([]string, error) { return formatAll(v.Floats()) }
	}
	v.data = func(o *Options) (*infile.Tensor, error) {
		a, err := m.Array()
		if err != nil {
			return nil, err
		}
		return in.arrayData(&Cube{Array: a, format: infile.NPZ}, o)
	}
	return v
}

func (in input) arrayData(c *Cube, o *Options) (*infile.Tensor, error) {
	c.gaps = o.gaps()
	if err := in.fold(c, o); err != nil {
		return nil, err
	}
	return c.Read()
}

// rowMajor returns the numbers of an array with the last index fastest.
func rowMajor(a *dense.Array, err error) ([]float64, error) {
	if err != nil {
		return nil, err
	}
	if err := limit.CheckMemory(2 * 8 * a.Shape.Size()); err != nil { // as stored, and reordered
		return nil, err
	}
	stored, err := a.Floats()
	axes := dense.RowMajor(len(a.Shape))
	if err != nil || slices.Equal(a.Axes, axes) {
		return stored, err
	}
	values, cell, strides := make([]float64, len(stored)), make([]int32, len(axes)), dense.Strides(a.Shape, axes)
	for _, v := range stored {
		values[dense.Offset(cell, strides)] = v
		dense.Next(cell, a.Shape, a.Axes)
	}
	return values, nil
}

// joinCoordinates makes one tensor of the arrays that pydata's sparse.save_npz
// writes. Otherwise their indices would pass for the data. Arrays of text stay,
// as they may be its labels.
func (in input) joinCoordinates(all Variables) Variables {
	subs, values, sides := all.find("coords"), all.find(dataName), all.find("shape")
	if subs == nil || values == nil || sides == nil || len(values.Shape) != 1 || len(sides.Shape) != 1 ||
		sides.Shape[0] > tensor.MaxOrder || !slices.Equal(subs.Shape, tensor.Shape{sides.Shape[0], values.Shape[0]}) {
		return all
	}
	joined := in.sparseVariable(dataName, infile.NPZ, 0, sides.Floats, subs.Floats, values.Floats, all.fillsWithNaN())
	return append(Variables{joined}, all.where(func(v Variable) bool { return !v.Numeric })...)
}

// fillsWithNaN reports whether a sparse archive itself says that its absent cells are gaps.
func (all Variables) fillsWithNaN() bool {
	v := all.find("fill_value")
	if v == nil || !v.Numeric {
		return false
	}
	fill, err := v.Floats()
	return err == nil && len(fill) == 1 && math.IsNaN(fill[0])
}

// sparseVariable is a tensor that is kept as arrays of sides, indices and values.
// Stated says that the file calls the other cells gaps.
func (in input) sparseVariable(name string, format string, base int, sides, subs, values func() ([]float64, error), stated bool) Variable {
	v := Variable{Name: name, Type: "sparse", Numeric: true}
	shape, shapeErr := sides()
	for _, side := range shape {
		v.Shape = append(v.Shape, int(side))
	}
	v.Floats = func() ([]float64, error) { return nil, errors.New("a full array is needed here, not a sparse one") }
	v.Texts = func() ([]string, error) { return formatAll(v.Floats()) }
	v.data = func(o *Options) (*infile.Tensor, error) {
		index, indexErr := subs()
		known, knownErr := values()
		if err := errors.Join(shapeErr, indexErr, knownErr); err != nil {
			return nil, err
		}
		if !stated {
			in.warnSparse(o)
		}
		e, err := coordinates(shape, index, known, base, o)
		return &infile.Tensor{Entries: e, Format: format}, err
	}
	return v
}

func (in input) warnSparse(o *Options) {
	if !o.Mask {
		in.Warn("sparse-gaps", "the array is sparse, and the cells that it does not list were taken as gaps, not zeros; save it full if they are zeros")
	}
}

// WriteNPY writes every cell as an .npy file.
func WriteNPY(w io.Writer, c *outfile.Content) error {
	if err := npy.WriteHeader(w, c.Shape[:c.Order()]); err != nil {
		return err
	}
	return c.WriteFloats(w, dense.RowMajor(len(c.Shape)))
}

// WriteNPZ writes every cell, and the modes, as an .npz file.
func WriteNPZ(w io.Writer, c *outfile.Content) error {
	parts := []npy.Part{{Name: dataName, Write: func(w io.Writer) error { return WriteNPY(w, c) }}}
	for name, texts := range savedTexts(c.Modes[:min(c.Order(), len(c.Modes))]) {
		parts = append(parts, npy.Part{Name: name, Write: func(w io.Writer) error { return npy.WriteTexts(w, tensor.Shape{len(texts)}, texts) }})
	}
	return npy.WriteArchive(w, parts)
}
