package direct

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/kernels"
)

// A RowSolver extends a model by least squares, one row of a factor at a time. Its zero
// value is for exact values.
type RowSolver struct {
	// Noise is the values' relative error, whose square is the ridge.
	Noise float64

	gram, factor, step, residuals []float64
}

const (
	// singular is the eigenvalue, of a Gram matrix scaled to a unit diagonal, under
	// which its equations count as dependent.
	singular = 1e-13
	// guessRidge is the least ridge of a row that its entries need not determine.
	guessRidge = 1e-8
)

// Solve fits a row of one factor to values at some cells in that row, and reports whether it
// has. If strict is set, the cells must determine the row.
func (s *RowSolver) Solve(factors []*mat.Dense, mode, row int, index []int32, values []float64, strict bool) (bool, error) {
	x, others := factors[mode].RawRowView(row), slices.Clone(factors)
	if others[mode] = nil; len(s.step) != len(x) {
		s.gram, s.factor, s.step = make([]float64, len(x)*len(x)), make([]float64, len(x)*len(x)), make([]float64, len(x))
	}
	if err := kernels.Gram(s.gram, s.step, others, index, values); err != nil {
		return false, err
	}
	ridge := s.Noise * s.Noise
	if !strict {
		ridge = max(ridge, guessRidge)
	}
	if strict && !s.factorize(-singular, 0) || !s.factorize(ridge, 1e-200) {
		return false, nil
	}
	kernels.Solve(s.factor, s.step)
	if copy(x, s.step); s.Noise > exactResidual {
		return true, nil
	}
	// The normal equations square the condition; one refinement wins that back.
	s.residuals = slices.Grow(s.residuals[:0], len(values))[:len(values)]
	if err := kernels.Values(s.residuals, nil, factors, index); err != nil {
		return false, err
	}
	if err := kernels.Gram(s.gram, s.step, others, index, floats.SubTo(s.residuals, values, s.residuals)); err != nil {
		return false, err
	}
	kernels.Solve(s.factor, s.step)
	floats.Add(x, s.step)
	return true, nil
}

// factorize factorises gram with its diagonal raised by a share and a constant.
func (s *RowSolver) factorize(share, constant float64) bool {
	rank := len(s.step)
	copy(s.factor, s.gram)
	for l := range rank {
		s.factor[l*rank+l] += share*s.gram[l*rank+l] + constant
	}
	return kernels.Factorize(s.factor, rank)
}
