package als

import (
	"context"

	"github.com/tensordeli/tensordeli/kernels"
)

// blocks is the preconditioner of Gauss–Newton: the r×r blocks on the diagonal
// of its system, which are the rows' own systems in ALS. Where these would
// outgrow the entries, only their diagonals are kept.
type blocks struct {
	p        *Problem
	rank     int
	diagonal []float64 // of JᵀJ
	factors  []float64 // r² for each row, or r where whole is false
	whole    bool
}

// blockAllowance is the number of floats that the blocks may always take.
const blockAllowance = 1 << 24

func newBlocks(p *Problem, rank int) *blocks {
	size := 0
	for _, side := range p.Shape {
		size += side * rank
	}
	b := &blocks{p: p, rank: rank, diagonal: make([]float64, size), whole: size*rank <= max(blockAllowance, p.Len())}
	if b.whole {
		size *= rank
	}
	b.factors = make([]float64, size)
	return b
}

func (b *blocks) factorize(ctx context.Context, f *Factors, ridge, damping float64) error {
	for i := range b.p.solvers {
		b.p.solvers[i].reserve(b.rank)
	}
	rank, first := b.rank, 0
	for k, side := range b.p.Shape {
		fixed := others(f.Modes, k)
		_, err := b.p.forRows(ctx, k, rank, func(worker, row int) (float64, error) {
			at := (first + row) * rank
			gram := b.p.solvers[worker].gram
			if b.whole {
				gram = b.factors[at*rank : (at+rank)*rank]
			}
			index, _ := b.p.modes[k].row(row)
			if err := kernels.Gram(gram, nil, fixed, index, nil); err != nil {
				return 0, err
			}
			for l := range rank {
				b.diagonal[at+l] = gram[l*rank+l]
				gram[l*rank+l] += ridge + max(damping, 1e-11)*gram[l*rank+l] + tiny
				if !b.whole {
					b.factors[at+l] = gram[l*rank+l]
				}
			}
			if b.whole && !kernels.Factorize(gram, rank) {
				return 0, ErrDiverged
			}
			return 0, nil
		})
		if err != nil {
			return err
		}
		first += side
	}
	return nil
}

// solve applies the inverse of the blocks to v.
func (b *blocks) solve(v *Factors) {
	if !b.whole {
		for i, d := range b.factors {
			v.Data[i] /= d
		}
		return
	}
	for at := 0; at < len(v.Data); at += b.rank {
		kernels.Solve(b.factors[at*b.rank:(at+b.rank)*b.rank], v.Data[at:at+b.rank])
	}
}
