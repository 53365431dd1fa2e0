// Package batch is what the oracles share: a request for cells, its parts, and
// the text in which a command gets them and answers.
package batch

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/tensordeli/tensordeli/tensor"
)

// CellBytes is the memory that each index of a cell takes while that is asked
// for, as a number and as text.
const CellBytes = 20

// A Request is one call of Read: it knows which cells still lack a value.
type Request struct {
	Cells  tensor.Cells
	put    func(start int, values []float64) error
	Done   []bool
	PutErr error // the caller's own failure, which no retry can mend
}

// NewRequest returns a request of which nothing is answered yet.
func NewRequest(cells tensor.Cells, put func(start int, values []float64) error) *Request {
	return &Request{Cells: cells, put: put, Done: make([]bool, cells.Len())}
}

// Missing returns the positions of the cells without a value, rising.
func (r *Request) Missing() []int {
	var at []int
	for i, done := range r.Done {
		if !done {
			at = append(at, i)
		}
	}
	return at
}

// Answer gives values[i] to the cell at position at[i], with one put for each
// run of neighbours.
func (r *Request) Answer(at []int, values []float64) error {
	for end := 0; end < len(at) && r.PutErr == nil; {
		start := end
		for ; end < len(at) && at[end]-at[start] == end-start; end++ {
			r.Done[at[end]] = true
		}
		r.PutErr = r.put(at[start], values[start:end])
	}
	return r.PutErr
}

// Forward asks o for the cells at some positions. Keep, if set, sees each run of
// values before the caller does.
func (r *Request) Forward(ctx context.Context, o tensor.Oracle, at []int, keep func(tensor.Cells, []float64) error) error {
	if len(at) == 0 {
		return nil
	}
	cells := Pick(r.Cells, at)
	err := o.Read(ctx, cells, func(start int, values []float64) error {
		if start < 0 || start > len(at)-len(values) {
			return fmt.Errorf("the oracle put %d values at position %d of %d cells", len(values), start, len(at))
		}
		end := start + len(values)
		if keep != nil && r.PutErr == nil {
			r.PutErr = keep(cells.Slice(start, end), values)
		}
		return r.Answer(at[start:end], values)
	})
	if r.PutErr != nil && !errors.Is(err, r.PutErr) {
		return r.PutErr
	}
	if left := slices.DeleteFunc(slices.Clone(at), func(i int) bool { return r.Done[i] }); err == nil && len(left) > 0 {
		return fmt.Errorf("the oracle gave %d values for %d cells, and none for cell %v", len(at)-len(left), len(at), r.Cells.At(left[0]))
	}
	return err
}

// Pick returns a copy of the cells at the given positions.
func Pick(cells tensor.Cells, at []int) tensor.Cells {
	picked := tensor.Cells{Order: cells.Order, Index: make([]int32, 0, len(at)*cells.Order)}
	for _, i := range at {
		picked.Index = append(picked.Index, cells.At(i)...)
	}
	return picked
}

// Key identifies a cell in a map; its flat index might not fit 64 bits.
func Key(cell []int32) string {
	packed := make([]byte, 0, 64)
	for _, i := range cell {
		packed = binary.AppendUvarint(packed, uint64(uint32(i)))
	}
	return string(packed)
}
