package jennrich

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/dense"
)

// oversampling is the number of directions sketched beyond the rank.
const oversampling = 8

// A side is the leading singular vectors and values of one unfolding.
type side struct {
	basis  *mat.Dense
	values []float64
}

// compressed holds Xₛ ≈ left.basis·core[s]·right.basisᵀ, with square cores.
type compressed struct {
	left, right side
	core        stack
	floor       float64 // the largest singular value left out
}

func compress(whole stack, rank int, rng *rand.Rand) (*compressed, error) {
	left, err := leadingSide(whole, rank, rng)
	if err != nil {
		return nil, err
	}
	right, err := leadingSide(whole.transposed(), rank, rng)
	if err != nil {
		return nil, err
	}
	rank = min(numericalRank(left.values, rank), numericalRank(right.values, rank))
	c := &compressed{}
	c.floor = max(left.truncate(rank), right.truncate(rank))
	c.left, c.right = left, right
	c.core, err = whole.between(left.basis, right.basis)
	return c, err
}

// leadingSide factorises [X₁ … Xₛ] within a sketch of its range.
func leadingSide(x stack, rank int, rng *rand.Rand) (side, error) {
	rows, cols := x[0].Dims()
	width := min(rows, len(x)*cols, min(rank, rows)+oversampling)
	if rows <= 2*width {
		_, values, basis, err := blas.SVD(x.transposed().tall())
		return side{basis, values}, err
	}
	probe := dense.Gaussian(len(x)*cols, width, rng)
	_, _, probe, err := powerStep(x, probe)
	if err != nil {
		return side{}, err
	}
	basis, values, _, err := powerStep(x, probe)
	return side{basis, values}, err
}

// powerStep returns the SVD of [X₁ … Xₛ] projected on the span of its product
// with probe.
func powerStep(x stack, probe *mat.Dense) (u *mat.Dense, values []float64, v *mat.Dense, err error) {
	sketch, err := x.sum(probe)
	if err != nil {
		return nil, nil, nil, err
	}
	q, _, err := blas.QR(sketch)
	if err != nil {
		return nil, nil, nil, err
	}
	projected, err := x.transposed().times(q)
	if err != nil {
		return nil, nil, nil, err
	}
	v, values, rotation, err := blas.SVD(projected)
	if err != nil {
		return nil, nil, nil, err
	}
	u, err = blas.Mul(q, rotation)
	return u, values, v, err
}

// A value within floorWidth of the first one past the rank is as weak as what
// the rank leaves out. It is noise if the signal stands noiseGap above it.
const (
	floorWidth = 10
	noiseGap   = 1e4
)

func numericalRank(values []float64, most int) int {
	rank := min(most, countAbove(values, exact*values[0]))
	if rank < len(values) {
		signal := countAbove(values, floorWidth*values[rank])
		if signal > 0 && values[signal-1] > noiseGap*values[signal] {
			return signal
		}
	}
	return rank
}

func countAbove(values []float64, level float64) int {
	return floats.Count(func(x float64) bool { return x > level }, values)
}

// truncate keeps rank directions and returns the next singular value.
func (s *side) truncate(rank int) (next float64) {
	if rank < len(s.values) {
		next = s.values[rank]
	}
	s.basis, s.values = dense.Columns(s.basis, rank), s.values[:rank]
	return next
}

func (c *compressed) noisy() bool { return c.floor > exact*c.left.values[0] }

// expand turns a model of the core into one of the whole slices.
func (c *compressed) expand(m model) (_ model, err error) {
	if m.a, err = blas.Mul(c.left.basis, m.a); err != nil {
		return m, err
	}
	m.b, err = blas.Mul(c.right.basis, m.b)
	return m, err
}
