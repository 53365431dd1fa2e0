package als

import (
	"context"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/internal/fit/rowkernels"
	"github.com/tensordeli/tensordeli/kernels"
)

// A chain is the block tridiagonal system of an ordered mode. It has the blocks
// Aᵢ on its diagonal, and −Lᵢ between rows i and i−1, where Lᵢ is diagonal.
// Eliminating the rows before i leaves the inverse
//
//	Sᵢ = (Aᵢ − Lᵢ·Sᵢ₋₁·Lᵢ)⁻¹,
//
// and eliminating those after it leaves Tᵢ likewise, in O(n·r³) time in all.
type chain struct {
	prior      *Prior
	side, rank int
	links      *mat.Dense // the Lᵢ
	grams      []float64  // of each row's entries
	inverses   [2][]float64
}

// The directions of an elimination, which give the Sᵢ and the Tᵢ.
const (
	forward = iota
	backward
)

func (c *chain) reserve(prior *Prior) {
	c.prior, c.links = prior, &mat.Dense{}
	c.links.MulElem(prior.Keep, prior.Stiffness)
	c.side, c.rank = prior.Keep.Dims()
	c.grams = c.resized(c.grams)
}

func (c *chain) resized(blocks []float64) []float64 {
	if size := c.side * c.rank * c.rank; size <= cap(blocks) {
		return blocks[:size]
	}
	return make([]float64, c.side*c.rank*c.rank)
}

func (c *chain) block(all []float64, i int) []float64 {
	return all[i*c.rank*c.rank : (i+1)*c.rank*c.rank]
}

// invert sets dst to the inverse of Aᵢ, less what the eliminations in the given
// directions pass on to it, and leaves its factorization in system. The diagonal
// is raised by the share damping. The variables that held marks, if it is not
// nil, are cut loose, and stay at 0 in a solve.
func (c *chain) invert(dst, system []float64, i int, damping float64, held []bool, directions ...int) error {
	rank := c.rank
	cut := func(block []float64, diagonal float64) {
		for l := 0; l < rank && held != nil; l++ {
			for j := 0; j < rank && held[i*rank+l]; j++ {
				block[l*rank+j], block[j*rank+l], block[l*rank+l] = 0, 0, diagonal
			}
		}
	}
	for ; damping < mostPull; damping *= pullStep {
		copy(system, c.block(c.grams, i))
		c.prior.addBlock(system, i)
		for l := range rank {
			system[l*rank+l] += damping*system[l*rank+l] + tiny
		}
		for _, direction := range directions {
			if from := i - 1 + 2*direction; from >= 0 && from < c.side {
				rowkernels.AddScaled(system, -1, c.block(c.inverses[direction], from), c.links.RawRowView(max(i, from)))
			}
		}
		if cut(system, 1); kernels.Factorize(system, rank) {
			kernels.Invert(system, dst, rank)
			cut(dst, 0)
			return nil
		}
	}
	return ErrDiverged
}

// eliminate returns the logarithm of the system's determinant.
func (c *chain) eliminate(direction int, damping float64, held []bool) (logDet float64, err error) {
	system := make([]float64, c.rank*c.rank)
	c.inverses[direction] = c.resized(c.inverses[direction])
	for i := range c.side {
		if direction == backward {
			i = c.side - 1 - i
		}
		if err := c.invert(c.block(c.inverses[direction], i), system, i, damping, held, direction); err != nil {
			return 0, err
		}
		logDet += kernels.LogDet(system, c.rank)
	}
	return logDet, nil
}

// solve applies the inverse of the system to v, in O(n·r²) time.
func (c *chain) solve(v *mat.Dense) {
	a, b := make([]float64, c.rank), make([]float64, c.rank)
	for i := range c.side {
		floats.Add(floats.MulTo(a, v.RawRowView(max(i-1, 0)), c.links.RawRowView(i)), v.RawRowView(i))
		multiply(v.RawRowView(i), c.block(c.inverses[forward], i), a)
	}
	for i := c.side - 1; i > 0; i-- {
		multiply(b, c.block(c.inverses[forward], i-1), floats.MulTo(a, v.RawRowView(i), c.links.RawRowView(i)))
		floats.Add(v.RawRowView(i-1), b)
	}
}

// solveChain is SolveMode for an ordered mode. It solves for the step from x,
// so that what the explicit inverses lose is won back by the next sweep.
func (p *Problem) solveChain(ctx context.Context, x *mat.Dense, k int, prior *Prior, equations func(s *rowSolver, gram, rhs []float64, row int) error, visit Visitor) (float64, error) {
	c := &p.chain
	c.reserve(prior)
	rhs := mat.NewDense(c.side, c.rank, nil)
	_, err := p.forRows(ctx, k, c.rank, func(s *rowSolver, _, row int) (float64, error) {
		return 0, equations(s, c.block(c.grams, row), rhs.RawRowView(row), row)
	})
	if err == nil && p.nonNeg[k] {
		err = c.nonNegative(x, rhs)
	}
	var logDet float64
	if err == nil {
		logDet, err = p.eliminateBoth(c, firstPull)
	}
	if err != nil {
		return 0, err
	}
	if !p.nonNeg[k] {
		step := c.descent(x, rhs)
		c.solve(step)
		x.Add(x, step)
	}
	return logDet, p.visitChain(ctx, c, k, visit)
}

// eliminateBoth is eliminate in both directions.
func (p *Problem) eliminateBoth(c *chain, damping float64) (float64, error) {
	var logDets [2]float64
	err := parallel.For(p.threadsFor(c.side*c.rank*c.rank*c.rank), len(logDets), func(_, direction int) (err error) {
		logDets[direction], err = c.eliminate(direction, damping, nil)
		return err
	})
	return logDets[forward], err
}

// visitChain shows each row to visit, unless that is nil. Row i has the covariance Vᵢ, and
// Vᵢ·Lᵢ·Sᵢ₋₁ with the row before it.
func (p *Problem) visitChain(ctx context.Context, c *chain, k int, visit Visitor) error {
	if visit == nil {
		return nil
	}
	_, err := p.forRows(ctx, k, c.rank, func(s *rowSolver, task, i int) (float64, error) {
		if err := c.invert(s.inverse, s.gram, i, firstPull, nil, forward, backward); err != nil {
			return 0, err
		}
		before := c.block(c.inverses[forward], max(i-1, 0))
		for l := range c.rank {
			s.rhs[l] = floats.Dot(floats.MulTo(s.sub, s.inverse[l*c.rank:(l+1)*c.rank], c.links.RawRowView(i)), before[l*c.rank:(l+1)*c.rank])
		}
		visit(task, i, c.block(c.grams, i), s.inverse, s.rhs)
		return 0, nil
	})
	return err
}

// descent returns minus half the gradient at x.
func (c *chain) descent(x, rhs *mat.Dense) *mat.Dense {
	slope := mat.NewDense(c.side, c.rank, nil)
	for i := range c.side {
		multiply(slope.RawRowView(i), c.block(c.grams, i), x.RawRowView(i))
	}
	c.prior.apply(slope, x, c.prior.Mean)
	slope.Sub(rhs, slope)
	return slope
}

// nonNegative takes a few steps of the primal–dual active set method. The set
// changes little from one sweep to the next, which goes on from here.
func (c *chain) nonNegative(x, rhs *mat.Dense) error {
	const steps = 4
	data := x.RawMatrix().Data
	held := make([]bool, len(data))
	for at, v := range c.descent(x, rhs).RawMatrix().Data {
		held[at] = data[at] == 0 && v <= 0
	}
	for crossed, n := true, 0; crossed && n < steps; n++ {
		if _, err := c.eliminate(forward, firstPull, held); err != nil {
			return err
		}
		step := c.descent(x, rhs)
		c.solve(step)
		crossed = false
		for at, v := range step.RawMatrix().Data {
			if data[at] += v; data[at] < 0 {
				data[at], held[at], crossed = 0, true, true
			}
		}
	}
	return nil
}
