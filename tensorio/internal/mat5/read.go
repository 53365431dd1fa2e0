// Package mat5 reads and writes MATLAB's level 5 files, which save -v6 and
// save -v7 write.
package mat5

import (
	"bufio"
	"bytes"
	"compress/zlib"
	"errors"
	"fmt"
	"io"

	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/limit"
)

const headerSize = 128

// The types of data elements.
const (
	typeInt8       = 1
	typeInt32      = 5
	typeUint32     = 6
	typeDouble     = 9
	typeMatrix     = 14
	typeCompressed = 15
	typeUTF8       = 16
	typeUTF16      = 17
	typeUTF32      = 18
)

var storedTypes = map[uint32]dense.Type{
	typeInt8: {Kind: 'i', Size: 1}, 2: {Kind: 'u', Size: 1}, 3: {Kind: 'i', Size: 2}, 4: {Kind: 'u', Size: 2},
	typeInt32: {Kind: 'i', Size: 4}, typeUint32: {Kind: 'u', Size: 4}, 7: {Kind: 'f', Size: 4}, typeDouble: {Kind: 'f', Size: 8},
	12: {Kind: 'i', Size: 8}, 13: {Kind: 'u', Size: 8},
	typeUTF8: {Kind: 'u', Size: 1}, typeUTF16: {Kind: 'u', Size: 2}, typeUTF32: {Kind: 'u', Size: 4},
}

var errDamaged = errors.New("the file is damaged: the sizes of an array's parts do not fit together")

// Recognise reports whether head starts a MAT file of level 5 or later.
func Recognise(head []byte) bool {
	if len(head) >= headerSize {
		switch string(head[124:headerSize]) {
		case "\x00\x01IM", "\x01\x00MI", "\x00\x02IM", "\x02\x00MI":
			return true
		}
	}
	return false
}

// Read returns the variables of a file. Their numbers are read on demand.
func Read(r *io.SectionReader) ([]*Array, error) {
	head := make([]byte, headerSize)
	n, _ := r.ReadAt(head, 0) // What is short is not recognised.
	switch {
	case bytes.HasPrefix(head, []byte("\x89HDF")), Recognise(head[:n]) && head[124]+head[125] == 2:
		return nil, errors.New("this is HDF5, as MAT files of version 7.3 are, which cannot be read; load it and write it with save -v7")
	case !Recognise(head[:n]):
		return nil, errors.New("this is no MAT file of level 5, but an older one, Octave text, or cut off; load it and write it with save -v7")
	}
	f := &file{big: head[126] == 'M'}
	var arrays []*Array
	for at := int64(headerSize); at < r.Size(); {
		tag := make([]byte, 8)
		if n, err := r.ReadAt(tag, at); n < len(tag) {
			return nil, dense.Damaged(err)
		}
		kind, size := f.word(tag), int64(f.word(tag[4:]))
		if at+8+size > r.Size() {
			return nil, fmt.Errorf("a variable needs %d bytes, but only %d are left; the file is cut off or damaged", size, r.Size()-at-8)
		}
		a, err := f.variable(kind, io.NewSectionReader(r, at, 8+size))
		if err != nil {
			return nil, err
		}
		if a.Name != "" { // MATLAB keeps its own data under no name.
			arrays = append(arrays, a)
		}
		at += 8 + size
	}
	return arrays, nil
}

type file struct {
	big    bool
	arrays int
}

func (f *file) word(b []byte) uint32 {
	return uint32(dense.Type{Kind: 'u', Size: 4, Big: f.big}.Value(b))
}

func (f *file) variable(kind uint32, element *io.SectionReader) (*Array, error) {
	c := &cursor{file: f, plain: element}
	end := element.Size()
	if kind == typeCompressed {
		c.plain, c.packed, end = nil, io.NewSectionReader(element, 8, element.Size()-8), limit.Unpacked
	}
	var err error
	if c.r, err = c.open(); err != nil {
		return nil, err
	}
	a, err := c.array(end, 0)
	if err == nil && c.packed != nil && c.at-c.read <= 64*small {
		// The checksum is at the end. A large array meets it when it is loaded.
		_, err = io.Copy(io.Discard, io.LimitReader(c.r, 128*small))
		err = dense.Damaged(err)
	}
	return a, err
}

// cursor walks through one variable. It skips lazily, so that listing a large
// array does not unpack it.
type cursor struct {
	*file
	plain, packed *io.SectionReader // one is nil
	r             io.Reader
	at, read      int64 // the position, and how far r has got
}

func (c *cursor) open() (io.Reader, error) {
	if c.plain != nil {
		return nil, nil
	}
	r, err := zlib.NewReader(bufio.NewReader(io.NewSectionReader(c.packed, 0, c.packed.Size())))
	return r, dense.Damaged(err)
}

// take reads size bytes. It allocates only for those that are really there.
func (c *cursor) take(size int64) (content []byte, err error) {
	r := c.r
	if c.plain != nil {
		r = io.NewSectionReader(c.plain, c.at, size)
	} else if _, err := io.CopyN(io.Discard, r, c.at-c.read); err != nil {
		return nil, dense.Damaged(err)
	}
	if size <= small {
		content = make([]byte, size)
		_, err = io.ReadFull(r, content)
	} else if content, err = io.ReadAll(io.LimitReader(r, size)); err == nil && int64(len(content)) < size {
		err = io.EOF
	}
	c.at += size
	c.read = c.at
	return content, dense.Damaged(err)
}

// small is the size up to which a part is kept in memory at once.
const small = 1 << 10

// part is a data element.
type part struct {
	kind        uint32
	start, size int64
	content     []byte // nil if it was skipped
}

// tag reads the start of the next element, which must lie before end.
func (c *cursor) tag(end int64) (p part, err error) {
	if c.at+8 > end {
		return p, errDamaged
	}
	tag, err := c.take(8)
	if err != nil {
		return p, err
	}
	p = part{kind: c.word(tag), start: c.at, size: int64(c.word(tag[4:]))}
	if size := p.kind >> 16; size != 0 { // Up to four bytes fit in the tag itself.
		if size > 4 {
			return p, errDamaged
		}
		return part{kind: p.kind & 0xffff, size: int64(size), content: tag[4 : 4+size]}, nil
	}
	if p.start+p.size > end {
		return p, errDamaged
	}
	return p, nil
}

// part reads the next element, with its content if that is at most keep bytes.
func (c *cursor) part(end, keep int64) (part, error) {
	p, err := c.tag(end)
	if err != nil || p.content != nil {
		return p, err
	}
	if p.size <= keep {
		p.content, err = c.take(p.size)
	}
	c.at = p.start + (p.size+7)&^7
	return p, err
}

// numbers returns access to a part as a vector.
func (c *cursor) numbers(p part) (*dense.Array, error) {
	t, known := storedTypes[p.kind]
	if !known {
		return nil, fmt.Errorf("the file is damaged: %d is no type of number", p.kind)
	}
	t.Big = c.big
	a := &dense.Array{Shape: []int{int(p.size) / t.Size}, Type: t, Axes: []int{0}}
	switch {
	case p.content != nil:
		a.Bytes = io.NewSectionReader(bytes.NewReader(p.content), 0, p.size)
	case c.plain != nil:
		a.Bytes = io.NewSectionReader(c.plain, p.start, p.size)
	default:
		again := &cursor{packed: c.packed} // Holding c would keep its unpacker's window.
		a.Unpack = func() (io.Reader, error) {
			r, err := again.open()
			if err == nil {
				_, err = io.CopyN(io.Discard, r, p.start)
				err = dense.Damaged(err)
			}
			return r, err
		}
	}
	return a, nil
}

// vector reads the next element as numbers, on demand.
func (c *cursor) vector(end int64) (*dense.Array, error) {
	p, err := c.part(end, small)
	if err != nil {
		return nil, err
	}
	return c.numbers(p)
}

// counts reads the next element, which is a few counts.
func (c *cursor) counts(end int64, most int) ([]int, error) {
	a, err := c.vector(end)
	if err != nil {
		return nil, err
	}
	if a.Shape[0] > most {
		return nil, fmt.Errorf("%d sides are over the limit of %d modes", a.Shape[0], most)
	}
	if a.Type.Size != 4 || a.Type.Kind == 'f' || a.Shape[0] == 0 {
		return nil, errDamaged
	}
	values, err := a.Floats()
	counts := make([]int, len(values))
	for i, v := range values {
		if counts[i] = int(v); v < 0 {
			return nil, errDamaged
		}
	}
	return counts, err
}

// name reads the next element, which is one name or several of equal length.
func (c *cursor) name(end int64) (string, error) {
	p, err := c.part(end, limit.Line)
	if err == nil && p.content == nil {
		err = fmt.Errorf("%d bytes of names are over the limit of %d", p.size, limit.Line)
	}
	return string(p.content), err
}
