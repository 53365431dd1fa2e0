package page

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/dense"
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
	return fmt.Sprintf("The indices of %s differ in size by a factor of more than %s, so the plots and the weights have each in units of its own root mean square. "+
		"The figures above, the error against the rank and the tables are in the data's units.", d.axes[d.mixed].name, Count(int(min(math.Pow10(int(math.Log10(widest))), 1e9))))
}

// divisible reports whether m stays a model if each index of mode k is divided by a number.
func divisible(m *tensor.Model, k int) bool {
	return m.Local == nil || m.Local.Term == nil && m.Local.Mode == k && m.Local.Rest == 0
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
	if m.Local != nil {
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
