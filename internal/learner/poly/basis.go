package poly

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/legendre"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/tensor"
)

// mostDegrees bounds the series of one mode. A side up to this has as many terms as
// indices, so that any factor can be written, smooth or not.
const mostDegrees = 48

// An axis holds the polynomials of one mode. A mode that is known to be smooth stands for its whole range, and
// has Legendre's. Any other has those that are orthogonal over its indices: they can take any values
// there, but may swing between them.
type axis struct {
	nominal bool
	// Either table has a row of polynomials for each index, or shares has their positions from 0 to 1.
	table  *mat.Dense
	shares []float64
	// series has no coefficients. It is nil unless there are shares, and labels that are numbers.
	series *legendre.Series
}

func newAxis(p *pattern.Pattern, k int, o fit.Options) axis {
	// Fewer labels do not show a series to have ended. At more, the two kinds hardly differ.
	const fewest, most = 8, mostDegrees * mostDegrees
	side, smooth := p.Shape[k], slices.Contains(o.Smooth, k)
	if side < fewest || !smooth && side <= most {
		return axis{nominal: !smooth && (o.Unordered || p.Named(k)), table: mat.DenseCopyOf(newBasis(side, p.Positions[k]).T())}
	}
	a := axis{shares: p.Shares(k)}
	if from, to, numbered := p.Ends(k); numbered {
		a.series = &legendre.Series{From: from, To: to, Log: p.Logarithmic[k]}
	}
	return a
}

// at returns a row of polynomials for each index that some cells have in mode k, and may renumber those.
func (a axis) at(cells tensor.Cells, k int) *mat.Dense {
	if a.table != nil {
		return a.table
	}
	var used []int32
	for c := range cells.Len() {
		used = append(used, cells.At(c)[k])
	}
	slices.Sort(used)
	used = slices.Compact(used)
	for c := range cells.Len() {
		at, _ := slices.BinarySearch(used, cells.At(c)[k])
		cells.At(c)[k] = int32(at)
	}
	rows := mat.NewDense(len(used), min(len(a.shares), mostDegrees), nil)
	for at, i := range used {
		legendre.Values(rows.RawRowView(at), 2*a.shares[i]-1)
	}
	return rows
}

// tabulate returns, for each matrix of coefficients, the factor with a row for every index.
func (a axis) tabulate(coefficients []*mat.Dense) []*mat.Dense {
	side, basis := len(a.shares), make([]float64, mostDegrees)
	if a.table != nil {
		side = a.table.RawMatrix().Rows
	}
	factors := make([]*mat.Dense, len(coefficients))
	for j, c := range coefficients {
		factors[j] = mat.NewDense(side, c.RawMatrix().Cols, nil)
	}
	for i := range side {
		if a.table != nil {
			basis = a.table.RawRowView(i)
		} else {
			legendre.Values(basis[:coefficients[0].RawMatrix().Rows], 2*a.shares[i]-1)
		}
		for j, c := range coefficients {
			legendre.Sum(factors[j].RawRowView(i), c, basis)
		}
	}
	return factors
}

// newBasis returns, as rows, the polynomials of rising degree that are orthogonal
// over the positions, each with a mean square of 1. Nil stands for even steps.
func newBasis(side int, positions []float64) *mat.Dense {
	x, basis := make([]float64, side), mat.NewDense(min(side, mostDegrees), side, nil)
	for i := range x {
		if x[i] = float64(i); positions != nil {
			x[i] = positions[i]
		}
		basis.Set(0, i, 1)
	}
	floats.AddConst(-x[0]/2-x[side-1]/2, x)
	floats.Scale(1/math.Abs(x[0]), x)
	for j := 1; j < min(side, mostDegrees); j++ {
		next := floats.MulTo(basis.RawRowView(j), basis.RawRowView(j-1), x)
		for pass := range 2 * j { // Twice is enough.
			earlier := basis.RawRowView(pass % j)
			floats.AddScaled(next, -floats.Dot(next, earlier)/float64(side), earlier)
		}
		floats.Scale(math.Sqrt(float64(side))/floats.Norm(next, 2), next)
	}
	return basis
}
