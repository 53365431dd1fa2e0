package arrays

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/mat5"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
	"github.com/tensordeli/tensordeli/tensorio/internal/outfile"
)

func (in input) matVariables() (Variables, error) {
	arrays, err := mat5.Read(in.SectionReader)
	all := Variables{}
	for _, a := range arrays {
		all = in.flatten(all, a.Name, a)
	}
	return all, err
}

// flatten adds the arrays inside a under the names that MATLAB reaches them by.
func (in input) flatten(all Variables, name string, a *mat5.Array) Variables {
	_, isText := a.Texts()
	subs, values, sides := a.Field("subs"), a.Field("vals"), a.Field("size")
	switch {
	case slices.Contains(a.Shape, 0):
	case a.Kind == mat5.Sparse:
		all = append(all, in.sparseMatrix(name, a))
	case subs != nil && values != nil && sides != nil && sides.Shape.Size() <= tensor.MaxOrder: // Tensor Toolbox's sptensor
		all = append(all, in.sparseVariable(name, infile.MAT, 1, sides.Floats, subs.Floats, values.Floats, false))
	case a.Kind == mat5.Struct:
		plain := !isDataset(a)
		for i, child := range a.Children {
			field, element := a.Fields[i%len(a.Fields)], name
			if len(a.Children) > len(a.Fields) {
				element = fmt.Sprintf("%s(%d)", name, i/len(a.Fields)+1)
			}
			switch {
			case plain, field == "label", field == "axisscale":
				all = in.flatten(all, element+"."+field, child)
			case field == "data":
				all = append(all, in.dataset(element+".data", a))
			}
		}
	case a.Kind == mat5.Cell && !isText:
		for i, child := range a.Children {
			all = in.flatten(all, fmt.Sprintf("%s{%d}", name, i+1), child)
		}
	default:
		all = append(all, in.matVariable(name, a))
	}
	return all
}

func (in input) matVariable(name string, a *mat5.Array) Variable {
	v := Variable{Name: name, Shape: a.Shape, Type: a.Class, Numeric: a.Kind == mat5.Numeric}
	v.Floats = func() ([]float64, error) { return rowMajor(a.Numbers, a.Real()) }
	v.Texts = func() ([]string, error) { return matTexts(a) }
	v.data = func(o *Options) (*infile.Tensor, error) {
		if err := a.Real(); err != nil {
			return nil, err
		}
		return in.arrayData(&Cube{Array: a.Numbers, format: infile.MAT}, o)
	}
	switch texts, isText := a.Texts(); {
	case isText:
		v.Shape, v.Type = tensor.Shape{len(texts)}, "text"
	case a.Complex:
		v.Type = "complex"
	case a.Kind == mat5.Opaque:
		v.Type += " object, which only MATLAB can read"
	}
	return v
}

func matTexts(a *mat5.Array) ([]string, error) {
	if texts, isText := a.Texts(); isText {
		return texts, nil
	}
	return formatAll(a.Floats())
}

func (in input) sparseMatrix(name string, a *mat5.Array) Variable {
	var subs, values []float64
	load := sync.OnceValue(func() (err error) { subs, values, err = a.Coordinates(); return err })
	return in.sparseVariable(name, infile.MAT, 0,
		func() ([]float64, error) { return []float64{float64(a.Shape[0]), float64(a.Shape[1])}, nil },
		func() ([]float64, error) { err := load(); return subs, err },
		func() ([]float64, error) { err := load(); return values, err }, false)
}

// isDataset recognises a PLS_Toolbox dataset, also after it has become a struct.
func isDataset(a *mat5.Array) bool {
	return a.Field("data") != nil && a.Field("data").Kind == mat5.Numeric && a.Field("axisscale") != nil && a.Field("label") != nil
}

// dataset is the data of a PLS_Toolbox dataset, with its titles and labels.
func (in input) dataset(name string, set *mat5.Array) Variable {
	v := in.matVariable(name, set.Field("data"))
	plain := v.data
	v.data = func(o *Options) (*infile.Tensor, error) {
		d, err := plain(o)
		if err != nil || !slices.Equal(d.Shape, v.Shape) {
			return d, err
		}
		for k, side := range d.Shape {
			label.SetMode(&d.Modes, len(d.Shape), k, in.datasetMode(set, k, side))
			if included := datasetTexts(cmp.Or(set.Field("include"), set.Field("includ")), k); len(included) > 0 {
				d.Excluded = append(d.Excluded, infile.Exclusion{Mode: k, Code: "dataset-exclusions", Reason: "the dataset excludes", Indices: complement(included, side)})
			}
		}
		return d, nil
	}
	return v
}

// complement returns, from 0, the indices that are not among those listed from 1.
func complement(listed []string, side int) (others []int32) {
	present := make([]bool, side)
	for _, text := range listed {
		if i, ok := number.Whole(text); ok && i >= 1 && i <= int64(side) {
			present[i-1] = true
		}
	}
	for i := range present {
		if !present[i] {
			others = append(others, int32(i))
		}
	}
	return others
}

func (in input) datasetMode(set *mat5.Array, k, side int) (mode tensor.Mode) {
	if title := datasetTexts(set.Field("title"), k); len(title) == 1 {
		mode.Name = label.Clean(title[0])
	}
	for _, field := range []string{"label", "axisscale"} {
		if labels := label.Cleaned(datasetTexts(set.Field(field), k)); len(labels) == side && label.CheckDistinct(labels) == nil {
			in.Tell("mode %d has its labels from the dataset's %s", k, field)
			mode.Labels = labels
			break
		} else if len(labels) > 0 {
			in.Tell("the dataset's %s for mode %d does not tell its indices apart and was not used", field, k)
		}
	}
	return mode
}

// datasetTexts returns what a dataset's field, a cell array with a row for each
// mode, holds for mode k, or nil if that is no text or vector.
func datasetTexts(field *mat5.Array, k int) []string {
	if field == nil || field.Kind != mat5.Cell || k >= min(len(field.Children), field.Shape[0]) {
		return nil
	}
	texts, err := matTexts(field.Children[k])
	if err != nil {
		return nil
	}
	return texts
}

// WriteMAT writes every cell, and the modes, as a MAT file.
func WriteMAT(w io.Writer, c *outfile.Content) error {
	data := mat5.Doubles(c.Shape, func(w io.Writer) error { return c.WriteFloats(w, dense.ColumnMajor(len(c.Shape))) })
	return mat5.Write(w, append([]mat5.Variable{{Name: dataName, Value: data}}, MATModes(c.Modes)...))
}

// MATModes returns the variables that hold the names and labels of modes.
func MATModes(modes []tensor.Mode) (saved []mat5.Variable) {
	for name, texts := range savedTexts(modes) {
		saved = append(saved, mat5.Variable{Name: name, Value: mat5.Texts(texts)})
	}
	return saved
}
