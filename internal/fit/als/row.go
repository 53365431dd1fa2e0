package als

import (
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/fit/rowkernels"
	"github.com/tensordeli/tensordeli/kernels"
)

// ErrDiverged reports factors that have left the range of a float.
var ErrDiverged = errors.New("the fit diverged; give a larger `Ridge` or a lower `Rank`")

// A row's system is pulled towards the row's present value, by this share of
// its diagonal. That keeps a singular system solvable and, unlike a ridge,
// moves no fixed point. The pull grows until the factorisation succeeds.
const (
	firstPull = 1e-13
	pullStep  = 1e3
	mostPull  = 1e9
	tiny      = 1e-200
)

// rowSolver is one worker's space for the normal equations of a row.
type rowSolver struct {
	data      []float64 // the entries' Gram matrix
	gram, rhs []float64 // the whole system
	inverse   []float64
	part, sub []float64 // the system of the free variables, for nonNegative
	free      []bool
	some      run // for sample
	space     rowkernels.Space
}

func (s *rowSolver) reserve(rank int) {
	if len(s.rhs) != rank {
		square := func() []float64 { return make([]float64, rank*rank) }
		*s = rowSolver{square(), square(), make([]float64, rank, rank+8), square(), square(), make([]float64, rank), make([]bool, rank), run{}, s.space}
	}
}

// sample returns the entries of a row, or of a long one enough to tell a mean. Only the
// number of their values is right.
func (s *rowSolver) sample(e run) run {
	const count = 128
	if len(e.values) < 4*count {
		return e
	}
	width := len(e.index) / len(e.values)
	s.some = run{s.some.index[:0], e.values[:count], s.some.roots[:0]}
	for n := range count {
		// Steps by the golden ratio fall in with no period of a dense row.
		c := int(uint64(uint32(n)*0x9e3779b9) * uint64(len(e.values)) >> 32)
		if s.some.index = append(s.some.index, e.index[c*width:(c+1)*width]...); e.roots != nil {
			s.some.roots = append(s.some.roots, e.roots[c])
		}
	}
	if e.roots == nil {
		s.some.roots = nil
	}
	return s.some
}

// solve sets x to the row that fits best, given s.data and s.rhs from its
// entries, and leaves the factorization of its system in s.gram. pulled is the
// prior's precision times its mean.
func (s *rowSolver) solve(x []float64, prior *Prior, row int, pulled []float64, nonNeg bool) error {
	rank := len(x)
	floats.Add(s.rhs, pulled)
	for pull := firstPull; pull < mostPull; pull *= pullStep {
		copy(s.gram, s.data)
		prior.addBlock(s.gram, row)
		for l := range x {
			extra := pull * s.gram[l*rank+l]
			s.gram[l*rank+l] += extra + tiny
			s.rhs[l] += extra * x[l]
		}
		if nonNeg && !s.nonNegative(x) || !kernels.Factorize(s.gram, rank) {
			continue
		}
		if !nonNeg {
			copy(x, s.rhs)
			kernels.Solve(s.gram, x)
		}
		return nil
	}
	return ErrDiverged
}

// nonNegative minimises xᵀGx − 2bᵀx over x ≥ 0 by block principal pivoting,
// from the support of x. It exchanges all variables that break the optimality
// conditions while that helps, and else only the last, which cannot cycle.
func (s *rowSolver) nonNegative(x []float64) bool {
	const patience = 3
	rank := len(x)
	for l, v := range x {
		s.free[l] = v > 0
	}
	slack := 1e-13 * floats.Norm(s.rhs, 2)
	wrong := func(l int) bool {
		if s.free[l] {
			return x[l] < 0
		}
		return floats.Dot(s.gram[l*rank:(l+1)*rank], x) < s.rhs[l]-slack
	}
	fewest, tries := rank+1, patience
	for range 10*rank + 20 {
		if !s.solveFree(x) {
			return false
		}
		count, last := 0, 0
		for l := range x {
			if wrong(l) {
				count, last = count+1, l
			}
		}
		if count == 0 {
			return true
		}
		if tries--; count < fewest {
			fewest, tries = count, patience
		}
		for l := range x {
			if l == last || tries >= 0 && wrong(l) {
				s.free[l] = !s.free[l]
			}
		}
	}
	return false
}

// solveFree solves for the free variables, with the others at 0.
func (s *rowSolver) solveFree(x []float64) bool {
	rank, part, sub := len(x), s.part[:0], s.sub[:0]
	for l, free := range s.free {
		if !free {
			continue
		}
		sub = append(sub, s.rhs[l])
		for j, v := range s.gram[l*rank : (l+1)*rank] {
			if s.free[j] {
				part = append(part, v)
			}
		}
	}
	if len(sub) > 0 {
		if !kernels.Factorize(part, len(sub)) {
			return false
		}
		kernels.Solve(part, sub)
	}
	for l, free := range s.free {
		x[l] = 0
		if free {
			x[l], sub = sub[0], sub[1:]
		}
	}
	return true
}
