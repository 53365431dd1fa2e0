package outfile

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/unfinished"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/envi"
	"github.com/tensordeli/tensordeli/tensorio/internal/sorted"
)

// Content is a tensor on its way to a file.
type Content struct {
	tensor.Entries // sorted, without repeats
	Value          string
	Model          *tensor.Model // fills the gaps; may be nil
	Std            bool          // with its standard deviations, not its values
	Single         bool          // it was an array of one mode, and has a second of side 1 here
	Path           string
	ENVI           *envi.Meaning
}

// NewContent checks entries and a model that fills their gaps. Either may be nil.
func NewContent(e *tensor.Entries, m *tensor.Model) (*Content, error) {
	c := &Content{Model: m}
	switch {
	case e != nil:
		c.Entries = *e
	case m != nil:
		c.Shape = m.Shape()
	default:
		return nil, errors.New("no entries were given")
	}
	if err := c.Validate(); err != nil {
		return nil, err
	}
	if m != nil && !slices.Equal(m.Shape(), c.Shape) {
		return nil, fmt.Errorf("the model has shape %v, but the data has %v", m.Shape(), c.Shape)
	}
	if m != nil && len(c.Modes) == 0 {
		c.Modes = m.Modes
	}
	c.Cells.Order = len(c.Shape)
	if sorted.Entries(&c.Entries) {
		return nil, errors.New("a cell is listed twice; merge its values first")
	}
	return c, nil
}

// Order returns the number of modes of a NumPy array.
func (c *Content) Order() int {
	if c.Single && len(c.Shape) == 2 && c.Shape[1] == 1 {
		return 1
	}
	return len(c.Shape)
}

// At returns the values of some cells, of which known says whether they are entries. A gap has the model's value, or NaN.
func (c *Content) At(cells tensor.Cells) (values []float64, known []bool, err error) {
	values, known = make([]float64, cells.Len()), make([]bool, cells.Len())
	gaps := tensor.Cells{Order: cells.Order}
	for j := range values {
		if i, found := sorted.Find(c.Cells, cells.At(j)); found && !math.IsNaN(c.Values[i]) {
			values[j], known[j] = c.Values[i], true
		} else {
			gaps.Index = append(gaps.Index, cells.At(j)...)
		}
	}
	filled, err := c.fill(gaps)
	if err = errors.Join(err, unfinished.Err()); err != nil {
		return nil, nil, err
	}
	for j := range values {
		if !known[j] {
			values[j], filled = filled[0], filled[1:]
		}
	}
	return values, known, nil
}

// A Visitor gets a block of cells with their values, and keeps neither.
type Visitor func(cells tensor.Cells, values []float64) error

// everyCell visits all the cells in the order of axes. A gap has the model's
// value, or NaN.
func (c *Content) everyCell(axes []int, visit Visitor) error {
	const block = 1 << 12
	known, size := c.offsets(axes), int64(c.Shape.Size())
	cell, cells := make([]int32, len(axes)), tensor.Cells{Order: len(axes)}
	for start := int64(0); start < size; start += block {
		if err := unfinished.Err(); err != nil { // A pass may count for long before it writes.
			return err
		}
		end := min(start+block, size)
		cells.Index = cells.Index[:0]
		for range end - start {
			cells.Index = append(cells.Index, cell...)
			dense.Next(cell, c.Shape, axes)
		}
		values, err := c.fill(cells)
		if err != nil {
			return err
		}
		for ; len(known) > 0 && int64(known[0]>>32) < end; known = known[1:] {
			values[int64(known[0]>>32)-start] = c.Values[uint32(known[0])]
		}
		if err := visit(cells, values); err != nil {
			return err
		}
	}
	return nil
}

// offsets returns, rising, each known entry's offset in the dense file above
// its position in the list. By the limits, each fits in 32 bits.
func (c *Content) offsets(axes []int) []uint64 {
	known, strides := make([]uint64, 0, c.Len()), dense.Strides(c.Shape, axes)
	for i, v := range c.Values {
		if !math.IsNaN(v) {
			known = append(known, uint64(dense.Offset(c.Cells.At(i), strides))<<32|uint64(i))
		}
	}
	slices.Sort(known)
	return known
}

func (c *Content) fill(cells tensor.Cells) ([]float64, error) {
	if c.Std {
		return c.Model.Std(cells)
	}
	if c.Model != nil {
		return c.Model.Predict(cells)
	}
	return slices.Repeat([]float64{math.NaN()}, cells.Len()), nil
}

// Listed visits what a list or a table has rows for: the entries, or every
// cell if there is a model.
func (c *Content) Listed(visit Visitor) error {
	if c.Model != nil {
		return c.everyCell(dense.RowMajor(len(c.Shape)), visit)
	}
	return visit(c.Cells, c.Values)
}

// WriteFloats writes every cell as a float64, in the order of axes.
func (c *Content) WriteFloats(w io.Writer, axes []int) error {
	return c.everyCell(axes, func(_ tensor.Cells, values []float64) error { return dense.WriteFloats(w, values) })
}
