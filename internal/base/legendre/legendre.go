// Package legendre evaluates series in Legendre's polynomials. They stay within ±√(2n + 1) on their
// whole interval, so a series cannot swing between the points at which it was fitted without its
// coefficients showing that.
package legendre

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/dense"
)

// Values sets dst to the first polynomials at x, from −1 to 1. Each has a mean square of 1.
func Values(dst []float64, x float64) {
	before, p := 0.0, 1.0
	for degree := range dst {
		n := float64(degree)
		dst[degree] = p * math.Sqrt(2*n+1)
		share := n / (n + 1) // The next degree need not wait for this division.
		before, p = p, (1+share)*x*p-share*before
	}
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

// Basis returns the polynomials at a number, in room if they fit there.
func (s *Series) Basis(room []float64, number float64) []float64 {
	share := (number - s.From) / (s.To - s.From)
	if s.Log {
		share = math.Log(number/s.From) / math.Log(s.To/s.From)
	}
	basis := append(room[:0], make([]float64, s.Factor.RawMatrix().Rows)...)
	Values(basis, min(max(2*share-1, -1), 1))
	return basis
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
