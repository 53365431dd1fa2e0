package als

import (
	"context"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/kernels"
)

// blocks is the preconditioner of Gauss–Newton: each mode's own system in ALS.
// Where the r×r blocks of the unordered modes would outgrow the entries, only
// their diagonals are kept.
type blocks struct {
	p        *Problem
	diagonal *Factors    // of JᵀWJ
	factors  [][]float64 // r² for each row, or r where whole is false
	chains   []chain
	whole    bool
}

// blockAllowance is the number of floats that the blocks may always take.
const blockAllowance = 1 << 24

func newBlocks(p *Problem, rank int) *blocks {
	b := &blocks{p: p, diagonal: NewFactors(p.Shape, rank), factors: make([][]float64, len(p.Shape)), chains: make([]chain, len(p.Shape))}
	b.whole = len(b.diagonal.Data)*rank <= max(blockAllowance, p.Len())
	return b
}

// width returns the number of floats that a row of an unordered mode keeps.
func (b *blocks) width() int {
	if b.whole {
		return b.diagonal.Rank * b.diagonal.Rank
	}
	return b.diagonal.Rank
}

// factorize also shows each row to the visitor of its mode, unless visitors is nil.
func (b *blocks) factorize(ctx context.Context, f *Factors, penalty Penalty, damping float64, visitors []Visitor) error {
	rank, width := f.Rank, b.width()
	damping = max(damping, firstPull)
	for k, prior := range penalty {
		if prior == nil {
			continue
		}
		c := &b.chains[k]
		if b.p.fixed.set(b.p, f.Modes, k, prior.Coarse); prior.Keep != nil {
			c.grams, c.inverses[backward] = b.p.chain.grams, b.p.chain.inverses[backward] // A solve needs neither.
			c.reserve(prior)
		} else if b.factors[k] == nil {
			b.factors[k] = make([]float64, b.p.Shape[k]*width)
		}
		_, err := b.p.forRows(ctx, k, rank, func(s *rowSolver, task, row int) (float64, error) {
			if err := b.p.fixed.gram(s, s.data, nil, b.p.modes[k].row(row)); err != nil {
				return 0, err
			}
			for l := range rank {
				b.diagonal.Modes[k].Set(row, l, s.data[l*rank+l])
			}
			if prior.Keep != nil {
				copy(c.block(c.grams, row), s.data)
				return 0, nil
			}
			copy(s.part, s.data)
			prior.addBlock(s.part, row)
			err := b.store(b.factors[k][row*width:(row+1)*width], s, damping, visitors != nil)
			if err == nil && visitors != nil {
				kernels.Invert(s.gram, s.inverse, rank)
				visitors[k](task, row, s.data, s.inverse, nil)
			}
			return 0, err
		})
		switch {
		case err != nil || prior.Keep == nil:
		case visitors == nil:
			_, err = c.eliminate(forward, damping, nil)
		default:
			if _, err = b.p.eliminateBoth(c, damping); err == nil {
				err = b.p.visitChain(ctx, c, k, visitors[k])
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// store damps the system in s.part, and sets dst to its factorization or to its diagonal. If
// wanted, it leaves the factorization in s.gram either way.
func (b *blocks) store(dst []float64, s *rowSolver, damping float64, wanted bool) error {
	for rank := b.diagonal.Rank; damping < mostPull; damping *= pullStep {
		for l := range rank {
			if s.part[l*rank+l] += damping*s.part[l*rank+l] + tiny; !b.whole {
				dst[l] = s.part[l*rank+l]
			}
		}
		if !b.whole && !wanted {
			return nil
		}
		if copy(s.gram, s.part); kernels.Factorize(s.gram, rank) {
			if b.whole {
				copy(dst, s.gram)
			}
			return nil
		}
	}
	return ErrDiverged
}

// solve applies the inverse of the blocks to mode k of v.
func (b *blocks) solve(v *mat.Dense, k int, prior *Prior) {
	switch width := b.width(); {
	case prior == nil:
		v.Zero()
	case prior.Keep != nil:
		b.chains[k].solve(v)
	case !b.whole:
		floats.Div(v.RawMatrix().Data, b.factors[k])
	default:
		side := b.p.Shape[k]
		tasks := min(1+side*width/taskWork, MaxTasks)
		parallel.Each(b.p.threads, tasks, func(_, task int) {
			for i := side * task / tasks; i < side*(task+1)/tasks; i++ {
				kernels.Solve(b.factors[k][i*width:(i+1)*width], v.RawRowView(i))
			}
		})
	}
}
