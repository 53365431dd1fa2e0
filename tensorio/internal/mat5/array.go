package mat5

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf16"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/limit"
)

// Kind is the sort of an array.
type Kind int

// The kinds of arrays. The first five have the values of MATLAB's classes.
const (
	Cell Kind = 1 + iota
	Struct
	object // read as a Struct with a Class
	Char
	Sparse
	Numeric
	Opaque // a function handle, or an object of a class that MATLAB alone can read
)

const (
	classDouble = 6
	classOpaque = 17
	flagComplex = 0x800
	flagLogical = 0x200
)

var classNames = []string{"double", "single", "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"}

// Array is a MATLAB value.
type Array struct {
	Name    string
	Kind    Kind
	Class   string // as MATLAB's class gives it, for numbers and objects
	Shape   tensor.Shape
	Complex bool

	Numbers      *dense.Array // Numeric; for Sparse, the stored values
	Rows, Starts *dense.Array // Sparse: each value's row, and each column's first value
	Lines        []string     // Char: the rows
	Fields       []string     // Struct
	Children     []*Array     // Cell: the elements; Struct: the fields of each element in turn
}

// Field returns a field of a single struct, or nil.
func (a *Array) Field(name string) *Array {
	if i := slices.Index(a.Fields, name); i >= 0 && len(a.Children) == len(a.Fields) {
		return a.Children[i]
	}
	return nil
}

// array reads the next element, which is an array.
func (c *cursor) array(end int64, depth int) (*Array, error) {
	p, err := c.tag(end)
	switch c.arrays++; {
	case err != nil:
		return nil, err
	case p.kind != typeMatrix || p.content != nil:
		return nil, errDamaged
	case depth > limit.Nesting:
		return nil, fmt.Errorf("structs and cells are nested over the limit of %d levels; save the array by itself", limit.Nesting)
	case c.arrays > limit.Arrays:
		return nil, fmt.Errorf("the file is over the limit of %d arrays; save the array by itself", limit.Arrays)
	case p.size == 0:
		return &Array{Kind: Cell, Shape: tensor.Shape{0, 0}}, nil
	case c.packed != nil:
		if err := limit.CheckUnpacked(uint64(p.size), uint64(c.packed.Size())); err != nil {
			return nil, err
		}
	}
	a, err := c.head(p.start + p.size)
	if err == nil {
		err = c.body(a, p.start+p.size, depth)
	}
	c.at = p.start + (p.size+7)&^7
	return a, err
}

// head reads the flags, the sides and the name.
func (c *cursor) head(end int64) (a *Array, err error) {
	flags, err := c.counts(end, tensor.MaxOrder)
	if err != nil {
		return nil, err
	}
	class := flags[0] & 0xff
	a = &Array{Kind: Kind(class), Complex: flags[0]&flagComplex != 0}
	switch {
	case class >= classDouble && class < classDouble+len(classNames):
		a.Kind, a.Class = Numeric, classNames[class-classDouble]
	case class < int(Cell) || class > classDouble:
		a.Kind, a.Class = Opaque, "function_handle"
	}
	if flags[0]&flagLogical != 0 {
		a.Class = "logical"
	}
	if class != classOpaque {
		if a.Shape, err = c.counts(end, tensor.MaxOrder); err != nil {
			return nil, err
		}
		if len(a.Shape) < 2 {
			a.Shape = append(a.Shape, 1)
		}
	}
	if a.Name, err = c.name(end); err == nil && class == classOpaque {
		_, err = c.name(end) // the type system
	}
	if err == nil && (class == classOpaque || a.Kind == object) {
		a.Class, err = c.name(end)
	}
	return a, err
}

func (c *cursor) body(a *Array, end int64, depth int) (err error) {
	switch a.Kind {
	case Numeric:
		if a.Numbers, err = c.vector(end); err != nil {
			return err
		}
		if a.Class == "logical" && len(a.Shape) == 2 && a.Numbers.Type.Size == 4 && c.at < end {
			// Octave gives a sparse logical the class of a full one. These were its rows.
			a.Kind, a.Rows = Sparse, a.Numbers
			if a.Starts, err = c.vector(end); err == nil {
				a.Numbers, err = c.vector(end)
			}
			return err
		}
		if stored := a.Numbers.Shape[0]; a.Shape.Size() != float64(stored) && !slices.Contains(a.Shape, 0) {
			return fmt.Errorf("shape %v does not fit the %d numbers that are there; the file is damaged", a.Shape, stored)
		}
		a.Numbers.Shape, a.Numbers.Axes = a.Shape, dense.ColumnMajor(len(a.Shape))
	case Sparse:
		for _, vector := range []**dense.Array{&a.Rows, &a.Starts, &a.Numbers} {
			if *vector, err = c.vector(end); err != nil {
				return err
			}
		}
	case Char:
		return c.lines(a, end)
	case Cell:
		return c.children(a, a.Shape.Size(), end, depth)
	case Struct, object:
		a.Kind = Struct
		if a.Fields, err = c.fields(end); err != nil {
			return err
		}
		return c.children(a, a.Shape.Size()*float64(len(a.Fields)), end, depth)
	}
	return nil
}

func (c *cursor) fields(end int64) (fields []string, err error) {
	length, err := c.counts(end, tensor.MaxOrder)
	if err != nil {
		return nil, err
	}
	names, err := c.name(end)
	if length[0] > 0 && len(names)/length[0] > limit.Arrays {
		return nil, errDamaged
	}
	for n := length[0]; n > 0 && len(names) >= n; names = names[n:] {
		name, _, _ := strings.Cut(names[:n], "\x00")
		fields = append(fields, name)
	}
	return fields, err
}

func (c *cursor) children(a *Array, count float64, end int64, depth int) error {
	if 8*count > float64(max(end-c.at, 0)) {
		return errDamaged
	}
	for i := 0; float64(i) < count; i++ {
		child, err := c.array(end, depth+1)
		if err != nil {
			return err
		}
		a.Children = append(a.Children, child)
	}
	return nil
}

// lines reads a character array, which is stored column by column.
func (c *cursor) lines(a *Array, end int64) error {
	if slices.Contains(a.Shape, 0) {
		return nil
	}
	p, err := c.part(end, limit.Unpacked)
	if err != nil {
		return err
	}
	var units []rune
	if stored, err := c.numbers(p); err != nil {
		return err
	} else if p.kind == typeUTF8 {
		units = []rune(string(p.content))
	} else {
		for at := 0; at+stored.Type.Size <= len(p.content); at += stored.Type.Size {
			units = append(units, rune(stored.Type.Value(p.content[at:])))
		}
	}
	rows := a.Shape[0]
	for row := range min(rows, len(units)) {
		var line []uint16
		for at := row; at < len(units); at += rows {
			if utf16.IsSurrogate(units[at]) {
				line = append(line, uint16(units[at]))
			} else {
				line = utf16.AppendRune(line, units[at])
			}
		}
		a.Lines = append(a.Lines, strings.TrimRight(string(utf16.Decode(line)), " \x00"))
	}
	return nil
}

// Floats returns the numbers of a real, full array, first index fastest.
func (a *Array) Floats() ([]float64, error) {
	if err := a.Real(); err != nil {
		return nil, err
	}
	return a.Numbers.Floats()
}

// Real reports whether a is a full array of real numbers.
func (a *Array) Real() error {
	switch {
	case a.Complex:
		return errors.New("the array is complex; save its real part or its modulus")
	case a.Kind == Opaque:
		return fmt.Errorf("only MATLAB can read an object of class %q; save its numbers as a plain array", a.Class)
	case a.Kind != Numeric:
		return errors.New("this is no full array of numbers")
	}
	return nil
}

// Texts returns the rows of a character array or the strings of a cell array,
// and false for anything else.
func (a *Array) Texts() ([]string, bool) {
	if a.Kind != Cell {
		return a.Lines, a.Kind == Char
	}
	var texts []string
	for _, child := range a.Children {
		if child.Kind != Char || len(child.Lines) > 1 {
			return nil, false
		}
		texts = append(texts, strings.Join(child.Lines, ""))
	}
	return texts, len(texts) > 0
}

// Coordinates returns the rows and then the columns of a sparse matrix's
// values, from 0, and those values.
func (a *Array) Coordinates() (subs, values []float64, err error) {
	if a.Complex {
		return nil, nil, a.Real()
	}
	rows, rowsErr := a.Rows.Floats()
	starts, startsErr := a.Starts.Floats()
	values, err = a.Numbers.Floats()
	if err = errors.Join(rowsErr, startsErr, err); err != nil {
		return nil, nil, err
	}
	var columns []float64
	for j := 1; j < len(starts); j++ {
		if starts[j] < starts[j-1] || starts[j] > float64(len(rows)) {
			return nil, nil, errDamaged
		}
		for float64(len(columns)) < starts[j] {
			columns = append(columns, float64(j-1))
		}
	}
	n := len(columns)
	if a.Class == "logical" { // MATLAB stores bytes here, but calls them doubles.
		values = slices.Repeat([]float64{1}, n)
	}
	if len(values) < n {
		return nil, nil, errDamaged
	}
	return append(rows[:n], columns...), values[:n], nil
}
