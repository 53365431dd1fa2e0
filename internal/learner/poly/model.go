package poly

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/base/vector"
	"github.com/tensordeli/tensordeli/kernels"
	"github.com/tensordeli/tensordeli/tensor"
)

// A term is one polynomial in one column of a factor.
type term struct{ mode, component, degree int }

// A model is a sum of products of series. The coefficient of a term has the prior
// variance byDegree[mode][degree], which each column tilts by a line of its own
// unless it is a constant. Terms that could not show above the noise are left out.
type model struct {
	rank         int
	terms        []term
	coefficients []float64

	byDegree       [][]float64
	byColumn       [][]line
	noise, damping float64

	// missed is the mean square by which the model would miss an entry that it had not
	// been given, and excess that over what even leverages would give.
	missed, excess float64
	// root times its transpose is the covariance of the coefficients, over the noise.
	root *mat.Dense
}

// A line gives the logarithm of a factor on the variance of each degree from 1.
type line struct{ level, slope float64 }

func (l line) at(degree int) float64 { return l.level + l.slope*float64(degree-1) }

func (m *model) clone() *model {
	c := *m
	c.terms, c.coefficients = slices.Clone(m.terms), slices.Clone(m.coefficients)
	c.byDegree, c.byColumn = slices.Clone(m.byDegree), slices.Clone(m.byColumn)
	for k := range c.byDegree {
		c.byDegree[k], c.byColumn[k] = slices.Clone(m.byDegree[k]), slices.Clone(m.byColumn[k])
	}
	return &c
}

func (m *model) variance(t term) float64 {
	if t.degree == 0 {
		return m.byDegree[t.mode][0]
	}
	const widest = 100 // keeps a long tilt within the range of a float
	return m.byDegree[t.mode][t.degree] * math.Exp(min(max(m.byColumn[t.mode][t.component].at(t.degree), -widest), widest))
}

// factors returns those that the terms of m give with these coefficients.
func (l *fitter) factors(m *model, coefficients []float64) []*mat.Dense {
	factors := make([]*mat.Dense, len(l.bases))
	for k, series := range m.matrices(coefficients) {
		factors[k] = product(l.byIndex[k].Slice(0, l.shape[k], 0, series.RawMatrix().Rows).(*mat.Dense), series)
	}
	return factors
}

// matrices returns each mode's part of some coefficients, with a row for each degree up to the highest in use.
func (m *model) matrices(coefficients []float64) (matrices []*mat.Dense) {
	for _, s := range m.spans() {
		matrices = append(matrices, mat.NewDense(s.degrees, m.rank, nil))
	}
	for at, t := range m.terms {
		matrices[t.mode].Set(t.degree, t.component, coefficients[at])
	}
	return matrices
}

// product returns a·b, which may have left the range of a float.
func product(a, b *mat.Dense) *mat.Dense {
	c := mat.NewDense(a.RawMatrix().Rows, b.RawMatrix().Cols, nil)
	vector.Mul(vector.Of(c), vector.Set, vector.Of(a), vector.Of(b))
	return c
}

// residuals returns the weighted ones of a model with these factors.
func (l *fitter) residuals(factors []*mat.Dense) []float64 {
	values := make([]float64, len(l.y))
	_ = kernels.Values(values, nil, factors, l.cells.Index) // The cells have been checked.
	floats.Mul(values, l.roots)
	return floats.SubTo(values, l.y, values)
}

// miss returns the root mean square of the residuals of m.
func (l *fitter) miss(m *model) float64 {
	return measure.RMS(l.residuals(l.factors(m, m.coefficients)))
}

// gradient returns Jᵀv for the numbers in the factors. J holds the weighted derivatives of
// the model's values at the entries.
func (l *fitter) gradient(factors []*mat.Dense, v []float64) []*mat.Dense {
	gradient := make([]*mat.Dense, len(factors))
	for k, f := range factors {
		gradient[k] = mat.NewDense(l.shape[k], f.RawMatrix().Cols, nil)
	}
	_ = kernels.Gradient(gradient, factors, l.cells.Index, floats.MulTo(make([]float64, len(v)), v, l.roots))
	return gradient
}

// pull returns Jᵀv for some terms, in use or not.
func (l *fitter) pull(terms []term, bases, factors []*mat.Dense, v []float64) []float64 {
	pulls, pull, degrees := l.gradient(factors, v), make([]float64, len(terms)), make([]int, len(factors))
	for _, t := range terms {
		degrees[t.mode] = max(degrees[t.mode], t.degree)
	}
	for k, gradient := range pulls {
		pulls[k] = product(bases[k].Slice(0, degrees[k]+1, 0, l.shape[k]).(*mat.Dense), gradient)
	}
	for at, t := range terms {
		pull[at] = pulls[t.mode].At(t.degree, t.component)
	}
	return pull
}

// others sets dst[k·r+c] to the product of component c's factors but that of mode k.
func others(dst []float64, factors []*mat.Dense, cell []int32) {
	rank := len(dst) / len(cell)
	for c := range rank {
		product := 1.0
		for k, i := range cell {
			dst[k*rank+c] = product
			product *= factors[k].RawMatrix().Data[int(i)*rank+c]
		}
		product = 1
		for k := len(cell) - 1; k >= 0; k-- {
			dst[k*rank+c] *= product
			product *= factors[k].RawMatrix().Data[int(cell[k])*rank+c]
		}
	}
}

// jacobian returns the derivatives of the model's values at some cells, times the
// roots unless those are nil.
func (l *fitter) jacobian(in *space, m *model, factors []*mat.Dense, cells tensor.Cells, roots []float64) *mat.Dense {
	j := in.matrix(cells.Len(), len(m.terms))
	rest, polynomials := make([]float64, len(factors)*m.rank), make([]float64, len(factors)*mostDegrees)
	places := make([][2]int32, len(m.terms))
	for at, t := range m.terms {
		places[at] = [2]int32{int32(t.mode*m.rank + t.component), int32(t.mode*mostDegrees + t.degree)}
	}
	for c := range cells.Len() {
		if others(rest, factors, cells.At(c)); roots != nil {
			floats.Scale(roots[c], rest)
		}
		for k, i := range cells.At(c) {
			copy(polynomials[k*mostDegrees:], l.byIndex[k].RawRowView(int(i)))
		}
		row := j.RawRowView(c)
		for at, place := range places {
			row[at] = rest[place[0]] * polynomials[place[1]]
		}
	}
	return j
}

// reach returns, as [others] lays them out, the sums of squares of those products
// over the entries: about the curvature of each term in that column.
func (l *fitter) reach(factors []*mat.Dense) []float64 {
	rank := factors[0].RawMatrix().Cols
	sums := make([]float64, len(factors)*rank)
	for k, g := range l.gradient(squared(factors), l.roots) {
		for i := range l.shape[k] {
			floats.Add(sums[k*rank:(k+1)*rank], g.RawRowView(i))
		}
	}
	return sums
}

// squared returns matrices with the squares of the numbers in some.
func squared(all []*mat.Dense) (squares []*mat.Dense) {
	for _, a := range all {
		data := a.RawMatrix().Data
		squares = append(squares, mat.NewDense(a.RawMatrix().Rows, a.RawMatrix().Cols, floats.MulTo(make([]float64, len(data)), data, data)))
	}
	return squares
}
