package deli

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
)

// A compaction numbers anew the indices that occur in a list. Without it, a
// mode of sparse identifiers would cost time for every number between them, and
// count as so many parameters that the rank could not rise.
type compaction struct {
	shape tensor.Shape // of the data
	kept  [][]int32    // for each mode, the data's index of each new one
}

// compact returns e without its unused indices. Where those are few, it returns
// e itself and nil.
func compact(e *tensor.Entries) (*tensor.Entries, *compaction) {
	order := len(e.Shape)
	c, places := &compaction{e.Shape, make([][]int32, order)}, make([][]int32, order)
	small := &tensor.Entries{Shape: make(tensor.Shape, order), Values: e.Values}
	before, after := 0, 0
	for k, side := range e.Shape {
		places[k] = make([]int32, side)
		for at := k; at < len(e.Cells.Index); at += order {
			places[k][e.Cells.Index[at]] = 1
		}
		for i, used := range places[k] {
			if used == 1 {
				places[k][i], c.kept[k] = int32(len(c.kept[k])), append(c.kept[k], int32(i))
			}
		}
		small.Shape[k] = len(c.kept[k])
		before, after = before+side, after+small.Shape[k]
	}
	if after >= before-before/5 {
		return e, nil
	}
	small.Cells = tensor.Cells{Order: order, Index: make([]int32, len(e.Cells.Index))}
	for at, i := range e.Cells.Index {
		small.Cells.Index[at] = places[at%order][i]
	}
	return small, c
}

// shrink returns the rows of cp, which may be nil, at the indices kept.
func (c *compaction) shrink(cp *tensor.CP) *tensor.CP {
	if c == nil || cp == nil {
		return cp
	}
	small := &tensor.CP{Weights: cp.Weights}
	for k, kept := range c.kept {
		f := mat.NewDense(len(kept), cp.Rank(), nil)
		for to, i := range kept {
			f.SetRow(to, cp.Factors[k].RawRowView(int(i)))
		}
		small.Factors = append(small.Factors, f)
	}
	return small
}

// expand undoes shrink, with zeros in the other rows.
func (c *compaction) expand(small *tensor.CP) (*tensor.CP, error) {
	if c == nil || small == nil {
		return small, nil
	}
	if err := checkModelMemory(c.shape, small.Rank()); err != nil {
		return nil, err
	}
	if tooLarge(c.shape, small.Rank()) {
		return nil, fmt.Errorf("a model of shape %v and rank %d is over the limit of %d numbers; "+
			"most indices have no entries, so number the others from 0", c.shape, small.Rank(), maxModelSize)
	}
	cp := &tensor.CP{Weights: small.Weights}
	for k, kept := range c.kept {
		f := mat.NewDense(c.shape[k], cp.Rank(), nil)
		for from, i := range kept {
			f.SetRow(int(i), small.Factors[k].RawRowView(from))
		}
		cp.Factors = append(cp.Factors, f)
	}
	return cp, nil
}
