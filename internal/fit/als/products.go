package als

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/fit/rowkernels"
	"github.com/tensordeli/tensordeli/kernels"
)

// products are those of the other modes' rows, at the entries of one mode's rows.
type products struct {
	factors []*mat.Dense
	coarse  bool
	single  rowkernels.Single
	padded  [][]float64
}

// set takes the factors but that of mode k, for so many entries. If coarse, the sums may be
// taken in single precision.
func (z *products) set(modes []*mat.Dense, k, entries int, coarse bool) {
	if z.factors = slices.Delete(slices.Clone(modes), k, k+1); k == 0 {
		z.factors = slices.Insert(z.factors, 0, nil) // Its layout has all indices.
	}
	if z.coarse = coarse && z.single.Set(z.factors); !z.coarse {
		z.align(entries)
	}
}

// align replaces the factors whose rows are read many times by copies with
// rows padded to whole cache lines. That saves up to a fifth of a sweep.
func (z *products) align(entries int) {
	const line, reads = 8, 32
	for k, f := range z.factors {
		if k == len(z.padded) {
			z.padded = append(z.padded, nil)
		}
		if f == nil {
			continue
		}
		raw := f.RawMatrix()
		stride := (raw.Cols + line - 1) / line * line
		if raw.Cols < line || stride == raw.Cols || entries < reads*raw.Rows {
			continue
		}
		raw.Data, raw.Stride = slices.Grow(z.padded[k][:0], raw.Rows*stride)[:raw.Rows*stride], stride
		z.padded[k], z.factors[k] = raw.Data, new(mat.Dense)
		z.factors[k].SetRawMatrix(raw)
		z.factors[k].Copy(f)
	}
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
