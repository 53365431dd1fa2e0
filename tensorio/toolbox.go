package tensorio

import (
	"errors"
	"fmt"
	"io"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/list"
	"github.com/tensordeli/tensordeli/tensorio/internal/text"
)

// This file reads the text in which Tensor Toolbox, pyttb and MatrixMarket keep
// dense arrays and models.

func denseKind(head []byte) string { return list.DenseKind(text.Peek(head)) }

// narrow returns the file as text that a list's parser can read in place.
func (in *input) narrow() (*io.SectionReader, error) { return text.Narrow(in.SectionReader, &in.Notes) }

func readDenseText(in *input, o *Options) (*Data, error) {
	kind, format := denseKind(text.Head(in.SectionReader)), DenseText
	switch kind {
	case list.Ktensor:
		if _, err := in.ktensorVariables(); err != nil {
			return nil, err
		}
		return nil, errors.New("this is a model, and data is needed here; deli convert writes its value at every cell")
	case list.MarketArray:
		format = MatrixMarket
	}
	r, err := in.narrow()
	if err != nil {
		return nil, err
	}
	a, err := list.ReadDense(r, kind, o.gaps(), &in.Notes)
	if err != nil {
		return nil, err
	}
	return in.arrayData(&cube{Array: dense.InMemory(a.Shape, a.Axes, a.Values), format: format}, o)
}

// ktensorVariables gives the parts of a model the names that they have in an .npz file.
func (in *input) ktensorVariables() (variables, error) {
	r, err := in.narrow()
	if err != nil {
		return nil, err
	}
	weights, factors, err := list.ReadKtensor(r)
	part := func(name string, shape tensor.Shape, values []float64) variable {
		v := variable{Variable: Variable{name, shape, "float64"}, numeric: true}
		v.floats = func() ([]float64, error) { return values, nil }
		v.texts = func() ([]string, error) { return formatAll(values, nil) }
		return v
	}
	all := variables{part("weights", tensor.Shape{len(weights)}, weights)}
	for k, f := range factors {
		all = append(all, part(fmt.Sprint("factor_", k), f.Shape, f.Values))
	}
	return all, err
}
