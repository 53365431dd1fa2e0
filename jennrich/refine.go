package jennrich

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/dense"
)

// A model stands for the slices a·diag(c[s,:])·bᵀ.
type model struct{ a, b, c *mat.Dense }

// normalised moves the weights into c.
func (m model) normalised() model {
	a, weights := dense.UnitColumns(m.a)
	b, norms := dense.UnitColumns(m.b)
	floats.Mul(weights, norms)
	return model{a, b, dense.ScaledColumns(m.c, weights)}
}

// sorted puts the strongest component first and drops those of weight zero.
func (m model) sorted() model {
	_, weights := dense.UnitColumns(m.c)
	order := make([]int, len(weights))
	for l := range order {
		order[l] = l
	}
	slices.SortStableFunc(order, func(k, l int) int { return cmp.Compare(weights[l], weights[k]) })
	order = order[:max(1, countAbove(weights, 0))]
	pick := func(factor *mat.Dense) *mat.Dense {
		picked := mat.NewDense(factor.RawMatrix().Rows, len(order), nil)
		for to, from := range order {
			picked.SetCol(to, mat.Col(nil, from, factor))
		}
		return picked
	}
	return model{pick(m.a), pick(m.b), pick(m.c)}
}

// misfit returns the relative distance of the model from x.
func (m model) misfit(x stack) (float64, error) {
	var residual, total float64
	for s, slice := range x {
		fitted, err := blas.Mul(dense.ScaledColumns(m.a, m.c.RawRowView(s)), m.b.T())
		if err != nil {
			return 0, err
		}
		fitted.Sub(fitted, slice)
		residual, total = math.Hypot(residual, fitted.Norm(2)), math.Hypot(total, mat.Norm(slice, 2))
	}
	if residual == 0 {
		return 0, nil
	}
	return residual / total, nil
}

// stalled is the relative gain of a sweep below which refine stops.
const stalled = 1e-4

// refine runs alternating least squares while it helps, and returns the misfit.
func refine(m model, x stack, sweeps int) (model, float64, error) {
	misfit, err := m.misfit(x)
	if err != nil {
		return m, 0, err
	}
	for ; sweeps > 0 && misfit > exact; sweeps-- {
		next, err := sweep(m, x)
		if err != nil {
			return m, 0, err
		}
		after, err := next.misfit(x)
		if err != nil || after >= misfit {
			return m, misfit, err
		}
		if after > (1-stalled)*misfit {
			return next, after, nil
		}
		m, misfit = next, after
	}
	return m, misfit, nil
}

// sweep solves for a, b and c in turn. The two fixed factors have unit columns,
// so that the weights do not enter the condition of the normal equations.
func sweep(m model, x stack) (model, error) {
	c, _ := dense.UnitColumns(m.c)
	a, _, err := solveSide(x, m.b, c)
	if err != nil {
		return m, err
	}
	b, projected, err := solveSide(x.transposed(), a, c)
	if err != nil {
		return m, err
	}
	n2, rank := b.Dims()
	rhs, term := mat.NewDense(len(x), rank, nil), make([]float64, rank)
	for s := range x {
		for j := range n2 {
			floats.Add(rhs.RawRowView(s), floats.MulTo(term, projected.RawRowView(s*n2+j), b.RawRowView(j)))
		}
	}
	c, err = solveNormal(a, b, rhs)
	return model{a, b, c}, err
}

// solveSide returns the best a for x given b and c, with unit columns, and the
// products Xₛ·b one above another.
func solveSide(x stack, b, c *mat.Dense) (a, projected *mat.Dense, err error) {
	if projected, err = x.times(b); err != nil {
		return nil, nil, err
	}
	rows, _ := x[0].Dims()
	rhs := mat.NewDense(rows, b.RawMatrix().Cols, nil)
	for s := range x {
		rhs.Add(rhs, dense.ScaledColumns(block(projected, s, rows), c.RawRowView(s)))
	}
	if a, err = solveNormal(b, c, rhs); err != nil {
		return nil, nil, err
	}
	a, _ = dense.UnitColumns(a)
	return a, projected, nil
}

// solveNormal returns rhs·(pᵀp ∘ qᵀq)⁺.
func solveNormal(p, q, rhs *mat.Dense) (*mat.Dense, error) {
	gram, err := blas.Mul(p.T(), p)
	if err != nil {
		return nil, err
	}
	other, err := blas.Mul(q.T(), q)
	if err != nil {
		return nil, err
	}
	gram.MulElem(gram, other)
	solution, _, err := blas.LeastSquares(gram, mat.DenseCopyOf(rhs.T()))
	if err != nil {
		return nil, err
	}
	return mat.DenseCopyOf(solution.T()), nil
}
