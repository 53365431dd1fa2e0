package tensorio

import (
	"errors"
	"io"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/tabular"
)

// ReadPoints returns the points of a [tensor.Surrogate] of m that a file names, in
// the file's order and with any repeats, and the choices that the user should
// check. A smooth mode takes any number or time inside its range.
//
// A table with a header names them by label; its columns are matched to the
// modes by name, or else by position, and a last column of values is ignored.
// Lines without a header hold indices from 0, or labels, as an oracle gets
// them; if they could be either, IndexBase or Modes must say which. Where the
// labels are numbers, one with a point or an exponent is never an index.
func ReadPoints(path string, m *tensor.Model, o *Options) (points [][]float64, notices []tensor.Notice, err error) {
	points, err = withInput(path, func(in *input) ([][]float64, error) { return in.points(m, o, &notices) })
	return points, notices, err
}

// DecodePoints is [ReadPoints] for a stream. The name serves in messages.
func DecodePoints(r io.Reader, name string, m *tensor.Model, o *Options) (points [][]float64, notices []tensor.Notice, err error) {
	points, err = withReader(r, name, func(in *input) ([][]float64, error) { return in.points(m, o, &notices) })
	return points, notices, err
}

func (in *input) points(m *tensor.Model, o *Options, notices *[]tensor.Notice) ([][]float64, error) {
	o, err := o.orDefault()
	if err != nil {
		return nil, err
	}
	return tabular.Points(in.File, m, o.forTables(), notices)
}

// DecodeCells is [DecodePoints] for the model's own cells, with none between them.
func DecodeCells(r io.Reader, name string, m *tensor.Model, o *Options) (tensor.Cells, error) {
	return withReader(r, name, func(in *input) (tensor.Cells, error) {
		o, err := o.orDefault()
		if err = errors.Join(err, m.Validate()); err != nil {
			return tensor.Cells{}, err
		}
		return tabular.Cells(in.File, m, o.forTables())
	})
}
