package tensorio

import (
	"io"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/arrays"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/mat5"
)

func writeMATModel(w io.Writer, m *tensor.Model) error {
	encoded, err := encodeMeta(m)
	if err != nil {
		return err
	}
	var factors []mat5.Value
	for _, f := range m.Factors {
		factors = append(factors, matMatrix(f))
	}
	var others []mat5.Variable
	for _, a := range otherArrays(m) {
		others = append(others, mat5.Variable{Name: a.name, Value: matStack(a)})
	}
	return mat5.Write(w, slices.Concat([]mat5.Variable{
		{Name: "weights", Value: matMatrix(mat.NewDense(m.Rank(), 1, m.Weights))},
		{Name: "factors", Value: mat5.Cells(factors)},
		{Name: "meta", Value: mat5.Text(encoded)},
	}, arrays.MATModes(m.Modes), others))
}

func matMatrix(a *mat.Dense) mat5.Value {
	rows, columns := a.Dims()
	return mat5.Doubles(tensor.Shape{rows, columns}, func(w io.Writer) error {
		return dense.WriteFloats(w, mat.DenseCopyOf(a.T()).RawMatrix().Data)
	})
}

func matStack(a stack) mat5.Value {
	if len(a.shape) <= 2 {
		return matMatrix(a.matrices[0])
	}
	return mat5.Doubles(a.shape, func(w io.Writer) (err error) {
		const batch = 1 << 12
		rows, columns := a.matrices[0].Dims()
		strides, axes := dense.Strides(a.shape, dense.RowMajor(len(a.shape))), dense.ColumnMajor(len(a.shape))
		cell, values := make([]int32, len(a.shape)), make([]float64, batch)
		for left := int(a.shape.Size()); left > 0 && err == nil; left -= batch {
			values = values[:min(left, batch)]
			for c := range values {
				at := int(dense.Offset(cell, strides))
				values[c] = a.matrices[at/columns/rows].At(at/columns%rows, at%columns)
				dense.Next(cell, a.shape, axes)
			}
			err = dense.WriteFloats(w, values)
		}
		return err
	})
}
