package jennrich

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/dense"
)

const pencilTrials = 9

// bestPencil returns the model of the core that fits best among those of
// several random pencils.
func bestPencil(c *compressed, rng *rand.Rand) (best model, err error) {
	p, err := newPencils(c)
	if err != nil {
		return best, err
	}
	least := math.Inf(1)
	for trial := 0; trial < pencilTrials && least > exact/10; trial++ {
		m, err := p.solve(p.mixture(trial, rng), p.mixture(trial, rng))
		if err != nil {
			return best, err
		}
		m, misfit, err := refine(m, c.core, trialSweeps)
		if err != nil {
			return best, err
		}
		if trial == 0 || misfit < least {
			best, least = m, misfit
		}
	}
	return best, nil
}

// pencils holds the core with its components brought to like sizes:
// core[s] = diag(left)·Gₛ·diag(right).
type pencils struct {
	rank, slices int
	noisy        bool
	left, right  []float64
	wide         *mat.Dense // [G₁ … Gₛ]
	span         *mat.Dense // orthonormal columns that span the flattened Gₛ
	strength     []float64  // the singular value of each
}

func newPencils(c *compressed) (*pencils, error) {
	rank, slices := len(c.left.values), len(c.core)
	if err := checkIndependent(c); err != nil {
		return nil, err
	}
	p := &pencils{rank: rank, slices: slices, noisy: c.noisy(), left: roots(c.left.values), right: roots(c.right.values)}
	p.wide = mat.NewDense(rank, slices*rank, nil)
	flat := mat.NewDense(rank*rank, slices, nil)
	for s, slice := range c.core {
		for i := range rank {
			for j := range rank {
				x := slice.At(i, j) / (p.left[i] * p.right[j])
				p.wide.Set(i, s*rank+j, x)
				flat.Set(i*rank+j, s, x)
			}
		}
	}
	span, strength, _, err := blas.SVD(flat)
	if err != nil {
		return nil, err
	}
	count := max(1, min(rank, countAbove(strength, exact*strength[0])))
	p.span, p.strength = span, strength[:count]
	return p, nil
}

// checkIndependent returns ErrParallel if the slices differ from multiples of
// one matrix by no more than rounding, or than noise that is far below every
// component.
func checkIndependent(c *compressed) error {
	rank := len(c.left.values)
	if rank == 1 {
		return nil
	}
	_, values, _, err := blas.SVD(mat.NewDense(len(c.core), rank*rank, c.core.tall().RawMatrix().Data))
	if err != nil {
		return err
	}
	level := exact / 10 * values[0]
	if c.floor*noiseGap < c.left.values[rank-1] {
		level = max(level, floorWidth*c.floor)
	}
	if countAbove(values, level) < 2 {
		return ErrParallel
	}
	return nil
}

func roots(values []float64) []float64 {
	out := make([]float64, len(values))
	for i, x := range values {
		out[i] = math.Sqrt(x)
	}
	return out
}

// mixture returns a random combination of the slices. Trials take turns among
// all directions alike, which serves slices of very different sizes; the two
// strongest, which have the least noise; and, under noise, all by their strength.
func (p *pencils) mixture(trial int, rng *rand.Rand) *mat.Dense {
	weights := make([]float64, len(p.strength))
	for i := range weights {
		weights[i] = rng.NormFloat64()
	}
	switch turn := trial % 3; {
	case turn == 1:
		weights = weights[:min(2, len(weights))]
	case turn == 2 && p.noisy:
		floats.Mul(weights, p.strength)
	}
	data := make([]float64, p.rank*p.rank)
	for i := range data {
		data[i] = floats.Dot(p.span.RawRowView(i)[:len(weights)], weights)
	}
	return mat.NewDense(p.rank, p.rank, data)
}

// solve returns the model that the pencil (u, v) gives.
func (p *pencils) solve(u, v *mat.Dense) (model, error) {
	a, err := eigenvectors(u, v)
	if err != nil {
		return model{}, err
	}
	rest, _, err := blas.LeastSquares(a, p.wide)
	if err != nil {
		return model{}, err
	}
	m := model{a, mat.NewDense(p.rank, p.rank, nil), mat.NewDense(p.slices, p.rank, nil)}
	for l := range p.rank {
		c, b := rankOne(mat.NewDense(p.slices, p.rank, rest.RawRowView(l)))
		m.c.SetCol(l, c)
		m.b.SetCol(l, b)
	}
	for i := range p.rank {
		floats.Scale(p.left[i], m.a.RawRowView(i))
		floats.Scale(p.right[i], m.b.RawRowView(i))
	}
	return m.normalised(), nil
}

// eigenvectors returns those of u·v⁻¹, with an orthonormal basis of its plane
// for each complex pair.
func eigenvectors(u, v *mat.Dense) (*mat.Dense, error) {
	ratio, _, err := blas.LeastSquares(mat.DenseCopyOf(v.T()), mat.DenseCopyOf(u.T()))
	if err != nil {
		return nil, err
	}
	values, vectors, err := blas.Eigen(mat.DenseCopyOf(ratio.T()))
	if err != nil {
		return nil, err
	}
	for l, value := range values {
		if imag(value) > 0 {
			pair := vectors.Slice(0, len(values), l, l+2).(*mat.Dense)
			plane, _, err := blas.QR(pair)
			if err != nil {
				return nil, err
			}
			pair.Copy(plane)
		}
	}
	unit, _ := dense.UnitColumns(vectors)
	return unit, nil
}

// rankOne returns c and b with x ≈ c·bᵀ, by power steps from the longest row.
func rankOne(x *mat.Dense) (c, b []float64) {
	rows, cols := x.Dims()
	c, b = make([]float64, rows), make([]float64, cols)
	for s := range c {
		c[s] = floats.Norm(x.RawRowView(s), 2)
	}
	longest := floats.MaxIdx(c)
	if c[longest] == 0 {
		b[0] = 1
		return c, b
	}
	clear(c)
	c[longest] = 1
	for range 3 {
		clear(b)
		for s, weight := range c {
			floats.AddScaled(b, weight, x.RawRowView(s))
		}
		floats.Scale(1/floats.Norm(b, 2), b)
		for s := range c {
			c[s] = floats.Dot(x.RawRowView(s), b)
		}
	}
	return c, b
}
