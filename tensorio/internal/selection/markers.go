package selection

import (
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/base/marker"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/entries"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
	"github.com/tensordeli/tensordeli/tensorio/internal/sorted"
)

// WarnMarkers looks among sorted entries for numbers that stand for gaps.
func (p *Part) WarnMarkers(e *tensor.Entries, notes *fault.Notes) {
	markers, varied := marker.Find(e.Values)
	for _, m := range markers {
		notes.Warn("gap-marker", "the value %[1]s repeats, far from all the others; if it marks a gap, pass `Missing` %[1]s", number.Format(m))
	}
	if !varied || slices.Contains(markers, 0) {
		return
	}
	if cell, k := zeroFibre(e, p); cell != nil {
		notes.Warn("zero-fibres", "whole fibres are 0, such as that along %s from cell %s; if 0 marks a gap, pass `Missing` 0",
			label.ModeName(given.At(e.Modes, k), k), label.CellName(e.Modes, cell))
	}
}

// zeroFibre returns the first cell and the mode of a fibre that is 0 at all the
// indices that are kept, or nil if the other zeros of the data explain such fibres.
func zeroFibre(e *tensor.Entries, p *Part) ([]int32, int) {
	const (
		shortest = 4 // Fewer zeros in a row are common by chance.
		unlikely = 0.05
	)
	var zeros float64
	for _, v := range e.Values {
		if v == 0 {
			zeros++
		}
	}
	for k := 0; zeros > 0 && k < len(e.Shape); k++ {
		side := float64(p.side(k, e.Shape))
		if side < shortest {
			continue
		}
		first, count := zeroFibres(e, p, k)
		// True zeros come in clusters, so only every other cell counts as a fresh chance.
		share := (zeros - count*side) / max(float64(e.Len())-count*side, 1)
		if count > 0 && float64(e.Len())/side*math.Pow(share, side/2) < unlikely {
			return first, k
		}
	}
	return nil, 0
}

// zeroFibres counts those along mode k, and returns the first cell of one.
func zeroFibres(e *tensor.Entries, p *Part, k int) (first []int32, count float64) {
	side, cell := p.side(k, e.Shape), make([]int32, len(e.Shape))
	for i, v := range e.Values {
		if v != 0 || e.Cells.At(i)[k] != p.index(k, 0) {
			continue
		}
		copy(cell, e.Cells.At(i))
		zeros := 1
		for ; zeros < side; zeros++ {
			cell[k] = p.index(k, zeros)
			if at, found := sorted.Find(e.Cells, cell); !found || e.Values[at] != 0 {
				break
			}
		}
		if zeros == side {
			if count++; first == nil {
				first = e.Cells.At(i)
			}
		}
	}
	return first, count
}

// Probe looks for markers and an inverted mask in a cube that is not read whole, on
// an even grid of the cells that are kept.
func (p *Part) Probe(frame *tensor.Entries, lookup func(tensor.Cells) ([]float64, error), notes *fault.Notes) (err error) {
	const mostCells = 1 << 14
	order := dense.RowMajor(len(frame.Shape))
	slices.SortStableFunc(order, func(j, k int) int { return p.side(j, frame.Shape) - p.side(k, frame.Shape) })
	grid, shape, room := &Part{kept: make([][]int32, len(order)), covers: p.covers}, make(tensor.Shape, len(order)), mostCells
	for n, k := range order { // What a short mode leaves goes to the longer ones.
		side := p.side(k, frame.Shape)
		shape[k] = min(side, int(math.Pow(float64(room), 1/float64(len(order)-n))))
		for j := range shape[k] {
			grid.kept[k] = append(grid.kept[k], p.index(k, int(int64(j)*int64(side)/int64(shape[k]))))
		}
		room /= shape[k]
	}
	cells, cell, axes := tensor.Cells{Order: len(shape)}, make([]int32, len(shape)), dense.RowMajor(len(shape))
	for range int(shape.Size()) {
		cells.Index = append(cells.Index, cell...)
		dense.Next(cell, shape, axes)
	}
	e := &tensor.Entries{Shape: frame.Shape, Modes: frame.Modes, Cells: grid.Source(cells)}
	if e.Values, err = lookup(e.Cells); err != nil {
		return err
	}
	entries.Retain(e, func(i int) bool { return !math.IsInf(e.Values[i], 0) })
	grid.Blank(e, notes)
	entries.Retain(e, func(i int) bool { return !math.IsNaN(e.Values[i]) })
	grid.WarnMarkers(e, notes)
	return nil
}
