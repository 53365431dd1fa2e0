package mat5

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"unicode/utf16"

	"github.com/tensordeli/tensordeli/tensor"
)

// Value is an array to be written.
type Value struct {
	class int
	shape tensor.Shape
	size  int64 // of what write writes
	write func(io.Writer) error
}

// Variable is a value with its name.
type Variable struct {
	Name string
	Value
}

// CheckSize refuses more doubles than MATLAB takes in one variable of level 5.
func CheckSize(shape tensor.Shape) error {
	if 8*shape.Size() > math.MaxInt32-1024 {
		return fmt.Errorf("shape %v is over the limit of 2 GiB for an array in a MAT file; write .npy, or .sptensor for Tensor Toolbox's import_data", shape)
	}
	return nil
}

func tag(kind int, size int64) []byte {
	return binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(nil, uint32(kind)), uint32(size))
}

func element(kind int, content []byte) []byte {
	return append(append(tag(kind, int64(len(content))), content...), make([]byte, -len(content)&7)...)
}

// Doubles is an array whose numbers write gives as little-endian float64,
// first index fastest.
func Doubles(shape tensor.Shape, write func(io.Writer) error) Value {
	size := 8 * int64(shape.Size())
	return Value{classDouble, shape, 8 + size, func(w io.Writer) error {
		if _, err := w.Write(tag(typeDouble, size)); err != nil {
			return err
		}
		return write(w)
	}}
}

// Text is a row of characters.
func Text(text string) Value {
	var units []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		units = binary.LittleEndian.AppendUint16(units, unit)
	}
	content := element(typeUTF16, units)
	return Value{int(Char), tensor.Shape{min(len(units), 1), len(units) / 2}, int64(len(content)), func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	}}
}

// Cells is a column of values in a cell array.
func Cells(values []Value) Value {
	var size int64
	for _, v := range values {
		size += int64(len(Variable{Value: v}.head())) + v.size
	}
	return Value{int(Cell), tensor.Shape{len(values), 1}, size, func(w io.Writer) error {
		for _, v := range values {
			if err := (Variable{Value: v}).writeTo(w); err != nil {
				return err
			}
		}
		return nil
	}}
}

// Texts is a cell array of strings.
func Texts(texts []string) Value {
	values := make([]Value, len(texts))
	for i, text := range texts {
		values[i] = Text(text)
	}
	return Cells(values)
}

func (v Variable) head() []byte {
	var sides []byte
	for _, n := range v.shape {
		sides = binary.LittleEndian.AppendUint32(sides, uint32(n))
	}
	head := element(typeUint32, tag(v.class, 0))
	head = append(append(head, element(typeInt32, sides)...), element(typeInt8, []byte(v.Name))...)
	return append(tag(typeMatrix, int64(len(head))+v.size), head...)
}

func (v Variable) writeTo(w io.Writer) error {
	head := v.head()
	if int64(len(head))+v.size > math.MaxInt32 {
		return fmt.Errorf("variable %s is over the limit of 2 GiB in a MAT file; write .npz", v.Name)
	}
	if _, err := w.Write(head); err != nil {
		return err
	}
	return v.write(w)
}

// Write writes a file. It has no date and no compression, so the same
// variables always give the same bytes.
func Write(w io.Writer, variables []Variable) error {
	if _, err := fmt.Fprintf(w, "%-116s%s\x00\x01IM", "MATLAB 5.0 MAT-file, written by Tensor Deli", make([]byte, 8)); err != nil {
		return err
	}
	for _, v := range variables {
		if err := v.writeTo(w); err != nil {
			return err
		}
	}
	return nil
}
