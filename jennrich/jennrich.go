package jennrich

import (
	"errors"
	"fmt"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/dense"
)

var (
	// ErrZero means that every entry of every slice is zero.
	ErrZero = errors.New("jennrich: the slices are all zero; use other slices")
	// ErrParallel means that the slices hold several components but are
	// multiples of one matrix, as a lone slice is.
	ErrParallel = errors.New("jennrich: the slices are multiples of one matrix, so their components cannot be told apart; use more slices")
)

// exact is the relative size below which a misfit or a singular value is taken
// for rounding.
const exact = 1e-13

// The most sweeps of alternating least squares at each stage.
const (
	trialSweeps = 2
	coreSweeps  = 60
	denseSweeps = 4
)

// Factors returns a, b and c with slices[s] ≈ a·diag(c[s,:])·bᵀ. The columns of
// a and b have unit norm, and the strongest component comes first.
//
// There are at most rank components, and fewer where the numerical rank of the
// slices is lower: where their singular values fall below 10⁻¹³ of the largest,
// or drop by 10⁴ to a floor of noise.
//
// The slices are not changed. A nil rng stands for a fixed seed.
func Factors(slices []*mat.Dense, rank int, rng *rand.Rand) (a, b, c *mat.Dense, err error) {
	if rank < 1 {
		return nil, nil, nil, fmt.Errorf("jennrich: rank is %d; it must be at least 1", rank)
	}
	if rng == nil {
		rng = rand.New(rand.NewPCG(0, 0))
	}
	whole, scale, err := newStack(slices)
	if err != nil {
		return nil, nil, nil, err
	}
	m, err := decompose(whole, rank, rng)
	if err != nil {
		return nil, nil, nil, err
	}
	m = m.sorted()
	m.c.Scale(scale, m.c)
	if _, err := dense.Largest(m.c); err != nil {
		return nil, nil, nil, fmt.Errorf("jennrich: a weight overflows, so scale the slices down: %w", err)
	}
	return m.a, m.b, m.c, nil
}

func decompose(whole stack, rank int, rng *rand.Rand) (model, error) {
	small, err := compress(whole, rank, rng)
	if err != nil {
		return model{}, err
	}
	m, err := bestPencil(small, rng)
	if err != nil {
		return model{}, err
	}
	if m, _, err = refine(m, small.core, coreSweeps); err != nil {
		return model{}, err
	}
	if m, err = small.expand(m); err != nil || !small.noisy() {
		return m, err
	}
	m, _, err = refine(m, whole, denseSweeps)
	return m, err
}

// newStack checks the slices and returns them divided by scale. It copies them
// only if their squares might overflow or underflow.
func newStack(slices []*mat.Dense) (whole stack, scale float64, err error) {
	if len(slices) == 0 {
		return nil, 0, errors.New("jennrich: there are no slices")
	}
	largest := 0.0
	for s, slice := range slices {
		size, err := dense.Largest(slice)
		if err != nil {
			return nil, 0, fmt.Errorf("jennrich: slice %d: %w", s, err)
		}
		n1, n2 := slices[0].Dims()
		if rows, cols := slice.Dims(); rows != n1 || cols != n2 {
			return nil, 0, fmt.Errorf("jennrich: slice %d is %d×%d, but slice 0 is %d×%d", s, rows, cols, n1, n2)
		}
		largest = max(largest, size)
		whole = append(whole, slice)
	}
	if largest == 0 {
		return nil, 0, ErrZero
	}
	if largest > 1e-30 && largest < 1e30 {
		return whole, 1, nil
	}
	scale = dense.Unit(largest)
	for s, slice := range slices {
		var scaled mat.Dense
		scaled.Scale(1/scale, slice)
		whole[s] = &scaled
	}
	return whole, scale, nil
}
