package als

import (
	"context"
	"math"

	"github.com/tensordeli/tensordeli/tensor"
)

// An Effort bounds a descent. A stage ends at its count, or after two steps in
// a row that each remove less than its share of the objective.
type Effort struct {
	Sweeps, Steps, Iterations int
	SweepGain, StepGain       float64
}

// Thorough finishes a model.
var Thorough = Effort{Sweeps: 10, Steps: 150, Iterations: 30, SweepGain: 1e-2, StepGain: 2e-4}

const (
	// rounding is the mean squared residual that rounding leaves.
	rounding = 1e-29
	// nearlyExact is the mean squared residual below which a system is badly
	// conditioned, and worth more iterations.
	nearlyExact = 1e-4
)

// Descend improves f in place: by sweeps while they make good progress, and
// then by Gauss–Newton. penalty gives that of the next step, from the mean
// squared residual, which Descend returns at the end.
func (p *Problem) Descend(ctx context.Context, f *Factors, e Effort, penalty func(meanSquare float64) Penalty) (meanSquare float64, converged bool, err error) {
	loss, count := p.Loss(f), float64(max(p.Len(), 1))
	stage := func(steps int, enough float64, step func(Penalty) (gain float64, err error)) (converged bool) {
		for slow := 0; err == nil && steps > 0 && !converged; steps-- {
			var gain float64
			gain, err = step(penalty(loss / count))
			if slow++; gain >= enough {
				slow = 0
			}
			converged = slow == 2 || loss < rounding*count
		}
		return converged
	}
	var momentum Momentum
	helped := false
	converged = stage(e.Sweeps, e.SweepGain, func(penalty Penalty) (gain float64, err error) {
		before := loss + penalty.cost(f, nil)
		momentum.Push(p, f, helped)
		err = p.Sweep(ctx, f, penalty)
		loss = p.Loss(f)
		gain = 1 - (loss+penalty.cost(f, nil))/(before+tiny)
		helped = gain > 0
		return math.Abs(gain), err
	})
	if e.Steps > 0 {
		newton := p.Newton(f)
		converged = stage(e.Steps, e.StepGain, func(penalty Penalty) (gain float64, err error) {
			iterations := e.Iterations
			if loss < nearlyExact*count {
				iterations *= 4
			}
			loss, gain, err = newton.Step(ctx, penalty, iterations)
			return gain, err
		})
	}
	return loss / count, converged, err
}

// Polish returns start after a thorough descent on e, with no ridge.
func Polish(ctx context.Context, e *tensor.Entries, start *tensor.CP, threads int) (*tensor.CP, error) {
	p := New(e, nil, threads, nil)
	f := p.Import(start)
	_, _, err := p.Descend(ctx, f, Thorough, func(float64) Penalty { return Ridge(f, 0) })
	return p.Export(f), err
}
