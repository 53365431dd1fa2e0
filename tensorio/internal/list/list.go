// Package list reads and writes lists of entries: .tns, sptensor text and
// MatrixMarket. It also reads the dense kinds of the last two.
package list

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// Options say how to read a list. The zero value finds out by itself.
type Options struct {
	Shape   tensor.Shape
	Base    *int
	Decimal number.Mark
	Gaps    number.Gaps
}

// List is the content of a file, in its order. A stated gap is NaN.
type List struct {
	*tensor.Entries
	Sptensor bool
	Market   bool // MatrixMarket
	Base     int
	Stated   bool // the shape was given, not taken from the largest indices

	r    *io.SectionReader
	head *header
}

// Read parses a list on all cores. Its lines end in \n.
func Read(r *io.SectionReader, o *Options, notes *fault.Notes) (*List, error) {
	h, err := readHeader(r, notes)
	if err != nil {
		return nil, err
	}
	l := &List{Sptensor: h.sptensor, Market: h.market != nil, r: r, head: h}
	if l.Entries, err = (&body{Options: o, r: r, order: h.order}).entries(h); err != nil {
		return nil, err
	}
	if h.count >= 0 && h.count != int64(l.Len()) {
		return nil, fmt.Errorf("the header promises %d entries, but %d follow; the file is cut off, or its count needs correcting", h.count, l.Len())
	}
	if err := l.place(o, notes); err != nil {
		return nil, err
	}
	if len(o.Gaps.Values) > 0 {
		for i, v := range l.Values {
			if o.Gaps.Value(v) {
				l.Values[i] = math.NaN()
			}
		}
	}
	if h.mirror != 0 {
		reflect(l.Entries, h.mirror)
		notes.Tell("each entry also stands for the one across the diagonal")
	}
	return l, nil
}

// Line returns the line of entry i. It reads the file again, to serve messages.
func (l *List) Line(i int) int {
	walk := newLines(l.r, l.head.start, l.head.line-1)
	for range i + 1 {
		walk.next()
	}
	return walk.number
}

// place settles the index base and the shape, and makes indices count from 0.
func (l *List) place(o *Options, notes *fault.Notes) error {
	d, index := l.Cells.Order, l.Cells.Index
	zero := slices.Index(index, 0)
	switch l.Base = 1; {
	case o.Base != nil:
		l.Base = *o.Base
	case l.head.base != nil:
		l.Base = *l.head.base
	case zero >= 0:
		l.Base = 0
		notes.Warn("index-base-guessed", "line %d has an index 0, so all indices were taken to count from 0; pass `IndexBase` 0 to confirm that", l.Line(zero/d))
	}
	if zero >= 0 && l.Base == 1 {
		return fault.At(l.Line(zero/d), "an index is 0, but indices count from 1; correct it, or pass `IndexBase` 0")
	}
	notes.Tell("indices count from %d, and a cell that is not listed is a gap", l.Base)

	sides, base := make(tensor.Shape, d), int32(l.Base)
	for at := 0; at < len(index); at += d {
		cell := index[at : at+d]
		for k := range cell {
			cell[k] -= base
			sides[k] = max(sides[k], int(cell[k])+1)
		}
	}
	source := "`Shape`"
	switch l.Shape = o.Shape; {
	case o.Shape != nil && len(o.Shape) != d:
		return fault.At(l.head.line, "an entry has %d indices, but `Shape` %v has %d sides", d, o.Shape, len(o.Shape))
	case o.Shape != nil && l.head.mirror != 0 && o.Shape[0] != o.Shape[1]:
		return fmt.Errorf("the matrix is symmetric, but `Shape` %v is no square; leave it out", o.Shape)
	case o.Shape != nil && l.head.shape != nil && !slices.Equal(o.Shape, l.head.shape):
		notes.Warn("shape-overridden", "`Shape` %v overrides the header's %v", o.Shape, l.head.shape)
	case o.Shape == nil && l.head.shape != nil:
		l.Shape, source = l.head.shape, "the header"
	case o.Shape == nil:
		l.Shape = sides
		notes.Tell("the shape is that of the largest indices")
		return sides.Validate()
	}
	l.Stated = true
	notes.Tell("the shape is from %s", source)
	for k, side := range sides {
		for i := 0; side > l.Shape[k]; i++ {
			if found := int(index[i*d+k]); found >= l.Shape[k] {
				return fault.At(l.Line(i), "index %d is out of range for mode %d, which runs from %d to %d by %s",
					found+l.Base, k, l.Base, l.Shape[k]-1+l.Base, source)
			}
		}
	}
	return nil
}

// WriteHeader starts a .tns file, or sptensor text with count entries.
func WriteHeader(w io.Writer, shape tensor.Shape, sptensor bool, count int) error {
	sides := strings.ReplaceAll(shape.String(), "×", " ")
	header := shapeComment + " " + sides + "\n"
	if sptensor {
		header = fmt.Sprintf("sptensor\n%d\n%s\n%d\n", len(shape), sides, count)
	}
	_, err := io.WriteString(w, header)
	return err
}

// AppendEntry adds a line with indices from 1.
func AppendEntry(b []byte, cell []int32, value float64) []byte {
	for _, i := range cell {
		b = append(strconv.AppendInt(b, int64(i)+1, 10), ' ')
	}
	return append(number.Append(b, value), '\n')
}
