package tensorio

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/runs"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
)

// Align returns a copy of the data in the model's modes and indices. Modes are
// matched by name and indices by label where both sides have them, and by
// position otherwise. A label that the model lacks is an error, but in the
// model's mode free, which keeps the data's own side and labels. Pass −1 for
// no such mode.
func Align(d *Data, m *tensor.Model, free int) (*tensor.Entries, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	if free < -1 || free >= len(m.Factors) {
		return nil, fmt.Errorf("the free mode is %d, but the model's modes run from 0 to %d", free, len(m.Factors)-1)
	}
	return align(d, frameOf(m), func(k int, _ tensor.Mode, _ error) bool { return k == free })
}

// AlignRuns is [Align] for runs at any values, and for the shape and modes of a model or a grid. A mode that is listed
// in between keeps the data's own labels if both sides have numbers, and the data has some that the other lacks.
func AlignRuns(d *Data, shape tensor.Shape, modes []tensor.Mode, between []int) (*tensor.Entries, error) {
	return align(d, &tensor.Entries{Shape: shape, Modes: modes}, func(k int, own tensor.Mode, misfit error) bool {
		return misfit != nil && slices.Contains(between, k) && runs.Differ(own, given.At(modes, k))
	})
}

func frameOf(m *tensor.Model) *tensor.Entries {
	return &tensor.Entries{Shape: m.Shape(), Modes: m.Modes}
}

// align asks keeps whether the frame's mode k stays the data's own, and tells it why that does not fit, if so.
func align(d *Data, frame *tensor.Entries, keeps func(k int, own tensor.Mode, misfit error) bool) (*tensor.Entries, error) {
	from, err := pairModes(d, frame)
	if err != nil {
		return nil, err
	}
	order := len(from)
	e := &tensor.Entries{Shape: slices.Clone(frame.Shape), Modes: slices.Clone(frame.Modes), Values: slices.Clone(d.Values)}
	e.Cells = tensor.Cells{Order: order, Index: make([]int32, order*d.Len())}
	for _, l := range d.Limits {
		if l.Cell = slices.Clone(l.Cell); len(l.Cell) != order || (tensor.Cells{Order: order, Index: l.Cell}).Validate(d.Shape) != nil {
			return nil, fmt.Errorf("a limit lies at %v, which is no cell of shape %v", l.Cell, d.Shape)
		}
		e.Limits = append(e.Limits, l)
	}
	for k, j := range from {
		to, err := placeMode(d, j, frame, k)
		if own := given.At(d.Modes, j); keeps(k, own, err) {
			to, e.Shape[k], own.Name = nil, d.Shape[j], cmp.Or(own.Name, given.At(frame.Modes, k).Name)
			label.SetMode(&e.Modes, order, k, own)
		} else if err != nil {
			return nil, err
		}
		for c := range e.Values {
			i := d.Cells.Index[c*order+j]
			if to != nil {
				i = to[i]
			}
			e.Cells.Index[c*order+k] = i
		}
		for c, l := range d.Limits {
			if e.Limits[c].Cell[k] = l.Cell[j]; to != nil {
				e.Limits[c].Cell[k] = to[l.Cell[j]]
			}
		}
	}
	return e, nil
}

// AlignModel returns a copy of the low-rank model in the data's modes and indices, as a
// start for fitting that data. A label that the model lacks gets the mean row
// of its factor and is listed as unseen. Only d's shape and modes are used.
func AlignModel(m *tensor.Model, d *Data) (*tensor.Model, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	from, err := pairModes(d, frameOf(m))
	if err != nil {
		return nil, err
	}
	m = m.LowRank()
	out := &tensor.Model{Modes: slices.Clone(d.Modes), Unseen: make([][]int, len(from)), Report: m.Report}
	out.Weights, out.Factors = slices.Clone(m.Weights), make([]*mat.Dense, len(from))
	out.Report.Shape = slices.Clone(d.Shape)
	out.Report.NonNeg, out.Report.SmoothModes = moveModes(m.Report.NonNeg, from), moveModes(m.Report.SmoothModes, from)
	rows := make([][]int32, len(from))
	for k, j := range from {
		side := m.Shape()[k]
		if other := given.At(m.Modes, k); byLabel(d, j, other, side) {
			if rows[k], err = label.Search(d.Modes[j].Labels, other, side, d.dates); err != nil {
				return nil, fmt.Errorf("%s: %w", label.ModeName(other, k), err)
			}
			if slices.Max(rows[k]) < 0 {
				return nil, fmt.Errorf("%s: %w", label.ModeName(other, k), label.Unknown(d.Modes[j].Labels[0], other, side))
			}
		} else if _, err := placeMode(d, j, frameOf(m), k); err != nil {
			return nil, err
		}
		out.Factors[j], out.Unseen[j] = pickRows(m.Factors[k], rows[k], d.Shape[j], given.At(m.Unseen, k))
	}
	out.Variance = alignVariance(m.Variance, from, func(k int, a *mat.Dense) *mat.Dense {
		picked, _ := pickRows(a, rows[k], d.Shape[from[k]], nil)
		return picked
	})
	return out, nil
}

// moveModes returns, rising, the data's numbers for a list of the model's modes.
func moveModes(modes, from []int) []int {
	moved := slices.Clone(modes[:0])
	for k, j := range from {
		if slices.Contains(modes, k) {
			moved = append(moved, j)
		}
	}
	slices.Sort(moved)
	return moved
}

// pickRows returns the given rows of f, or the first count if rows is nil, and
// which of them are unseen.
func pickRows(f *mat.Dense, rows []int32, count int, unseen []int) (picked *mat.Dense, stillUnseen []int) {
	side, rank := f.Dims()
	mean := make([]float64, rank)
	for i := range side {
		floats.AddScaled(mean, 1/float64(side), f.RawRowView(i))
	}
	picked = mat.NewDense(count, rank, nil)
	for i := range count {
		from := i
		if rows != nil {
			from = int(rows[i])
		}
		if from < 0 {
			picked.SetRow(i, mean)
		} else {
			picked.SetRow(i, f.RawRowView(from))
		}
		if _, found := slices.BinarySearch(unseen, from); found || from < 0 {
			stillUnseen = append(stillUnseen, i)
		}
	}
	return picked, stillUnseen
}

// pairModes returns the data's mode for each of the model's.
func pairModes(d *Data, m *tensor.Entries) ([]int, error) {
	if d == nil {
		return nil, errors.New("no data was given")
	}
	if err := errors.Join(d.Validate(), m.Validate()); err != nil {
		return nil, err
	}
	if len(d.Shape) != len(m.Shape) {
		return nil, fmt.Errorf("the data has shape %v, of order %d, but the model has shape %v; pick a table's columns with `Modes`", d.Shape, len(d.Shape), m.Shape)
	}
	names := make([]string, len(d.Shape))
	for j := range names {
		names[j] = given.At(d.Modes, j).Name
	}
	return label.PairNames(names, m.Modes), nil
}

// byLabel reports whether mode j of d is matched to other by its labels. To a
// mode without labels, a table's are indices; an array's axis is a position.
func byLabel(d *Data, j int, other tensor.Mode, side int) bool {
	own := given.At(d.Modes, j).Labels
	return len(own) > 0 && (len(other.Labels) > 0 || d.Format == Table || len(own) != side)
}

// placeMode returns the model's index for each of the data's, or nil if they
// are the same.
func placeMode(d *Data, j int, m *tensor.Entries, k int) ([]int32, error) {
	side, other := m.Shape[k], given.At(m.Modes, k)
	if byLabel(d, j, other, side) {
		to, err := label.Locate(d.Modes[j].Labels, other, side, d.dates)
		if err != nil {
			return nil, fmt.Errorf("%s of the model: %w", label.ModeName(other, k), err)
		}
		return to, nil
	}
	if d.Shape[j] > side || d.Shape[j] < side && !d.loose {
		return nil, fmt.Errorf("the data has shape %v and the model has shape %v: they differ in %s", d.Shape, m.Shape, label.ModeName(other, k))
	}
	return nil, nil
}
