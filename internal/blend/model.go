package blend

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/base/legendre"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/base/memory"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/tensor"
)

// Rows returns the number of rows in all factors together.
func Rows(shape tensor.Shape) (count float64) {
	for _, side := range shape {
		count += float64(side)
	}
	return count
}

// ModelBytes is what it takes to make a model: its factors before and after
// normalising, and each index's count of entries and place among the unseen, as
// a number and as the text that is saved.
func ModelBytes(shape tensor.Shape, rank int) float64 {
	const indexBytes = 112
	return Rows(shape) * float64(2*8*rank+indexBytes)
}

// CheckModelMemory refuses a model for which the process has no room.
func CheckModelMemory(shape tensor.Shape, rank int) error {
	if err := memory.Check(ModelBytes(shape, rank)); err != nil {
		return fmt.Errorf("a model of shape %v and rank %d has a row for every index: %w; "+
			"number the indices in use from 0, or give them as labels in a CSV table, or allow the process more memory", shape, rank, err)
	}
	return nil
}

// expand returns a model on the indices of p, on those of the data.
func expand(p *pattern.Pattern, cp *tensor.CP) (*tensor.CP, error) {
	if err := CheckModelMemory(p.Data.Shape, cp.Rank()); err != nil {
		return nil, err
	}
	return &tensor.CP{Weights: cp.Weights, Factors: p.Expand(cp.Factors)}, nil
}

// drawNumbers bounds the numbers in the draws that a model keeps (256 MiB). Each
// is copied a few times on its way to a file, which takes drawBytes in all.
const (
	drawNumbers = 1 << 25
	drawBytes   = 64
)

// variance returns the verdict's on the data's indices, with as many draws as
// fit, or nil if none does.
func (out *Outcome) variance() *tensor.Variance {
	v, p := out.Calibrated().Variance, out.pattern
	if p == nil {
		return v
	}
	count := min(len(v.Draws), int(min(drawNumbers, memory.Available()/drawBytes)/Rows(p.Data.Shape))/out.CP.Rank())
	if count == 0 && len(v.Draws) > 0 {
		return nil
	}
	large := &tensor.Variance{Units: p.ExpandNumbers(v.Units), Noise: p.ExpandNumbers(v.Noise), Floor: v.Floor, Power: v.Power}
	for _, draw := range v.Draws[:count] {
		large.Draws = append(large.Draws, p.Expand(draw))
	}
	return large
}

// whole returns the model as it has been fitted.
func (out *Outcome) whole() *tensor.Model {
	m := &tensor.Model{CP: *out.CP, Variance: out.variance(), Local: out.Local}
	for k, s := range out.Series {
		if s == nil {
			continue
		}
		if m.Series == nil {
			m.Series = make([]*legendre.Series, len(out.Series))
		}
		if m.Series[k] = new(*s); m.Variance == nil {
			m.Series[k].Draws = nil
		} else {
			m.Series[k].Draws = slices.Clone(s.Draws[:len(m.Variance.Draws)])
		}
	}
	return m
}

// Model returns the outcome's model of e, in normal form and without its report,
// or nil. It also returns all notices. interpolated lists the modes in which an
// index needs no entries.
func (out *Outcome) Model(e *tensor.Entries, interpolated []int) (*tensor.Model, []tensor.Notice, error) {
	notices := slices.Concat(out.Notices, out.Verdict.Notices())
	if out.CP == nil {
		return nil, notices, nil
	}
	// The copy of a huge model sets the peak of memory, unless it can take the place of garbage.
	const hugeBytes = 1 << 27
	if ModelBytes(e.Shape, out.CP.Rank()) > hugeBytes {
		runtime.GC()
	}
	m := out.whole()
	m.Modes, m.Region = e.Modes, out.Region
	cp, maps, err := normalForm(out.CP, out.NonNeg)
	if cp == nil || err != nil {
		return nil, notices, err
	}
	m.CP, m.Unseen = *cp, pattern.Unseen(e, slices.Concat(interpolated, out.Interpolated))
	for _, k := range out.inner {
		m.Unseen[k] = out.pattern.Outside(k)
	}
	if m.Variance == nil {
		notices = append(notices, notice.New("variance-left-out", "The model has too many rows to keep its variances, so it gives no standard deviations."))
	}
	if err := turn(m, maps); err != nil {
		return nil, nil, err
	}
	if notices = append(notices, Unseen(m.Modes, out.inDomain(m.Unseen))...); out.LowRank == Polynomial {
		return m, notices, nil // Its components are there to cancel, and nobody reads them.
	}
	return m, append(notices, cancelling(cp)...), nil
}

// turn multiplies all that goes with a factor of m by that factor's map.
func turn(m *tensor.Model, maps []*mat.Dense) (err error) {
	times := func(a *mat.Dense, k int) *mat.Dense {
		if err == nil {
			a, err = blas.Mul(a, maps[k])
		}
		return a
	}
	if m.Variance != nil {
		m.Variance = new(*m.Variance)
		m.Variance.Draws = slices.Clone(m.Variance.Draws)
		for d, draw := range m.Variance.Draws {
			m.Variance.Draws[d] = make([]*mat.Dense, len(draw))
			for k, moved := range draw {
				m.Variance.Draws[d][k] = times(moved, k)
			}
		}
	}
	for k, s := range m.Series {
		for d := 0; s != nil && d < len(s.Draws); d++ {
			s.Draws[d] = times(s.Draws[d], k)
		}
		if s != nil {
			s.Factor = times(s.Factor, k)
		}
	}
	return err
}

// inDomain returns those of each mode's indices at which some cell exists.
func (out *Outcome) inDomain(indices [][]int) [][]int {
	if out.pattern == nil || out.pattern.Domain == nil {
		return indices
	}
	domain, kept := out.pattern.Domain, slices.Clone(indices)
	for k, side := range domain.Shape {
		exists, stride := make([]bool, side), int(domain.Shape[k+1:].Size())
		for at, marked := range domain.Marks {
			exists[at/stride%side] = exists[at/stride%side] || marked
		}
		kept[k] = slices.DeleteFunc(slices.Clone(indices[k]), func(i int) bool { return !exists[i%side] })
	}
	return kept
}

// Unseen names the indices without entries.
func Unseen(modes []tensor.Mode, unseen [][]int) (notices []tensor.Notice) {
	for k, indices := range unseen {
		if len(indices) > 0 {
			notices = append(notices, notice.New("index-unseen", "There are no entries at %s, so the cells there stay gaps.", notice.Indices(modes, k, indices)))
		}
	}
	return notices
}

// cancelling warns of components that are larger than the whole tensor and nearly
// opposite. That is how a fit diverges where no best model of its rank exists.
func cancelling(cp *tensor.CP) []tensor.Notice {
	const opposite, oversized = -0.8, 2
	cosines, whole := measure.Cosines(cp)
	for a := range cp.Rank() {
		for b := a + 1; b < cp.Rank(); b++ {
			if cosines.At(a, b) < opposite && cp.Weights[b]/cp.Weights[0] > whole/oversized && cp.Weights[a]/cp.Weights[0] > whole {
				return []tensor.Notice{notice.New("components-cancel", "Components %d and %d diverge and cancel (cosine %.3f). The predictions hold as the verdict says, "+
					"but do not interpret these components; try a lower `Rank`, a larger `Ridge` or `NonNeg`.", a, b, cosines.At(a, b))}
			}
		}
	}
	return nil
}

// normalForm is cp.Normalized, with two additions. A matrix has no unique
// components, so it gets those of its SVD. And a component's sign is carried by
// the last mode that is free to be negative. Each factor is cp's times its map.
func normalForm(cp *tensor.CP, nonNeg []int) (normal *tensor.CP, maps []*mat.Dense, err error) {
	last, free := len(cp.Factors)-1, len(cp.Factors)-1
	for free > 0 && slices.Contains(nonNeg, free) {
		free--
	}
	if slices.Contains(nonNeg, free) {
		free = last
	}
	normal, maps = normalized(cp, free)
	switch {
	case normal == nil:
		return nil, nil, nil
	case math.IsNaN(floats.Sum(normal.Weights) * 0):
		return nil, nil, errors.New("the model's weights are too large for a float; divide the values by a power of ten")
	case last > 1 || len(nonNeg) > 0:
		return normal, maps, nil
	}
	svd, turns, err := singularForm(normal)
	if err != nil {
		return nil, nil, err
	}
	normal, signs := normalized(svd, last)
	for k := 0; k < len(maps) && normal != nil; k++ {
		var product mat.Dense
		product.Product(maps[k], turns[k], signs[k])
		maps[k] = &product
	}
	return normal, maps, nil
}

// normalized is cp.Normalized with the sign in the given mode, and its maps.
func normalized(cp *tensor.CP, signed int) (*tensor.CP, []*mat.Dense) {
	weights, kept, divisors := dense.NormalOrder(cp.Weights, cp.Factors, signed)
	if len(kept) == 0 {
		return nil, nil
	}
	normal, maps := &tensor.CP{Weights: weights}, make([]*mat.Dense, len(cp.Factors))
	for k, f := range cp.Factors {
		normal.Factors, maps[k] = append(normal.Factors, dense.DividedColumns(f, kept, divisors[k])), mat.NewDense(cp.Rank(), len(kept), nil)
		for to, l := range kept {
			maps[k].Set(l, to, 1/divisors[k][l])
		}
	}
	return normal, maps
}

// singularForm returns the SVD of the matrix A·W·Bᵀ. With A = Q·R and B = P·S, and
// R·W·Sᵀ = u·Σ·vᵀ, its factors are Q·u = A·(W·Sᵀ·v·Σ⁻¹) and P·v = B·(W·Rᵀ·u·Σ⁻¹).
func singularForm(cp *tensor.CP) (svd *tensor.CP, maps []*mat.Dense, err error) {
	var q, r, weighted, turns [2]*mat.Dense
	shares := make([]float64, cp.Rank())
	for l, w := range cp.Weights {
		shares[l] = w / cp.Weights[0]
	}
	for k, f := range cp.Factors {
		if q[k], r[k], err = blas.QR(f); err != nil {
			return nil, nil, err
		}
		weighted[k] = dense.ScaledColumns(r[k], shares)
	}
	var core mat.Dense
	var sigma []float64
	core.Mul(weighted[0], r[1].T())
	if turns[0], sigma, turns[1], err = blas.SVD(&core); err != nil {
		return nil, nil, err
	}
	svd = &tensor.CP{Weights: make([]float64, len(sigma))}
	inverses := make([]float64, len(sigma))
	for l, s := range sigma {
		if s > 1e-14*sigma[0] {
			svd.Weights[l], inverses[l] = s*cp.Weights[0], 1/s
		}
	}
	for k, turn := range turns {
		f, err := blas.Mul(q[k], turn)
		if err != nil {
			return nil, nil, err
		}
		var m mat.Dense
		m.Mul(weighted[1-k].T(), turns[1-k])
		svd.Factors, maps = append(svd.Factors, f), append(maps, dense.ScaledColumns(&m, inverses))
	}
	return svd, maps, nil
}
