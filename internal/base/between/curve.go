// Package between interpolates the rows of a matrix between the numbers at which
// they stand.
//
// A curve is a least-squares polynomial, its trend, plus a local polynomial
// through the nearest residuals. So it passes through every row. A trend of high
// degree follows smooth rows to rounding; with none, and straight lines between
// neighbours, it cannot swing at a step. Leaving out one row at a time chooses
// among them, and between the numbers and their logarithms.
package between

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/dense"
)

// A Curve passes through rows. It is safe for concurrent use.
type Curve struct {
	axis
	first     []float64 // the first row
	trend     trend
	stencil   int        // how many residuals the local polynomial meets
	residuals *mat.Dense // the rows less the first and the trend
	// misses holds what the curve misses each inner row by, if it is made without that row.
	misses *mat.Dense
}

// An axis holds the rising points, or their logarithms, in units of their width.
type axis struct {
	points      []float64
	logarithmic bool
	origin      float64 // the number at place 0
	unit        float64
}

// newAxis reports whether the points stay apart.
func newAxis(numbers []float64, logarithmic bool) (a axis, ok bool) {
	a = axis{logarithmic: logarithmic, origin: numbers[0], unit: 1}
	last := numbers[len(numbers)-1]
	if !logarithmic && last-a.origin > min(math.Abs(last), math.Abs(a.origin)) {
		a.origin = 0 // A shift would round, and is not needed.
	}
	a.unit = math.Ldexp(1, math.Ilogb(a.place(last)/2-a.place(numbers[0])/2)) // A power of two rounds nothing.
	ok = !logarithmic || a.origin > 0
	for i, x := range numbers {
		a.points = append(a.points, a.place(x))
		ok = ok && (i == 0 || a.points[i] > a.points[i-1])
	}
	return a, ok
}

func (a axis) place(x float64) float64 {
	if a.logarithmic {
		return math.Log(x/a.origin) / a.unit
	}
	return (x - a.origin) / a.unit
}

// gap returns the i for which u lies from point i to point i+1.
func (a axis) gap(u float64) int {
	i, _ := dense.Search(a.points, u)
	return min(max(i, 1), len(a.points)-1) - 1
}

// At sets row to the curve at x.
func (c *Curve) At(row []float64, x float64) {
	u := c.place(x)
	c.trend.at(row, u)
	first := min(max(c.gap(u)+1-c.stencil/2, 0), len(c.points)-c.stencil)
	for j := range c.stencil {
		floats.AddScaled(row, lagrange(c.points[first:first+c.stencil], j, u), c.residuals.RawRowView(first+j))
	}
	floats.Add(row, c.first)
}

// Errors sets below and above to two errors of the row at x, one from each
// neighbour, whose effects add in squares. Both are 0 at the given numbers.
//
// Where a line misses a left-out point of a parabola by E, it errs at the share t of
// a gap beside that point by E·t(1 − t)·gap/(the other gap). Higher orders err by less.
func (c *Curve) Errors(below, above []float64, x float64) {
	const (
		margin = 2 // At a step or a kink, the error is larger.
		uneven = 4 // bounds the ratio of the gaps, which does not bear on noise
	)
	u := c.place(x)
	i := c.gap(u)
	gap := c.points[i+1] - c.points[i]
	t := (u - c.points[i]) / gap
	for side, dst := range [][]float64{below, above} {
		j, ratio := min(max(i+side, 1), len(c.points)-2), 1.0 // An end takes its neighbour's miss.
		if j > 0 {
			ratio = min(gap/(c.points[j]-c.points[j-1])*(gap/(c.points[j+1]-c.points[j])), uneven)
		}
		floats.ScaleTo(dst, margin*t*(1-t)*ratio, c.misses.RawRowView(j))
	}
}

// lagrange returns at u the polynomial that is 1 at point j, and 0 at the others.
func lagrange(points []float64, j int, u float64) float64 {
	product := 1.0
	for i, p := range points {
		if i != j {
			product *= (u - p) / (points[j] - p)
		}
	}
	return product
}
