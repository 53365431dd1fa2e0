// Package entries drops, renumbers and merges entries in place.
package entries

import (
	"iter"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/tensor"
)

// Retain drops, in place, the entries that fail keep. It calls keep once for
// each, in order, while that entry and the later ones are still in place.
func Retain(e *tensor.Entries, keep func(i int) bool) {
	n := 0
	for i := range e.Values {
		if !keep(i) {
			continue
		}
		if n != i {
			copy(e.Cells.At(n), e.Cells.At(i))
			e.Values[n] = e.Values[i]
		}
		n++
	}
	e.Cells, e.Values = e.Cells.Slice(0, n), e.Values[:n]
}

// Recode replaces each index i of mode k by to[i].
func Recode(cells tensor.Cells, k int, to []int32) {
	for at := k; at < len(cells.Index); at += cells.Order {
		cells.Index[at] = to[cells.Index[at]]
	}
}

// Runs yields the start and end of each stretch of sorted entries that share a cell.
func Runs(cells tensor.Cells) iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		for start, end := 0, 1; start < cells.Len(); start, end = end, end+1 {
			for end < cells.Len() && slices.Equal(cells.At(start), cells.At(end)) {
				end++
			}
			if !yield(start, end) {
				return
			}
		}
	}
}

// Conflict returns the positions of the first two known values that differ;
// b is −1 if there are none.
func Conflict(values []float64) (a, b int) {
	a = slices.IndexFunc(values, func(v float64) bool { return !math.IsNaN(v) })
	return a, slices.IndexFunc(values, func(v float64) bool { return !math.IsNaN(v) && v != values[a] })
}

// Combine merges the known ones among values, which it overwrites, and counts them.
func Combine(values []float64, rule string) (value float64, count int) {
	known := slices.DeleteFunc(values, math.IsNaN)
	if len(known) == 0 {
		return math.NaN(), 0
	}
	if len(known) == 1 || rule != "mean" && rule != "sum" {
		return known[len(known)-1], len(known)
	}
	slices.Sort(known) // The order of the rows must not reach the last bit.
	for _, v := range known {
		value += v
	}
	if rule == "mean" {
		value /= float64(len(known))
	}
	return value, len(known)
}

// Move replaces the index i of each mode k of a cell by to[k][i], unless to[k] is nil. It reports false if one becomes −1.
func Move(cell []int32, to [][]int32) bool {
	for k, i := range cell {
		if to[k] != nil {
			cell[k] = to[k][i]
		}
	}
	return !slices.Contains(cell, -1)
}
