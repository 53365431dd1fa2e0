package tensor

import (
	"context"
	"fmt"
)

// Cells is a list of positions. Index holds Order indices for each, one cell
// after another.
type Cells struct {
	Order int
	Index []int32
}

// Len returns the number of cells.
func (c Cells) Len() int {
	if c.Order <= 0 {
		return 0
	}
	return len(c.Index) / c.Order
}

// At returns the indices of cell i. Like indexing a slice, it and Slice panic out of range.
func (c Cells) At(i int) []int32 {
	return c.Slice(i, i+1).Index
}

// Slice returns the cells from start up to, but not including, end.
func (c Cells) Slice(start, end int) Cells {
	return Cells{c.Order, c.Index[start*c.Order : end*c.Order : end*c.Order]}
}

// Validate reports whether every cell lies inside shape.
func (c Cells) Validate(shape Shape) error {
	if len(c.Index) == 0 {
		return nil
	}
	if c.Order != len(shape) || c.Order == 0 {
		return fmt.Errorf("cells have %d indices each, but shape %v needs %d", c.Order, shape, len(shape))
	}
	if len(c.Index)%c.Order != 0 {
		return fmt.Errorf("%d indices are no whole number of cells of order %d", len(c.Index), c.Order)
	}
	for at := 0; at < len(c.Index); at += c.Order {
		cell := c.Index[at : at+c.Order]
		for k, i := range cell {
			if i < 0 || int(i) >= shape[k] {
				return fmt.Errorf("cell %v: index %d is out of range for mode %d, which runs from 0 to %d", cell, i, k, shape[k]-1)
			}
		}
	}
	return nil
}

// An Oracle measures cells.
type Oracle interface {
	// Read calls put whenever it has the values of some consecutive cells:
	// values[i] belongs to cell start+i. The calls may come in any order, and
	// should come early, since a journal saves only what has been put.
	// NaN stands for a cell that cannot be had.
	//
	// Read returns nil only after it has put every cell once. It calls put
	// from one goroutine at a time, and stops at put's first error. Neither
	// side keeps the other's slices after a call returns.
	Read(ctx context.Context, cells Cells, put func(start int, values []float64) error) error
}
