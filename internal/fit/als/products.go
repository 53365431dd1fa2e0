package als

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/internal/fit/rowkernels"
	"github.com/tensordeli/tensordeli/kernels"
	"github.com/tensordeli/tensordeli/tensor"
)

// products are those of the other modes' rows, at the entries of one mode's rows.
type products struct {
	factors []*mat.Dense
	coarse  bool
	single  rowkernels.Single
	// Space for each factor.
	padded, squared [tensor.MaxOrder][]float64
}

// set takes the factors but that of mode k. If coarse, the sums may be taken in single precision.
// Else a factor whose rows are read many times is copied, with rows padded to whole cache
// lines. That saves up to a fifth of a sweep.
func (z *products) set(p *Problem, modes []*mat.Dense, k int, coarse bool) {
	const line, reads = 8, 32
	if z.take(p, modes, k, coarse); z.coarse {
		return
	}
	for j, f := range z.factors {
		if f == nil {
			continue
		}
		raw := f.RawMatrix()
		stride := (raw.Cols + line - 1) / line * line
		if raw.Cols < line || stride == raw.Cols || p.Len() < reads*raw.Rows {
			continue
		}
		raw.Data, raw.Stride = slices.Grow(z.padded[j][:0], raw.Rows*stride)[:raw.Rows*stride], stride
		z.padded[j], z.factors[j] = raw.Data, new(mat.Dense)
		z.factors[j].SetRawMatrix(raw)
		z.factors[j].Copy(f)
	}
}

// setSquares is set for the squares of the factors, plus their variances unless those are nil.
func (z *products) setSquares(p *Problem, modes, variances []*mat.Dense, k int, coarse bool) {
	squares := make([]*mat.Dense, len(modes))
	for j, f := range modes {
		if j == k {
			continue
		}
		raw := f.RawMatrix()
		z.squared[j] = slices.Grow(z.squared[j][:0], len(raw.Data))[:len(raw.Data)]
		squares[j] = mat.NewDense(raw.Rows, raw.Cols, z.squared[j])
		parallel.Spans(p.threads, len(raw.Data), taskWork/16, func(lo, hi int) {
			if part := floats.MulTo(z.squared[j][lo:hi], raw.Data[lo:hi], raw.Data[lo:hi]); variances != nil {
				floats.Add(part, variances[j].RawMatrix().Data[lo:hi])
			}
		})
	}
	z.take(p, squares, k, coarse)
}

func (z *products) take(p *Problem, modes []*mat.Dense, k int, coarse bool) {
	if z.factors = slices.Delete(slices.Clone(modes), k, k+1); k == 0 {
		z.factors = slices.Insert(z.factors, 0, nil) // Its layout has all indices.
	}
	z.coarse = coarse && z.single.Set(z.factors, p.threads)
}

// gram sets the normal equations of some entries. rhs may be nil.
func (z *products) gram(s *rowSolver, gram, rhs []float64, e run) error {
	if rhs == nil {
		e.values = nil
	}
	switch {
	case len(e.index) == 0:
		clear(gram)
		clear(rhs)
		return nil
	case z.coarse && z.single.Gram(&s.space, gram, rhs, e.index, e.values, e.roots):
		return nil
	}
	return kernels.WeightedGram(gram, rhs, z.factors, e.index, e.values, e.roots)
}

// sum sets dst to the weighted sum of the products at some entries, of which there is at least one.
func (z *products) sum(s *rowSolver, dst []float64, e run) error {
	if z.coarse && z.single.Gram(&s.space, nil, dst, e.index, nil, e.roots) {
		return nil
	}
	return kernels.WeightedSum(dst, z.factors, e.index, e.roots)
}
