package fit

import (
	"context"

	"github.com/tensordeli/tensordeli/internal/fit/als"
)

// effort bounds one descent. A stage ends at its count, or after two steps in
// a row that each remove less than its share of the objective.
type effort struct {
	sweeps, steps, iterations int
	sweepGain, stepGain       float64
	// rough lets a poor fit, or a large and noisy one, end where ALS settles.
	rough bool
}

var (
	// brief is enough to compare ranks, starts and ridges.
	brief = effort{sweeps: 40, steps: 25, iterations: 15, sweepGain: 2e-3, stepGain: 5e-3, rough: true}
	// patient outlasts the plateau on which a fit of barely enough entries begins.
	patient = effort{sweeps: 100, steps: 25, iterations: 15, sweepGain: 2e-4, stepGain: 5e-3, rough: true}
	// thorough finishes a model.
	thorough = effort{sweeps: 10, steps: 150, iterations: 30, sweepGain: 1e-2, stepGain: 2e-4}
)

const (
	// sweepFloor is the mean squared residual below which ALS can no longer
	// measure its progress.
	sweepFloor = 1e-11
	// stepFloor is the mean squared residual of rounding.
	stepFloor = 1e-29
	// cheapWork is the cost of a sweep, in multiplications, below which a
	// problem can afford more iterations and more starts.
	cheapWork = 5e7
)

// sweepWork is about the number of multiplications in a sweep.
func sweepWork(p *als.Problem, rank int) float64 {
	return float64(p.Len()) * float64(len(p.Shape)*(rank+4)*(rank+4))
}

// A schedule gives the ridge for the next step, from the mean squared residual
// after the last. Its argument is 1 before the first.
type schedule func(meanSquare float64) float64

func fixedRidge(ridge float64) schedule { return func(float64) float64 { return ridge } }

// descend improves f in place: ALS while it makes good progress, and then
// Gauss–Newton, which does not stall where factors are nearly parallel.
func descend(ctx context.Context, p *als.Problem, f *als.Factors, e effort, ridge schedule) (converged bool, err error) {
	meanSquare := 1.0
	run := func(s als.Stepper, count int, enough, floor float64) (bool, error) {
		for slow := 0; count > 0; count-- {
			var gain float64
			if meanSquare, gain, err = s.Step(ctx, ridge(meanSquare)); err != nil {
				return false, err
			}
			if slow++; gain >= enough {
				slow = 0
			}
			if slow == 2 || meanSquare < floor {
				return true, nil
			}
		}
		return false, nil
	}
	settled, err := run(p.Alternate(f), e.sweeps, e.sweepGain, sweepFloor)
	work, nearlyExact := sweepWork(p, f.Rank), meanSquare < 1e-4
	if err != nil || e.rough && settled && (meanSquare > 0.05 || !nearlyExact && work > cheapWork/10) {
		return settled, err
	}
	// A nearly exact fit of a small problem is badly conditioned, and cheap.
	iterations := e.iterations
	if nearlyExact && work < cheapWork/10 {
		iterations *= 4
	}
	// The last thousandths of a large, noisy fit take most of its time, and fit only noise.
	enough := e.stepGain
	if !nearlyExact && work > cheapWork {
		enough = max(enough, 1.5e-3)
	}
	return run(p.Newton(f, iterations), e.steps, enough, stepFloor)
}
