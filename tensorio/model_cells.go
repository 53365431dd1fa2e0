package tensorio

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/tensor"
)

// The arrays of a model that speak of single cells.
const (
	tableValues = "table_values"
	tableStds   = "table_stds"
	domainArray = "domain"
	limitCells  = "limit_cells"
	limitValues = "limit_values"
	limitAbove  = "limit_above"
)

// confinesMeta is what a model's meta says of its domain, its bounds and its limits: the first's shape, and the number of the last.
type confinesMeta struct {
	Domain tensor.Shape `json:"domain,omitempty"`
	Bounds []boundMeta  `json:"bounds,omitempty"`
	Limits int          `json:"limits,omitempty"`
}

// A boundMeta has null for an open end.
type boundMeta struct {
	Low      *float64 `json:"low"`
	High     *float64 `json:"high"`
	Variable *int     `json:"variable"`
}

func describeConfines(m *tensor.Model) confinesMeta {
	told := confinesMeta{Limits: len(m.Limits)}
	if m.Domain != nil {
		told.Domain = m.Domain.Shape
	}
	for _, b := range m.Bounds {
		told.Bounds = append(told.Bounds, boundMeta{measure.FiniteOrNil(b.Low), measure.FiniteOrNil(b.High), b.Variable})
	}
	return told
}

// byCell is an array of any order, with the last index fastest.
func byCell(name string, shape tensor.Shape, values []float64) stack {
	return stack{name, shape, []*mat.Dense{mat.NewDense(shape[0], len(values)/shape[0], values)}}
}

func zeroOrOne(set bool) float64 {
	if set {
		return 1
	}
	return 0
}

func confinesArrays(m *tensor.Model) (arrays []stack) {
	if m.Domain != nil {
		marks := make([]float64, len(m.Domain.Marks))
		for at, mark := range m.Domain.Marks {
			marks[at] = zeroOrOne(mark)
		}
		arrays = append(arrays, byCell(domainArray, m.Domain.Shape, marks))
	}
	if len(m.Limits) == 0 {
		return arrays
	}
	var cells, values, above []float64
	for _, limit := range m.Limits {
		for _, i := range limit.Cell {
			cells = append(cells, float64(i))
		}
		values, above = append(values, limit.Value), append(above, zeroOrOne(limit.Above))
	}
	return append(arrays, byCell(limitCells, tensor.Shape{len(values), len(m.Factors)}, cells), vector(limitValues, values), vector(limitAbove, above))
}

// padded returns a shape with the last sides of 1 that MATLAB drops, and without those that it adds.
func padded(shape tensor.Shape, order int) tensor.Shape {
	for len(shape) > order && shape[len(shape)-1] == 1 {
		shape = shape[:len(shape)-1]
	}
	return slices.Concat(shape, slices.Repeat(tensor.Shape{1}, max(order-len(shape), 0)))
}

// everyCell returns an array that must have the given shape.
func (r *termReader) everyCell(name string, want tensor.Shape) []float64 {
	values, shape := r.numbers(name)
	if r.err == nil && !slices.Equal(padded(shape, len(want)), want) {
		r.err = fmt.Errorf("array %s has shape %v, but must have shape %v; copy the whole file, or fit the model again", name, shape, want)
	}
	if r.err != nil {
		return nil
	}
	return values
}

// whole checks that an array holds whole numbers from 0 to most.
func (r *termReader) whole(name string, values []float64, most float64) {
	if at := slices.IndexFunc(values, func(v float64) bool { return v != math.Trunc(v) || v < 0 || v > most }); at >= 0 && r.err == nil {
		r.err = fmt.Errorf("array %s holds %v, but takes only whole numbers from 0 to %.0f; copy the whole file, or fit the model again", name, values[at], most)
	}
}

// confine sets the domain, the bounds and the limits of m.
func (r *termReader) confine(m *tensor.Model, told *confinesMeta) {
	order := len(m.Factors)
	for _, b := range told.Bounds {
		bound := tensor.Bound{Low: math.Inf(-1), High: math.Inf(1), Variable: b.Variable}
		if b.Low != nil {
			bound.Low = *b.Low
		}
		if b.High != nil {
			bound.High = *b.High
		}
		m.Bounds = append(m.Bounds, bound)
	}
	if told.Domain != nil {
		marks := r.everyCell(domainArray, told.Domain)
		r.whole(domainArray, marks, 1)
		m.Domain = &tensor.Mask{Shape: told.Domain, Marks: make([]bool, len(marks))}
		for at, mark := range marks {
			m.Domain.Marks[at] = mark == 1
		}
	}
	if told.Limits == 0 {
		return
	}
	cells := r.everyCell(limitCells, tensor.Shape{told.Limits, order})
	values, above := r.everyCell(limitValues, tensor.Shape{told.Limits}), r.everyCell(limitAbove, tensor.Shape{told.Limits})
	r.whole(limitCells, cells, tensor.MaxSide)
	r.whole(limitAbove, above, 1)
	for j := 0; j < len(values) && r.err == nil; j++ {
		limit := tensor.Limit{Cell: make([]int32, order), Value: values[j], Above: above[j] == 1}
		for k := range limit.Cell {
			limit.Cell[k] = int32(cells[j*order+k])
		}
		m.Limits = append(m.Limits, limit)
	}
}
