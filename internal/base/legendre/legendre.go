// Package legendre evaluates series in Legendre's polynomials. They stay within ±√(2n + 1) on their
// whole interval, so a series cannot swing between the points at which it was fitted without its
// coefficients showing that.
package legendre

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/kernels"
)

// Values sets dst to the first polynomials at x, from −1 to 1. Each has a mean square of 1.
func Values(dst []float64, x float64) {
	before, p := 0.0, 1.0
	for degree := range dst {
		norm, share := step(degree)
		dst[degree], before, p = norm*p, p, (1+share)*x*p-share*before
	}
}

// step returns what gives Pₙ a mean square of 1, and the share in Pₙ₊₁ = (1 + share)·x·Pₙ − share·Pₙ₋₁.
func step(degree int) (norm, share float64) {
	n := float64(degree)
	return math.Sqrt(2*n + 1), n / (n + 1)
}

// A Series gives a factor's row at any number from From to To, which are at −1 and 1.
type Series struct {
	From float64 `json:"from"`
	To   float64 `json:"to"`
	// Log says that the polynomials are in the logarithm of the number.
	Log bool `json:"log"`
	// Factor has a row of coefficients for each degree, and so has each of the draws of its error.
	Factor *mat.Dense   `json:"-"`
	Draws  []*mat.Dense `json:"-"`
}

// Still returns a copy of s whose draws, of which there are so many, are zero.
func (s *Series) Still(draws int) *Series {
	rows, rank := s.Factor.Dims()
	return &Series{From: s.From, To: s.To, Log: s.Log, Factor: mat.DenseCopyOf(s.Factor), Draws: slices.Repeat([]*mat.Dense{mat.NewDense(rows, rank, nil)}, draws)}
}

// Bases returns a row of the polynomials at each of some numbers, of which there is at least one. It is [Values] for all
// at once, so that no step waits for the last.
func (s *Series) Bases(numbers []float64) *mat.Dense {
	degrees, width := s.Factor.RawMatrix().Rows, math.Log(s.To/s.From)
	bases, state := make([]float64, len(numbers)*degrees), make([]struct{ x, before, p float64 }, len(numbers))
	for c, number := range numbers {
		share := (number - s.From) / (s.To - s.From)
		if s.Log {
			share = math.Log(number/s.From) / width
		}
		state[c].x, state[c].p = min(max(2*share-1, -1), 1), 1
	}
	for degree := range degrees {
		norm, share := step(degree)
		for c := range state {
			at := &state[c]
			bases[c*degrees+degree], at.before, at.p = norm*at.p, at.p, (1+share)*at.x*at.p-share*at.before
		}
	}
	return mat.NewDense(len(numbers), degrees, bases)
}

// Sums is [Sum] for the listed rows of dst, each with that row of bases.
func Sums(dst, coefficients, bases *mat.Dense, rows []int32) {
	raw, sums, column := dst.RawMatrix(), make([]float64, len(rows)), make([]float64, coefficients.RawMatrix().Rows)
	for l := range raw.Cols {
		_ = kernels.Values(sums, mat.Col(column, l, coefficients), []*mat.Dense{bases}, rows) // A valid series has these sizes.
		for j, row := range rows {
			raw.Data[int(row)*raw.Stride+l] = sums[j]
		}
	}
}

// Sum sets row to the series with these coefficients, where the polynomials have the values of basis.
func Sum(row []float64, coefficients *mat.Dense, basis []float64) {
	raw := coefficients.RawMatrix()
	dense.Combine(row, basis[:raw.Rows], raw.Data, raw.Stride)
}

// Validate reports whether s, which may be nil, is finite and fits a model of this rank with so many draws.
func (s *Series) Validate(rank, draws int) error {
	if s == nil {
		return nil
	}
	width := s.To - s.From
	fits := s.Factor != nil && len(s.Draws) == draws && width != 0 && width-width == 0 && (!s.Log || min(s.From, s.To) > 0)
	for _, a := range append([]*mat.Dense{s.Factor}, s.Draws...) {
		fits = fits && a != nil && a.RawMatrix().Rows == s.Factor.RawMatrix().Rows && a.RawMatrix().Cols == rank && !math.IsNaN(0*mat.Sum(a))
	}
	if !fits {
		return errors.New("a series needs two different ends, and finite coefficients for each component and each draw")
	}
	return nil
}
