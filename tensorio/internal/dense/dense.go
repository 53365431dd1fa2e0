// Package dense reads arrays that store every cell as a binary number.
package dense

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/limit"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// Array is a block of numbers in a file.
type Array struct {
	Shape tensor.Shape
	Type  Type
	Axes  []int // the modes, from the slowest in the file to the fastest
	// Either Bytes gives access to any cell, or Unpack streams them all.
	Bytes  *io.SectionReader
	Unpack func() (io.Reader, error)
}

// InMemory returns an array of the given values.
func InMemory(shape tensor.Shape, axes []int, values []float64) *Array {
	var raw bytes.Buffer
	_ = WriteFloats(&raw, values) // A buffer takes all.
	return &Array{Shape: shape, Type: Type{Kind: 'f', Size: 8}, Axes: axes, Bytes: io.NewSectionReader(bytes.NewReader(raw.Bytes()), 0, int64(raw.Len()))}
}

// RowMajor returns the axes of an array whose last index runs fastest.
func RowMajor(order int) []int {
	axes := make([]int, order)
	for k := range axes {
		axes[k] = k
	}
	return axes
}

// ColumnMajor returns the axes of an array whose first index runs fastest.
func ColumnMajor(order int) []int {
	axes := RowMajor(order)
	slices.Reverse(axes)
	return axes
}

// Strides returns how many numbers apart the neighbours in each mode lie.
func Strides(shape tensor.Shape, axes []int) []int64 {
	strides, step := make([]int64, len(shape)), int64(1)
	for _, k := range slices.Backward(axes) {
		strides[k] = step
		step *= int64(shape[k])
	}
	return strides
}

// Offset returns the position of a cell among the stored numbers.
func Offset(cell []int32, strides []int64) (offset int64) {
	for k, i := range cell {
		offset += int64(i) * strides[k]
	}
	return offset
}

// Next moves cell to the one that is stored after it.
func Next(cell []int32, shape tensor.Shape, axes []int) {
	for a := len(axes) - 1; a >= 0; a-- {
		k := axes[a]
		if cell[k]++; int(cell[k]) < shape[k] {
			return
		}
		cell[k] = 0
	}
}

// CheckSize refuses a shape that claims more than the bytes at hand.
func CheckSize(shape tensor.Shape, size int, have int64) error {
	if slices.Contains(shape, 0) {
		return nil
	}
	if need := shape.Size() * float64(size); need > float64(have) {
		return fmt.Errorf("shape %v needs %.4g bytes, but only %d are there; the file is cut off or damaged", shape, need, have)
	}
	return nil
}

// each decodes the numbers in the order of the file, a block at a time.
func (a *Array) each(do func(values []float64)) error {
	r, err := a.open()
	if err != nil {
		return err
	}
	left := int64(a.Shape.Size())
	values := make([]float64, min(left, 1<<14))
	raw := make([]byte, len(values)*a.Type.Size)
	for ; left > 0; left -= int64(len(values)) {
		values = values[:min(left, int64(len(values)))]
		if _, err := io.ReadFull(r, raw[:len(values)*a.Type.Size]); err != nil {
			return Damaged(err)
		}
		for i := range values {
			values[i] = a.Type.Value(raw[i*a.Type.Size:])
		}
		do(values)
	}
	if a.Bytes == nil { // A packed stream checks its sum at its end.
		_, err = io.Copy(io.Discard, r)
	}
	return Damaged(err)
}

func (a *Array) open() (io.Reader, error) {
	if a.Bytes != nil {
		return io.NewSectionReader(a.Bytes, 0, a.Bytes.Size()), nil
	}
	return a.Unpack()
}

// Damaged explains an error met in the middle of a file. It keeps nil.
func Damaged(err error) error {
	if err == nil {
		return nil
	}
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return fmt.Errorf("the file is cut off or damaged: %w", err)
}

// Floats returns all the numbers, in the order of the file.
func (a *Array) Floats() ([]float64, error) {
	var all []float64 // grows with what is really there
	err := a.each(func(values []float64) { all = append(all, values...) })
	return all, err
}

// Entries returns the cells that are no gaps, in the order of the file. It
// reads twice, so that memory follows their number and not the array's size.
func (a *Array) Entries(gaps number.Gaps) (*tensor.Entries, error) {
	if err := a.Shape.Validate(); err != nil {
		return nil, err
	}
	gaps = a.Type.Gaps(gaps)
	var count int64
	err := a.each(func(values []float64) {
		for _, v := range values {
			if !gaps.Value(v) {
				count++
			}
		}
	})
	if err = errors.Join(err, limit.CheckEntries(count)); err != nil {
		return nil, err
	}
	cell := make([]int32, len(a.Shape))
	index, known := make([]int32, 0, int(count)*len(cell)), make([]float64, 0, count)
	err = a.each(func(values []float64) {
		for _, v := range values {
			if !gaps.Value(v) {
				index, known = append(index, cell...), append(known, v)
			}
			Next(cell, a.Shape, a.Axes)
		}
	})
	return &tensor.Entries{Shape: a.Shape, Cells: tensor.Cells{Order: len(cell), Index: index}, Values: known}, err
}

// Lookup returns the values of the given cells and reads little else: cells
// that lie close together in the file share one read. a.Bytes must be set.
func (a *Array) Lookup(cells tensor.Cells) ([]float64, error) {
	const near, longest = 4 << 10, 1 << 20
	type place struct {
		offset int64
		cell   int
	}
	strides, size := Strides(a.Shape, a.Axes), int64(a.Type.Size)
	places := make([]place, cells.Len())
	for c := range places {
		places[c] = place{size * Offset(cells.At(c), strides), c}
	}
	slices.SortFunc(places, func(p, q place) int { return int(min(max(p.offset-q.offset, -1), 1)) })

	values := make([]float64, len(places))
	var raw []byte
	for len(places) > 0 {
		from, n := places[0].offset, 1
		for n < len(places) && places[n].offset-places[n-1].offset < near && places[n].offset-from < longest {
			n++
		}
		length := int(places[n-1].offset - from + size)
		raw = slices.Grow(raw[:0], length)[:length]
		if got, err := a.Bytes.ReadAt(raw, from); got < length {
			return nil, Damaged(err)
		}
		for _, p := range places[:n] {
			values[p.cell] = a.Type.Value(raw[p.offset-from:])
		}
		places = places[n:]
	}
	return values, nil
}

// WriteFloats writes values as little-endian float64.
func WriteFloats(w io.Writer, values []float64) error {
	raw := make([]byte, 0, 8*min(len(values), 1<<12))
	for block := range slices.Chunk(values, 1<<12) {
		raw = raw[:0]
		for _, v := range block {
			raw = binary.LittleEndian.AppendUint64(raw, math.Float64bits(v))
		}
		if _, err := w.Write(raw); err != nil {
			return err
		}
	}
	return nil
}
