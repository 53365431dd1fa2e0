package arrays

import (
	"errors"
	"fmt"
	"io"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/list"
	"github.com/tensordeli/tensordeli/tensorio/internal/text"
)

// This file reads the text in which Tensor Toolbox, pyttb and MatrixMarket keep
// dense arrays and models.

func denseKind(head []byte) string { return list.DenseKind(text.Peek(head)) }

// narrow returns the file as text that a list's parser can read in place.
func (in input) narrow() (*io.SectionReader, error) { return text.Narrow(in.SectionReader, &in.Notes) }

// IsDenseText reports whether a file is text that has every cell, or a model.
func IsDenseText(in *infile.File) bool { return denseKind(in.Head()) != "" }

// ReadDenseText reads such text.
func ReadDenseText(f *infile.File, o *Options) (*infile.Tensor, error) {
	in := input{f}
	kind, format := denseKind(in.Head()), infile.DenseText
	switch kind {
	case list.Ktensor:
		if _, err := in.ktensorVariables(); err != nil {
			return nil, err
		}
		return nil, errors.New("this is a model, and data is needed here; deli convert writes its value at every cell")
	case list.MarketArray:
		format = infile.MatrixMarket
	}
	r, err := in.narrow()
	if err != nil {
		return nil, err
	}
	a, err := list.ReadDense(r, kind, o.gaps(), &in.Notes)
	if err != nil {
		return nil, err
	}
	return in.arrayData(&Cube{Array: dense.InMemory(a.Shape, a.Axes, a.Values), format: format}, o)
}

// ktensorVariables gives the parts of a model the names that they have in an .npz file.
func (in input) ktensorVariables() (Variables, error) {
	r, err := in.narrow()
	if err != nil {
		return nil, err
	}
	weights, factors, err := list.ReadKtensor(r)
	part := func(name string, shape tensor.Shape, values []float64) Variable {
		v := Variable{Name: name, Shape: shape, Type: "float64", Numeric: true}
		v.Floats = func() ([]float64, error) { return values, nil }
		v.Texts = func() ([]string, error) { return formatAll(values, nil) }
		return v
	}
	all := Variables{part("weights", tensor.Shape{len(weights)}, weights)}
	for k, f := range factors {
		all = append(all, part(fmt.Sprint("factor_", k), f.Shape, f.Values))
	}
	return all, err
}
