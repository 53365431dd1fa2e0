package als

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/kernels"
)

// Newton returns a Stepper of Levenberg–Marquardt steps. Each solves
//
//	(JᵀJ + ridge·I + damping·diag(JᵀJ)) step = −gradient
//
// by at most iterations of conjugate gradients, without forming J. A variable
// that a constraint holds at 0 stays there for the step.
func (p *Problem) Newton(f *Factors, iterations int) Stepper {
	n := &newton{p: p, f: f, iterations: iterations, damping: 1e-2}
	for _, v := range []**Factors{&n.trial, &n.descent, &n.step, &n.residual, &n.direction, &n.product} {
		*v = NewFactors(p.Shape, f.Rank)
	}
	// A part of the entries scatters into a copy of the factors of its own;
	// the copies take about 2 bytes an entry at most.
	parts := min(16, p.Len()*f.Rank*len(p.Shape)/(taskWork/16), max(2, p.Len()/(4*len(f.Data))))
	for range max(parts, 1) {
		n.parts = append(n.parts, part{NewFactors(p.Shape, f.Rank), make([]float64, min(p.Len(), run))})
	}
	n.blocks = newBlocks(p, f.Rank)
	return n
}

// run is the number of entries whose residuals are held at once.
const run = 2048

type newton struct {
	p          *Problem
	f          *Factors
	iterations int
	damping    float64
	blocks     *blocks
	parts      []part
	held       []int // variables that stay at their bound

	trial, descent, step, residual, direction, product *Factors
}

type part struct {
	sum       *Factors
	residuals []float64
}

func (n *newton) Step(ctx context.Context, ridge float64) (float64, float64, error) {
	count := float64(max(n.p.Len(), 1))
	n.f.Balance()
	loss, err := n.loss(ctx, n.f, n.descent)
	if err != nil {
		return 0, 0, err
	}
	before := loss + ridge*n.f.penalty()
	floats.AddScaled(n.descent.Data, -ridge, n.f.Data)
	n.holdBounds()
	for growth := 4.0; growth < 1e3; growth *= 2 {
		if err := n.blocks.factorize(ctx, n.f, ridge, n.damping); err != nil {
			return 0, 0, err
		}
		promised, err := n.solve(ctx, ridge, min(0.1, max(1e-4, math.Sqrt(before/count))))
		if err != nil {
			return 0, 0, err
		}
		if !(promised > 1e-13*before) {
			break
		}
		floats.AddTo(n.trial.Data, n.f.Data, n.step.Data)
		n.p.clip(n.trial)
		n.trial.Balance()
		trialLoss, err := n.loss(ctx, n.trial, nil)
		if err != nil {
			return 0, 0, err
		}
		if gain := before - trialLoss - ridge*n.trial.penalty(); gain > 0 {
			trust := 2*gain/promised - 1 // 1 where the step kept its promise
			n.damping = max(1e-14, n.damping*max(0.2, 1-trust*trust*trust))
			copy(n.f.Data, n.trial.Data)
			return trialLoss / count, gain / before, nil
		}
		n.damping = min(n.damping*growth, 1e6)
	}
	return loss / count, 0, nil
}

// holdBounds lists the variables that are 0 and would go below it.
func (n *newton) holdBounds() {
	n.held = n.held[:0]
	at := 0
	for k, side := range n.p.Shape {
		end := at + side*n.f.Rank
		for ; n.p.nonNeg[k] && at < end; at++ {
			if n.f.Data[at] == 0 && n.descent.Data[at] <= 0 {
				n.held = append(n.held, at)
			}
		}
		at = end
	}
	n.zeroHeld(n.descent)
}

func (n *newton) zeroHeld(v *Factors) {
	for _, at := range n.held {
		v.Data[at] = 0
	}
}

// solve sets step by preconditioned conjugate gradients, to the relative
// residual tol, and returns the fall of the objective that its model promises.
func (n *newton) solve(ctx context.Context, ridge, tol float64) (float64, error) {
	step, residual, direction, product := n.step.Data, n.residual.Data, n.direction.Data, n.product.Data
	clear(step)
	clear(direction)
	copy(residual, n.descent.Data)
	var first, last float64
	for iteration := range n.iterations {
		copy(product, residual)
		n.blocks.solve(n.product)
		n.zeroHeld(n.product)
		size := floats.Dot(residual, product)
		if iteration == 0 {
			first, last = size, size
		}
		if !(size > tol*tol*first) {
			break
		}
		floats.AddScaledTo(direction, product, size/last, direction)
		last = size
		if err := n.multiply(ctx, ridge); err != nil {
			return 0, err
		}
		curvature := floats.Dot(direction, product)
		if !(curvature > 0) {
			break
		}
		floats.AddScaled(step, size/curvature, direction)
		floats.AddScaled(residual, -size/curvature, product)
	}
	promised := floats.Dot(step, n.descent.Data) + floats.Dot(step, residual)
	for i, v := range step {
		promised += n.damping * n.blocks.diagonal[i] * v * v
	}
	return promised, nil
}

// multiply sets product to the damped system's matrix times direction.
func (n *newton) multiply(ctx context.Context, ridge float64) error {
	_, err := n.scatter(ctx, n.product, func(pt part, index []int32, _ []float64) (float64, error) {
		return 0, kernels.Curvature(pt.sum.Modes, n.direction.Modes, n.f.Modes, index)
	})
	for i, v := range n.direction.Data {
		n.product.Data[i] += (ridge + n.damping*n.blocks.diagonal[i]) * v
	}
	n.zeroHeld(n.product)
	return err
}

// loss returns the sum of squared residuals of f. Unless descent is nil, it
// sets that to Jᵀ times the residuals.
func (n *newton) loss(ctx context.Context, f, descent *Factors) (float64, error) {
	return n.scatter(ctx, descent, func(pt part, index []int32, values []float64) (float64, error) {
		residuals := pt.residuals[:len(values)]
		err := kernels.Values(residuals, nil, f.Modes, index)
		floats.SubTo(residuals, values, residuals)
		if err == nil && descent != nil {
			err = kernels.Gradient(pt.sum.Modes, f.Modes, index, residuals)
		}
		return floats.Dot(residuals, residuals), err
	})
}

// scatter runs do on all entries, a run at a time. It adds up what do returns,
// and unless total is nil, sets that to the sum of the parts.
func (n *newton) scatter(ctx context.Context, total *Factors, do func(pt part, index []int32, values []float64) (float64, error)) (float64, error) {
	e, sums := n.p.Entries(), make([]float64, len(n.parts))
	err := parallel.For(n.p.threads, len(n.parts), func(_, task int) error {
		if total != nil {
			clear(n.parts[task].sum.Data)
		}
		end := e.Len() * (task + 1) / len(n.parts)
		for lo := e.Len() * task / len(n.parts); lo < end; lo += run {
			hi := min(lo+run, end)
			sum, err := do(n.parts[task], e.Cells.Slice(lo, hi).Index, e.Values[lo:hi])
			if err != nil {
				return err
			}
			sums[task] += sum
		}
		return ctx.Err()
	})
	if total != nil {
		copy(total.Data, n.parts[0].sum.Data)
		for _, pt := range n.parts[1:] {
			floats.Add(total.Data, pt.sum.Data)
		}
	}
	return floats.Sum(sums), err
}
