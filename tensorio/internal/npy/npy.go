// Package npy reads and writes NumPy's .npy format, versions 1 to 3, and the
// .npz archive of such arrays.
package npy

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/limit"
)

// Magic opens every .npy file.
const Magic = "\x93NUMPY"

// File is one array, of any type. Only its header has been read.
type File struct {
	Shape   tensor.Shape
	descr   string // NumPy's type code, such as <f8; empty for a record type
	fortran bool
	start   int64 // of the data
	size    int64 // of the data
	bytes   io.ReaderAt
	unpack  func() (io.Reader, error) // where bytes is nil
}

// Open reads the header of an .npy file.
func Open(r *io.SectionReader) (*File, error) {
	f, err := readHeader(io.NewSectionReader(r, 0, r.Size()), r.Size())
	if err == nil {
		f.bytes = r
	}
	return f, err
}

var (
	descrKey   = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([^'"]+)['"]|\[)`)
	fortranKey = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeKey   = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
	typeCode   = regexp.MustCompile(`^([<>|=]?)([a-zA-Z])(\d{1,9})$`)
)

func readHeader(r io.Reader, size int64) (*File, error) {
	lead := make([]byte, 12)
	if _, err := io.ReadFull(r, lead[:10]); err != nil || string(lead[:6]) != Magic {
		return nil, errors.New("this is no .npy file, or it is cut off; write it with numpy.save")
	}
	start := int64(10)
	switch lead[6] {
	case 1:
	case 2, 3:
		if _, err := io.ReadFull(r, lead[10:]); err != nil {
			return nil, dense.Damaged(err)
		}
		start = 12
	default:
		return nil, fmt.Errorf(".npy format %d.%d is not known; formats 1 to 3 can be read", lead[6], lead[7])
	}
	length := int64(binary.LittleEndian.Uint32(lead[8:]))
	if length > limit.Line {
		return nil, fmt.Errorf("a header of %d bytes is over the limit of %d", length, limit.Line)
	}
	if start+length > size {
		return nil, dense.Damaged(io.EOF)
	}
	header := make([]byte, length)
	if _, err := io.ReadFull(r, header); err != nil {
		return nil, dense.Damaged(err)
	}
	f := &File{start: start + length, size: size - start - length}
	return f, f.parse(string(header))
}

func (f *File) parse(header string) error {
	descr, fortran, shape := descrKey.FindStringSubmatch(header), fortranKey.FindStringSubmatch(header), shapeKey.FindStringSubmatch(header)
	if descr == nil || fortran == nil || shape == nil {
		return fmt.Errorf("the .npy header %s lacks descr, fortran_order or shape", fault.Quote(header))
	}
	f.descr, f.fortran = descr[1], fortran[1] == "True"
	for side := range strings.FieldsFuncSeq(shape[1], func(r rune) bool { return r == ',' || r == ' ' }) {
		n, err := strconv.Atoi(strings.TrimSuffix(side, "L"))
		if err != nil || n < 0 {
			return fmt.Errorf("the .npy header has the side %s, which is no count or over the limit", fault.Quote(side))
		}
		if f.Shape = append(f.Shape, n); len(f.Shape) > tensor.MaxOrder {
			return fmt.Errorf("the order is over the limit of %d modes", tensor.MaxOrder)
		}
	}
	return nil
}

func (f *File) element() dense.Type {
	code := typeCode.FindStringSubmatch(f.descr)
	if code == nil {
		return dense.Type{}
	}
	size, _ := strconv.Atoi(code[3]) // at most nine digits
	return dense.Type{Kind: code[2][0], Size: size, Big: code[1] == ">"}
}

// Numeric reports whether f holds numbers, real or not.
func (f *File) Numeric() bool { return strings.IndexByte("fiubc", f.element().Kind) >= 0 }

// Type names the type of the elements.
func (f *File) Type() string {
	switch t := f.element(); {
	case t.Kind == 'c':
		return "complex"
	case f.Numeric():
		return t.String()
	case t.Kind == 'U' || t.Kind == 'S':
		return "text"
	case f.descr == "":
		return "records"
	case strings.Contains(f.descr, "O"):
		return "pickled objects"
	}
	return fault.Quote(f.descr)
}

// Array gives access to the numbers.
func (f *File) Array() (*dense.Array, error) {
	t := f.element()
	switch {
	case t.Kind == 'c':
		return nil, errors.New("the array is complex; save its real part or its modulus")
	case !f.Numeric(), t.Size != 1 && t.Size != 2 && t.Size != 4 && t.Size != 8, t.Kind == 'f' && t.Size == 1:
		return nil, fmt.Errorf("the array holds %s, which cannot be read; save it with astype(float)", f.Type())
	}
	if err := dense.CheckSize(f.Shape, t.Size, f.size); err != nil {
		return nil, err
	}
	a := &dense.Array{Shape: f.Shape, Type: t, Axes: dense.RowMajor(len(f.Shape)), Unpack: f.data}
	if f.fortran {
		a.Axes = dense.ColumnMajor(len(f.Shape))
	}
	if f.bytes != nil {
		a.Bytes = io.NewSectionReader(f.bytes, f.start, f.size)
	}
	return a, nil
}

// Spare returns the number of bytes after the array, as from a second
// numpy.save into the same file. Array must have succeeded.
func (f *File) Spare() int64 { return f.size - int64(f.Shape.Size())*int64(f.element().Size) }

func (f *File) data() (io.Reader, error) {
	if f.bytes != nil {
		return io.NewSectionReader(f.bytes, f.start, f.size), nil
	}
	r, err := f.unpack()
	if err == nil {
		_, err = io.CopyN(io.Discard, r, f.start)
	}
	return r, dense.Damaged(err)
}

// Texts returns the elements of an array of strings.
func (f *File) Texts() ([]string, error) {
	t := f.element()
	if t.Kind != 'U' && t.Kind != 'S' || t.Size == 0 {
		return nil, fmt.Errorf("the array holds %s, not text; save it with astype(str)", f.Type())
	}
	width := t.Size
	if t.Kind == 'U' {
		width *= 4
	}
	if err := dense.CheckSize(f.Shape, width, f.size); err != nil {
		return nil, err
	}
	r, err := f.data()
	if err != nil {
		return nil, err
	}
	raw, err := limit.ReadAll(r)
	if err = errors.Join(dense.Damaged(err), dense.CheckSize(f.Shape, width, int64(len(raw)))); err != nil {
		return nil, err
	}
	var texts []string
	for i := 0; float64(i) < f.Shape.Size(); i++ {
		text := raw[i*width : (i+1)*width]
		if t.Kind == 'U' {
			text = fromUTF32(text, t.Big)
		}
		texts = append(texts, strings.ToValidUTF8(strings.TrimRight(string(text), "\x00"), "\ufffd"))
	}
	return texts, nil
}

func fromUTF32(raw []byte, big bool) (text []byte) {
	point := dense.Type{Kind: 'i', Size: 4, Big: big}
	for ; len(raw) >= 4; raw = raw[4:] {
		text = utf8.AppendRune(text, rune(point.Value(raw)))
	}
	return text
}

// WriteHeader starts an array of float64 whose last index runs fastest.
func WriteHeader(w io.Writer, shape tensor.Shape) error { return writeHeader(w, "<f8", shape) }

func writeHeader(w io.Writer, descr string, shape tensor.Shape) error {
	sides := strings.ReplaceAll(shape.String(), "×", ", ")
	if len(shape) == 1 {
		sides += ","
	}
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", descr, sides)
	header += strings.Repeat(" ", 63-(10+len(header))%64) + "\n"
	lead := binary.LittleEndian.AppendUint16([]byte(Magic+"\x01\x00"), uint16(len(header)))
	_, err := w.Write(append(lead, header...))
	return err
}

// WriteTexts writes an array of strings. The empty shape holds one string.
func WriteTexts(w io.Writer, shape tensor.Shape, texts []string) error {
	width := 1
	for _, text := range texts {
		width = max(width, utf8.RuneCountInString(text))
	}
	if err := writeHeader(w, "<U"+strconv.Itoa(width), shape); err != nil {
		return err
	}
	out := bufio.NewWriter(w) // which keeps the first error for Flush
	for _, text := range texts {
		for range width {
			r, size := utf8.DecodeRuneInString(text)
			if text = text[size:]; size == 0 {
				r = 0
			}
			_, _ = out.Write(binary.LittleEndian.AppendUint32(out.AvailableBuffer(), uint32(r)))
		}
	}
	return out.Flush()
}
