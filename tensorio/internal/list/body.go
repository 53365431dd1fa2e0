package list

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/limit"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
	"github.com/tensordeli/tensordeli/tensorio/internal/text"
)

// blockSize is how much text a worker takes at a time; it stays in cache.
const blockSize = 256 << 10

// chunk is a run of whole lines and the part of the result that it fills.
type chunk struct {
	start, end int64
	line       int // number of its first line
	slot, room int // first entry, and how many it can hold at most
	count      int // how many it held
}

// body parses the entries of a list.
type body struct {
	*Options
	r       *io.SectionReader
	order   int
	buffers [][]byte // one for each worker
}

func (b *body) read(worker int, start, end int64) ([]byte, error) {
	buffer := slices.Grow(b.buffers[worker][:0], int(end-start)+1)[:end-start]
	b.buffers[worker] = buffer
	if n, err := b.r.ReadAt(buffer, start); n < len(buffer) {
		return nil, dense.Damaged(err)
	}
	return buffer, nil
}

// divide counts the lines, so that the result is allocated once.
func (b *body) divide(h *header) ([]chunk, error) {
	size := b.r.Size()
	blocks := make([]chunk, (size-h.start+blockSize-1)/blockSize)
	err := parallel.For(0, len(blocks), func(worker, i int) error {
		start := h.start + int64(i)*blockSize
		data, err := b.read(worker, start, min(start+blockSize, size))
		blocks[i] = chunk{end: start + int64(bytes.LastIndexByte(data, '\n')) + 1, count: bytes.Count(data, []byte("\n"))}
		return err
	})
	if err != nil {
		return nil, err
	}
	var chunks []chunk
	next := chunk{start: h.start, line: h.line}
	for _, block := range append(blocks, chunk{end: size, count: 1}) {
		if block.count == 0 || block.end == next.start {
			continue
		}
		if block.end-next.start > limit.Line+blockSize {
			return nil, &fault.Located{Line: next.line, Err: text.ErrLongLine}
		}
		next.end = block.end
		next.room = min(block.count, int(next.end-next.start+1)/(2*b.order+2)) // A field takes two bytes at least.
		chunks = append(chunks, next)
		next = chunk{start: next.end, line: next.line + block.count, slot: next.slot + next.room}
	}
	return chunks, limit.CheckEntries(int64(next.slot))
}

// entries returns the indices as they are written, and NaN for a stated gap.
func (b *body) entries(h *header) (*tensor.Entries, error) {
	b.buffers = make([][]byte, parallel.Workers(0))
	chunks, err := b.divide(h)
	if err != nil {
		return nil, err
	}
	room, d := 0, b.order
	for _, c := range chunks {
		room += c.room
	}
	index, values := make([]int32, room*d), make([]float64, room)
	err = parallel.For(0, len(chunks), func(worker, i int) error {
		c := &chunks[i]
		data, err := b.read(worker, c.start, c.end)
		if err != nil {
			return err
		}
		return b.parse(c, append(data, '\n'), index[c.slot*d:(c.slot+c.room)*d], values[c.slot:c.slot+c.room])
	})
	if err != nil {
		return nil, err
	}
	n := 0
	for _, c := range chunks {
		if n != c.slot { // Comments and empty lines have left holes.
			copy(index[n*d:], index[c.slot*d:(c.slot+c.count)*d])
			copy(values[n:], values[c.slot:c.slot+c.count])
		}
		n += c.count
	}
	return &tensor.Entries{Cells: tensor.Cells{Order: d, Index: index[:n*d]}, Values: values[:n]}, nil
}

// parse fills index and values from data, which ends in a line end.
func (b *body) parse(c *chunk, data []byte, index []int32, values []float64) error {
	d, n := b.order, 0
	quick := b.Decimal != number.Comma
	for line := c.line; len(data) > 0; line++ {
		if quick && n < len(values) {
			if v, length := scanEntry(data, index[n*d:n*d+d]); length > 0 {
				values[n], n, data = v, n+1, data[length:]
				continue
			}
		}
		end := bytes.IndexByte(data, '\n')
		found := fields(string(data[:end]))
		if data = data[end+1:]; len(found) == 0 {
			continue
		}
		if len(found) != d+1 || n == len(values) {
			return fault.At(line, "%s has %d fields, but an entry has %d indices and a value", fault.Quote(strings.Join(found, " ")), len(found), d)
		}
		var err error
		if values[n], err = b.entry(found, index[n*d:n*d+d]); err != nil {
			return &fault.Located{Line: line, Err: err}
		}
		n++
	}
	c.count = n
	return nil
}

// scanEntry reads a line of the common kind, and returns its length, or 0 for
// any other. The line end at the end of data stops each loop.
func scanEntry(data []byte, cell []int32) (value float64, length int) {
	at := 0
	for blank(data[at]) {
		at++
	}
	for k := range cell {
		first, i := at, int32(0)
		for digit := data[at] - '0'; digit < 10; digit = data[at] - '0' {
			i, at = i*10+int32(digit), at+1
		}
		if uint(at-first-1) >= 8 || !blank(data[at]) {
			return 0, 0
		}
		for at++; blank(data[at]); {
			at++
		}
		cell[k] = i
	}
	value, n := number.Scan(data[at:])
	if n == 0 {
		n = bytes.IndexAny(data[at:], " \t\r\n")
		var ok bool
		if value, ok = number.Plain(string(data[at : at+n])); !ok {
			return 0, 0
		}
	}
	for at += n; data[at] != '\n'; at++ {
		if !blank(data[at]) && data[at] != '\r' {
			return 0, 0
		}
	}
	return value, at + 1
}

func blank(c byte) bool { return c == ' ' || c == '\t' }

// entry reads a line of any kind.
func (b *body) entry(found []string, cell []int32) (float64, error) {
	for k := range cell {
		i, ok := number.Whole(found[k])
		if !ok || i < 0 {
			return 0, fmt.Errorf("%s is no index; a list has whole numbers from 1 before each value (name a table of labels .csv)", fault.Quote(found[k]))
		}
		if i > tensor.MaxSide {
			return 0, fmt.Errorf("index %d of mode %d is over the limit of %d", i, k, tensor.MaxSide)
		}
		cell[k] = int32(i)
	}
	field := found[len(cell)]
	if b.Gaps.Word(field) {
		return math.NaN(), nil
	}
	if b.Decimal == 0 && strings.Contains(field, ",") && number.Either(field) {
		return 0, fault.Ambiguous("the value %s has a comma; pass `Decimal` comma, or `Decimal` point if it groups thousands", fault.Quote(field))
	}
	v, ok := number.Parse(field, b.Decimal)
	if !ok {
		return 0, errors.New(number.Refusal(field))
	}
	return v, nil
}
