package tensorio

import (
	"errors"
	"io"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/limit"
	"github.com/tensordeli/tensordeli/tensorio/internal/npy"
)

func (in *input) npzVariables() (variables, error) {
	members, err := npy.OpenArchive(in.SectionReader)
	if err != nil {
		return nil, err
	}
	var all variables
	for _, m := range members {
		all = append(all, in.npyVariable(m))
	}
	return in.joinCoordinates(all), nil
}

func (in *input) npyVariable(m npy.Member) variable {
	v := variable{Variable: Variable{m.Name, m.Shape, m.Type()}, numeric: m.Numeric(), texts: m.Texts}
	v.floats = func() ([]float64, error) { return rowMajor(m.Array()) }
	if v.numeric {
		v.texts = func() ([]string, error) { return formatAll(v.floats()) }
	}
	v.data = func(o *Options) (*Data, error) {
		a, err := m.Array()
		if err != nil {
			return nil, err
		}
		return in.arrayData(&cube{Array: a, format: NPZ}, o)
	}
	return v
}

func (in *input) arrayData(c *cube, o *Options) (*Data, error) {
	c.gaps = o.gaps()
	if err := in.fold(c, o); err != nil {
		return nil, err
	}
	return c.data()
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
func (in *input) joinCoordinates(all variables) variables {
	subs, values, sides := all.find("coords"), all.find(dataName), all.find("shape")
	if subs == nil || values == nil || sides == nil || len(values.Shape) != 1 || len(sides.Shape) != 1 ||
		sides.Shape[0] > tensor.MaxOrder || !slices.Equal(subs.Shape, tensor.Shape{sides.Shape[0], values.Shape[0]}) {
		return all
	}
	joined := in.sparseVariable(dataName, NPZ, 0, sides.floats, subs.floats, values.floats, all.fillsWithNaN())
	return append(variables{joined}, all.where(func(v variable) bool { return !v.numeric })...)
}

// fillsWithNaN reports whether a sparse archive itself says that its absent cells are gaps.
func (all variables) fillsWithNaN() bool {
	v := all.find("fill_value")
	if v == nil || !v.numeric {
		return false
	}
	fill, err := v.floats()
	return err == nil && len(fill) == 1 && math.IsNaN(fill[0])
}

// sparseVariable is a tensor that is kept as arrays of sides, indices and values.
// Stated says that the file calls the other cells gaps.
func (in *input) sparseVariable(name string, format Format, base int, sides, subs, values func() ([]float64, error), stated bool) variable {
	v := variable{Variable: Variable{Name: name, Type: "sparse"}, numeric: true}
	shape, shapeErr := sides()
	for _, side := range shape {
		v.Shape = append(v.Shape, int(side))
	}
	v.floats = func() ([]float64, error) { return nil, errors.New("a full array is needed here, not a sparse one") }
	v.texts = func() ([]string, error) { return formatAll(v.floats()) }
	v.data = func(o *Options) (*Data, error) {
		index, indexErr := subs()
		known, knownErr := values()
		if err := errors.Join(shapeErr, indexErr, knownErr); err != nil {
			return nil, err
		}
		if !stated {
			in.warnSparse(o)
		}
		e, err := coordinates(shape, index, known, base, o)
		return &Data{Entries: e, Format: format}, err
	}
	return v
}

func (in *input) warnSparse(o *Options) {
	if !o.mask {
		in.Warn("sparse-gaps", "the array is sparse, and the cells that it does not list were taken as gaps, not zeros; save it full if they are zeros")
	}
}

func writeNPY(w io.Writer, c *content) error {
	if err := npy.WriteHeader(w, c.Shape); err != nil {
		return err
	}
	return c.writeFloats(w, dense.RowMajor(len(c.Shape)))
}

func writeNPZ(w io.Writer, c *content) error {
	parts := []npy.Part{{Name: dataName, Write: func(w io.Writer) error { return writeNPY(w, c) }}}
	for name, texts := range savedTexts(c.Modes) {
		parts = append(parts, npy.Part{Name: name, Write: func(w io.Writer) error { return npy.WriteTexts(w, tensor.Shape{len(texts)}, texts) }})
	}
	return npy.WriteArchive(w, parts)
}
