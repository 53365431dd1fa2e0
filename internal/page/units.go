package page

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/base/local"
	"github.com/tensordeli/tensordeli/internal/components"
	"github.com/tensordeli/tensordeli/tensor"
)

// evenUnits finds the mode, if any, whose indices are variables of very different
// sizes, and divides each by its own. It returns a note that says so.
func (d *drawing) evenUnits() string {
	d.mixed = -1
	var sizes []float64
	widest := float64(components.MixedSpread)
	for _, axis := range d.axes {
		if !divisible(d.Model, axis.mode) || axis.ordered || axis.side() > maxRowNames {
			continue
		}
		all := components.Sizes(&d.Model.CP, axis.mode)
		var seen []float64
		for _, i := range axis.indices {
			seen = append(seen, all[i])
		}
		if spread := components.Spread(seen); spread > widest && drawable(spread) {
			d.mixed, sizes, widest = axis.mode, all, spread
		}
	}
	if d.mixed < 0 {
		return ""
	}
	for i, size := range sizes {
		if !drawable(size) || !drawable(1/size) {
			sizes[i] = 1
		}
	}
	d.Model = divided(d.Model, d.mixed, sizes)
	if d.Data != nil {
		e := *d.Data
		e.Values, d.Data = slices.Clone(e.Values), &e
		for c := range e.Values {
			e.Values[c] /= sizes[e.Cells.At(c)[d.mixed]]
		}
	}
	return fmt.Sprintf("The indices of %s differ in size by a factor of more than %s, so the plots below and the weights have each in units of its own root mean square. "+
		"The figures above, the error against the rank and the tables are in the data's units.", d.axes[d.mixed].name, Count(int(min(math.Pow10(int(math.Log10(widest))), 1e9))))
}

// divisible reports whether m stays a model if each index of mode k is divided by a number.
func divisible(m *tensor.Model, k int) bool {
	if len(m.Bounds) > 0 && k < len(m.Factors)-1 {
		return false
	}
	return m.Local == nil || tabulated(m) || m.Local.Term == nil && m.Local.Mode == k && m.Local.Rest == 0
}

// divided returns m with each index of mode k divided by its size, and that
// factor's columns then brought back to length 1.
func divided(m *tensor.Model, k int, sizes []float64) *tensor.Model {
	norms := slices.Repeat([]float64{1}, m.Rank())
	divide := func(factors []*mat.Dense) []*mat.Dense {
		if factors = slices.Clone(factors); factors[k] != nil {
			factors[k] = mat.DenseCopyOf(factors[k])
			for i, size := range sizes {
				floats.Scale(1/size, factors[k].RawRowView(i))
				floats.Div(factors[k].RawRowView(i), norms)
			}
		}
		return factors
	}
	even := *m
	_, found := dense.UnitColumns(divide(m.Factors)[k])
	for l, norm := range found {
		norms[l] = cmp.Or(norm, 1)
	}
	even.Weights = floats.MulTo(found, m.Weights, norms)
	even.Bounds, even.Limits = dividedBounds(m.Bounds, sizes), slices.Clone(m.Limits)
	for j, limit := range m.Limits {
		even.Limits[j].Value /= sizes[limit.Cell[k]]
	}
	if tabulated(m) {
		even.Local = &tensor.Local{Table: dividedTable(m.Local.Table, k, sizes)}
	} else if m.Local != nil {
		even.Local = new(*m.Local)
		even.Local.Loadings = new(mat.Dense)
		even.Local.Loadings.Apply(func(i, _ int, loading float64) float64 { return loading / sizes[i] }, m.Local.Loadings)
	}
	if even.Factors = divide(m.Factors); m.Variance == nil {
		return &even
	}
	v := *m.Variance
	v.Units, v.Draws, even.Variance = make([][]float64, len(m.Factors)), nil, &v
	copy(v.Units, m.Variance.Units)
	if v.Units[k] == nil {
		v.Units[k] = slices.Repeat([]float64{1}, len(sizes))
	}
	v.Units[k] = floats.DivTo(make([]float64, len(sizes)), v.Units[k], sizes)
	for _, draw := range m.Variance.Draws {
		v.Draws = append(v.Draws, divide(draw))
	}
	return &even
}

// dividedBounds returns bounds for each index of the last mode, divided by its size.
func dividedBounds(bounds []tensor.Bound, sizes []float64) (even []tensor.Bound) {
	for _, b := range bounds {
		for i, size := range sizes {
			if b.Variable == nil || *b.Variable == i {
				even = append(even, tensor.Bound{Low: b.Low / size, High: b.High / size, Variable: &i})
			}
		}
	}
	return even
}

func dividedTable(t *local.Table, k int, sizes []float64) *local.Table {
	even, inner := &local.Table{Shape: t.Shape, Values: slices.Clone(t.Values), Stds: slices.Clone(t.Stds)}, int(tensor.Shape(t.Shape[k+1:]).Size())
	for at := range even.Values {
		size := sizes[at/inner%len(sizes)]
		even.Values[at], even.Stds[at] = even.Values[at]/size, even.Stds[at]/size
	}
	return even
}
