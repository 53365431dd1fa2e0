package tensorio

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/entries"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/limit"
	"github.com/tensordeli/tensordeli/tensorio/internal/selection"
	"github.com/tensordeli/tensordeli/tensorio/internal/sorted"
	"github.com/tensordeli/tensordeli/tensorio/internal/table"
)

// beside is what goes with the entries, and has to follow them to their new indices. Any of it may be nil.
type beside struct {
	domain *tensor.Mask
	sigma  *tensor.Entries
	form   *table.Form
}

// readBeside reads what the options name, for entries that are still as the file has them.
func (in *input) readBeside(d *infile.Tensor, o *Options) (b *beside, err error) {
	if b = new(beside); o.KeepLayout {
		b.form = d.Form.Keep()
	}
	if o.Domain != "" {
		if b.domain, err = in.readDomain(d, o); err != nil {
			return nil, err
		}
	}
	if o.Sigma != "" {
		b.sigma, err = in.readSigma(d, o)
	}
	return b, err
}

func (in *input) overlay(setting, source string, o Options, d *infile.Tensor) (*selection.Overlay, error) {
	t, path, err := in.readOverlay(setting, source, o, d.Shape)
	if err != nil {
		return nil, err
	}
	over, err := selection.Lay(t, d.Entries, o.Dates)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", setting, inFile(path, err))
	}
	return over, nil
}

func (in *input) readDomain(d *infile.Tensor, o *Options) (*tensor.Mask, error) {
	over, err := in.overlay("`Domain`", o.Domain, o.forMask(), d)
	if err != nil {
		return nil, err
	}
	shape := slices.Repeat(tensor.Shape{1}, len(d.Shape))
	for _, k := range over.Modes {
		shape[k] = d.Shape[k]
	}
	return newMask(shape, func(cell []int32) bool { return !math.IsNaN(over.At(cell)) })
}

// newMask asks marked about each cell, with the last index fastest.
func newMask(shape tensor.Shape, marked func(cell []int32) bool) (*tensor.Mask, error) {
	if shape.Size() > limit.Dense || limit.CheckMemory(shape.Size()) != nil {
		return nil, fmt.Errorf("`Domain` has %.3g cells, which are too many to hold; leave out the modes along which it does not change", shape.Size())
	}
	m := &tensor.Mask{Shape: shape, Marks: make([]bool, int(shape.Size()))}
	cell, axes := make([]int32, len(shape)), dense.RowMajor(len(shape))
	for at := range m.Marks {
		m.Marks[at] = marked(cell)
		dense.Next(cell, shape, axes)
	}
	return m, nil
}

// readSigma returns the standard deviations of the known values, from their columns or from a file.
func (in *input) readSigma(d *infile.Tensor, o *Options) (*tensor.Entries, error) {
	at := func(i int) float64 { return d.Sigma[i] }
	if o.sigmaColumns() == "" {
		over, err := in.sigmaFile(d, o)
		if err != nil {
			return nil, err
		}
		at = func(i int) float64 { return over.At(d.Cells.At(i)) }
	} else if d.Sigma == nil {
		return nil, errors.New("`Sigma` names no file, and only a table has a column for it; give the path of a file")
	}
	sigma := &tensor.Entries{Cells: tensor.Cells{Order: len(d.Shape)}}
	for i, v := range d.Values {
		if s := at(i); math.IsNaN(v) || math.IsNaN(s) {
			continue
		} else if s < 0 || isInf(s) {
			return nil, in.at(i, fmt.Errorf("`Sigma` is %v at cell %s, but must be finite and at least 0; correct it, or leave it empty", s, label.CellName(d.Modes, d.Cells.At(i))))
		} else {
			sigma.Cells.Index, sigma.Values = append(sigma.Cells.Index, d.Cells.At(i)...), append(sigma.Values, s)
		}
	}
	if sigma.Len() == 0 {
		return nil, errors.New("`Sigma` has no number at any entry; give it some, or leave it out")
	}
	return sigma, nil
}

// sigmaFile first reads it as the data was read, since a table of them has the same columns.
func (in *input) sigmaFile(d *infile.Tensor, o *Options) (*selection.Overlay, error) {
	own := Options{IndexBase: o.IndexBase, Dates: o.Dates, Encoding: o.Encoding, Missing: o.Missing, Round: o.Round, Duplicates: o.Duplicates, mask: true}
	if alike := own; d.Format == infile.Table && (o.Value != "" || len(o.Modes)+len(o.Outputs) > 0) {
		alike.Modes, alike.Value, alike.Outputs, alike.Decimal = o.Modes, o.Value, o.Outputs, o.Decimal
		if over, err := in.overlay("`Sigma`", o.Sigma, alike, d); err == nil {
			return over, nil
		}
	}
	return in.overlay("`Sigma`", o.Sigma, own, d)
}

// move takes all to the indices of e. Rule is that for the repeats of a cell.
func (b *beside) move(e *tensor.Entries, m *moves, rule string) (err error) {
	if b.form != nil {
		b.form.Move(m.to, m.snapped)
	}
	if b.sigma != nil {
		b.sigma.Shape, b.sigma.Modes = e.Shape, e.Modes
		entries.Retain(b.sigma, func(i int) bool { return entries.Move(b.sigma.Cells.At(i), m.to) })
		mergeSigma(b.sigma, rule)
	}
	for k, to := range m.to {
		if b.domain != nil && to != nil && b.domain.Shape[k] > 1 && err == nil {
			b.domain, err = moveMask(b.domain, k, to, e.Shape[k])
		}
	}
	return err
}

// mergeSigma sorts s, and gives a repeated cell the standard deviation of what the rule makes of independent values.
func mergeSigma(s *tensor.Entries, rule string) {
	if !sorted.Entries(s) {
		return
	}
	keep := make([]bool, s.Len())
	for start, end := range entries.Runs(s.Cells) {
		switch keep[end-1] = true; rule {
		case "sum":
			s.Values[end-1] = floats.Norm(s.Values[start:end], 2)
		case "mean":
			s.Values[end-1] = floats.Norm(s.Values[start:end], 2) / float64(end-start)
		}
	}
	entries.Retain(s, func(i int) bool { return keep[i] })
}

// moveMask marks a cell if any that became it was marked. A step that was added is like the one before it.
func moveMask(m *tensor.Mask, k int, to []int32, side int) (*tensor.Mask, error) {
	from := make([][]int32, side)
	for i, place := range to {
		if place >= 0 {
			from[place] = append(from[place], int32(i))
		}
	}
	for j := 1; j < side; j++ {
		if from[j] == nil {
			from[j] = from[j-1]
		}
	}
	shape, old := slices.Clone(m.Shape), make([]int32, len(m.Shape))
	shape[k] = side
	return newMask(shape, func(cell []int32) bool {
		copy(old, cell)
		return slices.ContainsFunc(from[cell[k]], func(i int32) bool { old[k] = i; return m.Has(old) })
	})
}
