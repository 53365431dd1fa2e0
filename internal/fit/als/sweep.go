package als

import (
	"context"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
)

// taskWork is about the number of multiplications that make a task worth
// waking another core for.
const taskWork = 1 << 20

// forRows runs do on each row of mode k, and adds up what it returns.
func (p *Problem) forRows(ctx context.Context, k, rank int, do func(worker, row int) (float64, error)) (float64, error) {
	m, side := &p.modes[k], p.Shape[k]
	cost := func(row int) int { return (m.start[row] + row*rank) * (rank + 8) * (rank + 8) }
	tasks := min(side, 1+cost(side)/taskWork, 256)
	first := func(task int) int {
		if task == tasks {
			return side
		}
		return sort.Search(side, func(row int) bool { return cost(row) >= cost(side)/tasks*task })
	}
	sums := make([]float64, tasks)
	err := parallel.For(p.threads, tasks, func(worker, task int) error {
		sum := 0.0
		for row, end := first(task), first(task+1); row < end; row++ {
			part, err := do(worker, row)
			if err != nil {
				return err
			}
			sum += part
		}
		sums[task] = sum
		return ctx.Err()
	})
	return floats.Sum(sums), err
}

// others returns the factors that go with the indices of mode k's layout.
func others(modes []*mat.Dense, k int) []*mat.Dense {
	if k == 0 {
		return append([]*mat.Dense{nil}, modes[1:]...)
	}
	return slices.Delete(slices.Clone(modes), k, k+1)
}

// aligned replaces the factors whose rows are read many times by copies with
// rows padded to whole cache lines. That saves up to a fifth of a sweep.
func (p *Problem) aligned(factors []*mat.Dense, rank int) []*mat.Dense {
	const line, reads = 8, 32
	stride := (rank + line - 1) / line * line
	if p.padded == nil {
		p.padded = make([][]float64, len(p.Shape))
	}
	for k, f := range factors {
		if f == nil || rank < line || stride == rank || p.Len() < reads*f.RawMatrix().Rows {
			continue
		}
		raw := f.RawMatrix()
		raw.Data, raw.Stride = slices.Grow(p.padded[k][:0], raw.Rows*stride)[:raw.Rows*stride], stride
		p.padded[k], factors[k] = raw.Data, new(mat.Dense)
		factors[k].SetRawMatrix(raw)
		factors[k].Copy(f)
	}
	return factors
}

// SolveMode replaces modes[k] by the best factor given the others. A row
// without entries becomes 0. It returns the sum of squared residuals, which
// is good to about 1e-12 of the sum of squared values.
func (p *Problem) SolveMode(ctx context.Context, modes []*mat.Dense, k int, ridge float64) (float64, error) {
	_, rank := modes[k].Dims()
	for i := range p.solvers {
		p.solvers[i].reserve(rank)
	}
	fixed := p.aligned(others(modes, k), rank)
	gain, err := p.forRows(ctx, k, rank, func(worker, row int) (float64, error) {
		index, values := p.modes[k].row(row)
		return p.solvers[worker].solve(modes[k].RawRowView(row), fixed, index, values, ridge, p.nonNeg[k])
	})
	if err == nil && math.IsNaN(gain-gain) {
		err = ErrDiverged
	}
	return max(p.energy-gain, 0), err
}

// Sweep solves for each mode in turn, in O(d·m·r²) time for m entries, and
// returns the sum of squared residuals.
func (p *Problem) Sweep(ctx context.Context, f *Factors, ridge float64) (loss float64, err error) {
	for k := range f.Modes {
		if loss, err = p.SolveMode(ctx, f.Modes, k, ridge); err != nil {
			return 0, err
		}
	}
	f.Balance()
	return loss, nil
}

// A Stepper improves factors in place, a step at a time. The ridge may change
// from one step to the next.
type Stepper interface {
	// Step returns the mean squared residual, and the share of the objective
	// that the step removed.
	Step(ctx context.Context, ridge float64) (meanSquare, gain float64, err error)
}

// Alternate returns a Stepper of sweeps with momentum: each starts a little
// beyond f along the last step, and is undone if that made things worse.
func (p *Problem) Alternate(f *Factors) Stepper {
	return &alternator{p: p, f: f, trial: f.Clone(), loss: math.Inf(1)}
}

type alternator struct {
	p        *Problem
	f, trial *Factors
	loss     float64
	run      int // sweeps since the momentum was last dropped
}

func (a *alternator) Step(ctx context.Context, ridge float64) (float64, float64, error) {
	before := a.loss + ridge*a.f.penalty()
	for {
		loss, err := a.p.Sweep(ctx, a.trial, ridge)
		if err != nil {
			return 0, 0, err
		}
		after := loss + ridge*a.trial.penalty()
		if after > before && a.run > 2 {
			a.run = 0
			copy(a.trial.Data, a.f.Data)
			continue
		}
		a.loss = loss
		a.run++
		momentum := float64(max(a.run-2, 0)) / float64(a.run+1)
		for i, v := range a.trial.Data {
			a.trial.Data[i], a.f.Data[i] = v+momentum*(v-a.f.Data[i]), v
		}
		a.p.clip(a.trial)
		return loss / float64(max(a.p.Len(), 1)), 1 - after/(before+tiny), nil
	}
}
