package deli

import (
	"cmp"
	"context"
	"fmt"

	"github.com/tensordeli/tensordeli/internal/blend"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/paper/sandwich"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/tensor"
)

// settings returns the method's own form of p.
func (p *Paper) settings(o fit.Options) sandwich.Settings {
	s := sandwich.Settings{Options: o, Slices: p.Slices, SliceAt: p.SliceAt, Gamma: p.Gamma, Delta: p.Delta, Anchors: p.Anchors, Sweeps: *cmp.Or(p.Sweeps, new(defaultSweeps))}
	if own, ok := p.Completer.(builtIn); ok {
		s.Completer = own.Completer
	} else if p.Completer != nil {
		s.Completer = plugged{p.Completer}
	}
	return s
}

// estimatePaper returns the cost of samplePaper. Cells is an upper bound.
func estimatePaper(shape tensor.Shape, s *SampleSettings) (Cost, error) {
	if s.Tol > 0 {
		return Cost{}, notice.Settingf("`Tol` has no effect on the paper's method, whose cells follow from `Gamma` and `Delta`; leave it out")
	}
	cells, rounds, err := sandwich.Cost(shape, s.Paper.settings(s.options()))
	if err != nil {
		return Cost{}, err
	}
	return Cost{Rank: s.Rank, Cells: cells, Rounds: rounds, Budget: cmp.Or(s.Budget, cells)}, nil
}

func samplePaper(ctx context.Context, src *source.Source, s *SampleSettings) (*blend.Outcome, error) {
	cost, err := estimatePaper(src.Shape(), s)
	if err != nil {
		return nil, err
	}
	// Estimate has accepted the budget, but cells from a run with other
	// settings count against it too.
	src.OnForeign = func(*tensor.Entries) error {
		return checkPaperBudget(cost.Cells+src.Samples()-src.Used(), s.Budget)
	}
	return sandwich.Adaptive(ctx, src, s.Paper.settings(s.options()))
}

func planPaper(shape tensor.Shape, s *PlanSettings) (tensor.Cells, error) {
	cells, err := sandwich.Plan(shape, s.Paper.settings(fit.Options{Rank: s.Rank, Seed: s.Seed}))
	if err = cmp.Or(err, checkPaperBudget(cells.Len(), s.Budget)); err != nil {
		return tensor.Cells{}, err
	}
	return cells, nil
}

func checkPaperBudget(needed, budget int) error {
	if budget > 0 && needed > budget {
		return fmt.Errorf("%w: the paper's method needs up to %d cells, but `Budget` is %d; raise it, or lower `Gamma`, `Delta`, `Slices` or `Anchors`",
			ErrBudget, needed, budget)
	}
	return nil
}
