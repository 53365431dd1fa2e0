package sdp

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/dense"
)

// A shrinker lowers the singular values of a matrix that changes slowly. It
// tracks the leading ones: those above the step, and a margin of others that
// speeds up the subspace iteration and catches values as they rise.
type shrinker struct {
	u, v   *mat.Dense
	values []float64
	whole  bool // the last factorisation was a full SVD
	rng    *rand.Rand
	flops  float64 // a rough count, for benchmarks
}

// shrunk describes a matrix whose singular values have been lowered.
type shrunk struct {
	rank    int
	nuclear float64
}

func margin(rank int) int { return 5 + rank/8 }

func (s *shrinker) above(t float64) int {
	return floats.Count(func(x float64) bool { return x > t }, s.values)
}

// track brings the factors up to date with z, as far as the values above t.
func (s *shrinker) track(z *mat.Dense, t float64) error {
	rank := s.above(t)
	if err := s.factorize(z, rank+margin(rank)); err != nil {
		return err
	}
	for !s.whole && s.above(t) > len(s.values)-2 {
		if err := s.factorize(z, 3*len(s.values)/2); err != nil {
			return err
		}
	}
	return nil
}

// factorize improves the leading width singular triples of z by one step of
// subspace iteration, or takes the full SVD where that costs little more.
func (s *shrinker) factorize(z *mat.Dense, width int) (err error) {
	rows, cols := z.Dims()
	if s.whole = 2*width > min(rows, cols); s.whole {
		s.flops += svdFlops(max(rows, cols), min(rows, cols))
		s.u, s.values, s.v, err = blas.SVD(z)
		return err
	}
	s.flops += 4*float64(rows)*float64(cols)*float64(width) + svdFlops(rows+cols, width)
	sketch, err := blas.Mul(z, s.probe(cols, width))
	if err != nil {
		return err
	}
	q, _, err := thinQR(sketch)
	if err != nil {
		return err
	}
	projected, err := blas.Mul(z.T(), q)
	if err != nil {
		return err
	}
	basis, core, err := thinQR(projected)
	if err != nil {
		return err
	}
	var left, right *mat.Dense
	if right, s.values, left, err = blas.SVD(core); err != nil {
		return err
	}
	if s.v, err = blas.Mul(basis, right); err != nil {
		return err
	}
	s.u, err = blas.Mul(q, left)
	return err
}

// svdFlops is the textbook cost of a thin SVD by way of QR.
func svdFlops(long, short int) float64 {
	return float64(short) * float64(short) * float64(6*long+20*short)
}

// probe returns the last right vectors, cut or padded at random to width.
func (s *shrinker) probe(rows, width int) *mat.Dense {
	if width <= len(s.values) {
		return dense.Columns(s.v, width)
	}
	probe := dense.Gaussian(rows, width, s.rng)
	if s.v != nil {
		probe.Copy(s.v)
	}
	return probe
}

// shrink sets x to the factorised matrix with its singular values lowered by t.
func (s *shrinker) shrink(x *mat.Dense, t float64) (shrunk, error) {
	rank, size := s.above(t), len(x.RawMatrix().Data)
	if rank == 0 {
		x.Zero()
		return shrunk{}, nil
	}
	lowered, nuclear := make([]float64, rank), 0.0
	for l := range lowered {
		lowered[l] = s.values[l] - t
		nuclear += lowered[l]
	}
	s.flops += 2 * float64(size) * float64(rank)
	err := blas.MulTo(x, dense.ScaledColumns(dense.Columns(s.u, rank), lowered), dense.Columns(s.v, rank).T())
	return shrunk{rank, nuclear}, err
}

// restep gives the tracked values what a change of step does to those of z.
func (s *shrinker) restep(from, to float64) {
	for l, value := range s.values {
		s.values[l] = max(value-from, 0) + min(value, from)*(to/from)
	}
}
