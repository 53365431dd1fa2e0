package als

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/kernels"
)

// A system is that of Gauss–Newton at f, with J the Jacobian at the entries:
//
//	(JᵀWJ + the penalty's curvature + damping·diag(JᵀWJ)) step = descent.
//
// It is solved by conjugate gradients, without forming J.
type system struct {
	p       *Problem
	f       *Factors
	penalty Penalty
	damping float64
	blocks  *blocks
	parts   []part
	passes  int   // over the entries
	held    []int // variables that stay at their bound

	descent, step, residual, direction, product *Factors
}

// A part of the entries scatters into a copy of the factors of its own.
type part struct {
	sum       *Factors
	residuals []float64
}

func (p *Problem) newSystem(f *Factors) *system {
	s := &system{p: p, f: f, blocks: newBlocks(p, f.Rank)}
	for _, v := range []**Factors{&s.descent, &s.step, &s.residual, &s.direction, &s.product} {
		*v = NewFactors(p.Shape, f.Rank)
	}
	// The copies take about 2 bytes an entry at most.
	parts := min(16, p.Len()*f.Rank*len(p.Shape)/(taskWork/16), max(2, p.Len()/(4*len(f.Data))))
	for range max(parts, 1) {
		s.parts = append(s.parts, part{NewFactors(p.Shape, f.Rank), make([]float64, min(p.Len(), runLength))})
	}
	return s
}

// hold lists the variables that are at their bound and pass stays.
func (s *system) hold(stays func(at int) bool) {
	s.held = s.held[:0]
	at := 0
	for k, side := range s.p.Shape {
		end := at + side*s.f.Rank
		for ; s.p.nonNeg[k] && at < end; at++ {
			if s.f.Data[at] == 0 && stays(at) {
				s.held = append(s.held, at)
			}
		}
		at = end
	}
}

func (s *system) zeroHeld(v *Factors) {
	for _, at := range s.held {
		v.Data[at] = 0
	}
}

// solve sets step. It ends where enough holds for the residual's squared size,
// in the preconditioner's norm, and the first such size.
func (s *system) solve(ctx context.Context, iterations int, enough func(size, first float64) bool) error {
	step, residual, direction, product := s.step.Data, s.residual.Data, s.direction.Data, s.product.Data
	clear(step)
	clear(direction)
	copy(residual, s.descent.Data)
	var first, last float64
	for iteration := range iterations {
		copy(product, residual)
		parallel.Each(s.p.threadsFor(len(product)*s.f.Rank), len(s.penalty), func(_, k int) { s.blocks.solve(s.product.Modes[k], k, s.penalty[k]) })
		s.zeroHeld(s.product)
		size := floats.Dot(residual, product)
		if iteration == 0 {
			first, last = size, size
		}
		if !(size > 0) || enough(size, first) {
			break
		}
		floats.AddScaledTo(direction, product, size/last, direction)
		last = size
		s.passes++
		if err := s.multiply(ctx); err != nil {
			return err
		}
		curvature := floats.Dot(direction, product)
		if !(curvature > 0) {
			break
		}
		floats.AddScaled(step, size/curvature, direction)
		floats.AddScaled(residual, -size/curvature, product)
	}
	return nil
}

// multiply sets product to the system's matrix times direction.
func (s *system) multiply(ctx context.Context) error {
	_, err := s.scatter(ctx, s.product, func(pt part, e run, _ int) (float64, error) {
		return 0, kernels.WeightedCurvature(pt.sum.Modes, s.direction.Modes, s.f.Modes, e.index, e.roots)
	})
	zero := make([]float64, s.f.Rank)
	for k, prior := range s.penalty {
		if prior != nil {
			prior.apply(s.product.Modes[k], s.direction.Modes[k], zero)
		}
	}
	for i, v := range s.direction.Data {
		s.product.Data[i] += s.damping * s.blocks.diagonal.Data[i] * v
	}
	s.zeroHeld(s.product)
	return err
}

// scatter runs do on all entries, a run at a time, with the place of its first.
// It adds up what do returns, and sets total to the sum of the parts.
func (s *system) scatter(ctx context.Context, total *Factors, do func(pt part, e run, first int) (float64, error)) (float64, error) {
	count, sums := s.p.Len(), make([]float64, len(s.parts))
	err := parallel.For(s.p.threads, len(s.parts), func(_, task int) error {
		clear(s.parts[task].sum.Data)
		end := count * (task + 1) / len(s.parts)
		for lo := count * task / len(s.parts); lo < end; lo += runLength {
			sum, err := do(s.parts[task], s.p.modes[0].run(lo, min(lo+runLength, end)), lo)
			if err != nil {
				return err
			}
			sums[task] += sum
		}
		return ctx.Err()
	})
	copy(total.Data, s.parts[0].sum.Data)
	for _, pt := range s.parts[1:] {
		floats.Add(total.Data, pt.sum.Data)
	}
	return floats.Sum(sums), err
}
