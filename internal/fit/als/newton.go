package als

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/kernels"
)

// A Newton takes Levenberg–Marquardt steps, which unlike sweeps do not stall
// where factors are nearly parallel. A variable that a constraint holds at 0
// stays there for the step.
type Newton struct {
	*system
	trial *Factors
}

// Newton returns a solver that improves f in place.
func (p *Problem) Newton(f *Factors) *Newton {
	n := &Newton{p.newSystem(f), NewFactors(p.Shape, f.Rank)}
	n.damping = 1e-2
	return n
}

// Step takes a step of at most the given iterations of conjugate gradients. It
// returns the loss, and the share of the objective that the step removed.
func (n *Newton) Step(ctx context.Context, penalty Penalty, iterations int) (loss, gain float64, err error) {
	n.penalty = penalty
	penalty.balance(n.f)
	if loss, err = n.gradient(ctx); err != nil {
		return 0, 0, err
	}
	before := loss + penalty.cost(n.f, n.trial)
	floats.Sub(n.descent.Data, n.trial.Data)
	n.hold(func(at int) bool { return n.descent.Data[at] <= 0 })
	n.zeroHeld(n.descent)
	tol := min(0.1, max(1e-4, math.Sqrt(before/float64(max(n.p.Len(), 1)))))
	for growth := 4.0; growth < 1e3; growth *= 2 {
		if err := n.blocks.factorize(ctx, n.f, penalty, n.damping, nil); err != nil {
			return 0, 0, err
		}
		if err := n.solve(ctx, iterations, func(size, first float64) bool { return size <= tol*tol*first }); err != nil {
			return 0, 0, err
		}
		promised := n.promise()
		if !(promised > 1e-13*before) {
			break
		}
		floats.AddTo(n.trial.Data, n.f.Data, n.step.Data)
		n.p.clip(n.trial)
		penalty.balance(n.trial)
		trialLoss := n.p.Loss(n.trial)
		if gain := before - trialLoss - penalty.cost(n.trial, nil); gain > 0 {
			trust := 2*gain/promised - 1 // 1 where the step kept its promise
			n.damping = max(1e-14, n.damping*max(0.2, 1-trust*trust*trust))
			copy(n.f.Data, n.trial.Data)
			return trialLoss, gain / before, nil
		}
		n.damping = min(n.damping*growth, 1e6)
	}
	return loss, 0, nil
}

// promise returns the fall of the objective that its quadratic model has at step.
func (n *Newton) promise() float64 {
	promised := floats.Dot(n.step.Data, n.descent.Data) + floats.Dot(n.step.Data, n.residual.Data)
	for i, v := range n.step.Data {
		promised += n.damping * n.blocks.diagonal.Data[i] * v * v
	}
	return promised
}

// gradient returns the loss, and sets descent to JᵀW times the residuals.
func (n *Newton) gradient(ctx context.Context) (float64, error) {
	return n.scatter(ctx, n.descent, func(pt part, e run, _ int) (float64, error) {
		residuals := pt.residuals[:len(e.values)]
		if err := kernels.Values(residuals, nil, n.f.Modes, e.index); err != nil {
			return 0, err
		}
		loss := e.squares(floats.SubTo(residuals, e.values, residuals))
		e.weigh(residuals)
		return loss, kernels.Gradient(pt.sum.Modes, n.f.Modes, e.index, residuals)
	})
}
