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
		values := make([]float64, a.shape[0]*a.shape[1])
		for l := 0; l < a.shape[2] && err == nil; l++ {
			for at := range values {
				values[at] = a.matrices[at%a.shape[0]].At(at/a.shape[0], l)
			}
			err = dense.WriteFloats(w, values)
		}
		return err
	})
}
