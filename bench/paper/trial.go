package main

import (
	"context"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/tensor"
)

// sweeps is the number of ALS passes in all of the paper's experiments.
const sweeps = 10

// A trial is one use of the paper's method, on one core.
type trial struct {
	shape  tensor.Shape
	oracle tensor.Oracle
	rank   int
	seed   uint64
	paper  deli.Paper
	// baseline asks for ALS alone as well.
	baseline bool
}

// models are the results of a trial; see point. A nil model is zero.
type models struct {
	direct, swept, alone *tensor.CP
	cells                int
}

func (t trial) fit() deli.Fit { return deli.Fit{Rank: t.rank, Seed: t.seed, Threads: 1} }

func (t trial) adaptive(ctx context.Context) (models, error) {
	t.paper.Sweeps = new(0)
	result, err := deli.Sample(ctx, t.shape, t.oracle, &deli.SampleSettings{Fit: t.fit(), Paper: &t.paper})
	if err != nil {
		return models{}, err
	}
	return t.refine(ctx, result)
}

func (t trial) nonadaptive(ctx context.Context) (models, error) {
	t.paper.Sweeps = new(0)
	plan, err := deli.Plan(t.shape, &deli.PlanSettings{Rank: t.rank, Seed: t.seed, Paper: &t.paper})
	if err != nil {
		return models{}, err
	}
	e := &tensor.Entries{Shape: t.shape, Cells: plan, Values: make([]float64, plan.Len())}
	err = t.oracle.Read(ctx, plan, func(start int, values []float64) error {
		copy(e.Values[start:], values)
		return nil
	})
	if err != nil {
		return models{}, err
	}
	result, err := deli.Complete(ctx, e, &deli.CompleteSettings{Fit: t.fit(), Paper: &t.paper})
	if err != nil {
		return models{}, err
	}
	return t.refine(ctx, result)
}

// refine runs ALS on the entries that the method revealed. The baseline gets
// its ridge by the method's own rule; with none, its error explodes.
func (t trial) refine(ctx context.Context, result *deli.Result) (m models, err error) {
	options := fit.Options{Rank: t.rank, Seed: t.seed, Threads: 1}
	sweep := func(start *tensor.CP) (*tensor.CP, error) {
		swept, _, err := fit.Sweeps(ctx, result.Entries, start, sweeps, options)
		if err != nil {
			return nil, err
		}
		return swept, nil
	}
	m.cells = result.Report.Samples
	if result.Model != nil {
		m.direct = &result.Model.CP
		if m.swept, err = sweep(m.direct); err != nil {
			return m, err
		}
	}
	if t.baseline {
		m.alone, err = sweep(nil)
		return m, err
	}
	return m, nil
}

// point measures each model with distance.
func (m models) point(distance func(*tensor.CP) float64) point {
	measure := func(cp *tensor.CP) float64 {
		if cp == nil {
			return 1
		}
		return distance(cp)
	}
	return point{cells: float64(m.cells), direct: measure(m.direct), swept: measure(m.swept), alone: measure(m.alone)}
}
