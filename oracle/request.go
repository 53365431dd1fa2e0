package oracle

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
)

type putFunc = func(start int, values []float64) error

// What a cell takes in memory while it is asked for, in bytes.
const (
	cellBytes  = 20  // for each of its indices, as numbers and as text
	replyBytes = 80  // for its line and its value, in a command
	indexBytes = 300 // for its line in a journal, and for finding it again
)

// checkRead refuses arguments of Read that no oracle can work with.
func checkRead(ctx context.Context, cells tensor.Cells, put putFunc) error {
	switch {
	case put == nil:
		return errors.New("no function was given to put the values")
	case cells.Len()*cells.Order != len(cells.Index) || cells.Order > tensor.MaxOrder:
		return fmt.Errorf("%d indices are no whole number of cells of order %d, or that is over the limit of %d modes", len(cells.Index), cells.Order, tensor.MaxOrder)
	}
	return given.Check("context", ctx)
}

// A request is one call of Read: it knows which cells still lack a value.
type request struct {
	cells  tensor.Cells
	put    putFunc
	done   []bool
	putErr error // the caller's own failure, which no retry can mend
}

func newRequest(cells tensor.Cells, put putFunc) *request {
	return &request{cells: cells, put: put, done: make([]bool, cells.Len())}
}

// missing returns the positions of the cells without a value, rising.
func (r *request) missing() []int {
	var at []int
	for i, done := range r.done {
		if !done {
			at = append(at, i)
		}
	}
	return at
}

// answer gives values[i] to the cell at position at[i], with one put for each
// run of neighbours.
func (r *request) answer(at []int, values []float64) error {
	for end := 0; end < len(at) && r.putErr == nil; {
		start := end
		for ; end < len(at) && at[end]-at[start] == end-start; end++ {
			r.done[at[end]] = true
		}
		r.putErr = r.put(at[start], values[start:end])
	}
	return r.putErr
}

// forward asks o for the cells at some positions. Keep, if set, sees each run of
// values before the caller does.
func (r *request) forward(ctx context.Context, o tensor.Oracle, at []int, keep func(tensor.Cells, []float64) error) error {
	if len(at) == 0 {
		return nil
	}
	cells := pick(r.cells, at)
	err := o.Read(ctx, cells, func(start int, values []float64) error {
		if start < 0 || start > len(at)-len(values) {
			return fmt.Errorf("the oracle put %d values at position %d of %d cells", len(values), start, len(at))
		}
		end := start + len(values)
		if keep != nil && r.putErr == nil {
			r.putErr = keep(cells.Slice(start, end), values)
		}
		return r.answer(at[start:end], values)
	})
	if r.putErr != nil && !errors.Is(err, r.putErr) {
		return r.putErr
	}
	if left := slices.DeleteFunc(slices.Clone(at), func(i int) bool { return r.done[i] }); err == nil && len(left) > 0 {
		return fmt.Errorf("the oracle gave %d values for %d cells, and none for cell %v", len(at)-len(left), len(at), r.cells.At(left[0]))
	}
	return err
}

// pick returns a copy of the cells at the given positions.
func pick(cells tensor.Cells, at []int) tensor.Cells {
	picked := tensor.Cells{Order: cells.Order, Index: make([]int32, 0, len(at)*cells.Order)}
	for _, i := range at {
		picked.Index = append(picked.Index, cells.At(i)...)
	}
	return picked
}

// key identifies a cell in a map; its flat index might not fit 64 bits.
func key(cell []int32) string {
	packed := make([]byte, 0, 64)
	for _, i := range cell {
		packed = binary.AppendUvarint(packed, uint64(uint32(i)))
	}
	return string(packed)
}

// tell gives a warning to both listeners, either of which may be nil.
func tell(warn func(string), notify func(tensor.Notice), n tensor.Notice) {
	if warn != nil {
		warn(n.Text)
	}
	if notify != nil {
		notify(n)
	}
}
