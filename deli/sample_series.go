package deli

import (
	"context"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/conclude"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/sampler/series"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/tensor"
)

func sampleSeries(ctx context.Context, src *source.Source, s *SampleSettings) (*conclude.Outcome, error) {
	return series.Recover(ctx, src, *s.Series, s.samplerOptions())
}

// cellsPerSolve returns the number of cells that one unit of the budget buys.
func (s *SampleSettings) cellsPerSolve(shape tensor.Shape) int {
	if s.Series == nil {
		return 1
	}
	return shape[*s.Series]
}

func (s *SampleSettings) validateSeries(shape tensor.Shape) error {
	switch {
	case s.Series == nil:
	case *s.Series < 0 || *s.Series >= len(shape):
		return notice.Settingf("`Series` names mode %d, but the modes of shape %v run from 0 to %d", *s.Series, shape, len(shape)-1)
	case s.Paper != nil:
		return notice.Settingf("`Series` does not go with `Paper`, which asks for single cells; drop one of them")
	}
	return nil
}

// checkSeriesOf refuses an oracle whose solves the settings would waste.
func (s *SampleSettings) checkSeriesOf(o tensor.Oracle, shape tensor.Shape) error {
	var mode, length int
	if solver, ok := o.(interface{ Fibre() (mode, length int) }); ok && given.Check("oracle", o) == nil {
		mode, length = solver.Fibre()
	}
	switch {
	case mode == 0 && length == 0:
	case s.Series == nil || *s.Series != mode:
		return notice.Settingf("the oracle gives a whole fibre of mode %d for each solve; set `Series` to that mode", mode)
	case length != shape[mode]:
		return notice.Settingf("the oracle's `Series` has length %d, but mode %d has %d indices; make them the same", length, mode, shape[mode])
	}
	return nil
}

// estimateSeries is Estimate for a series. The default budget allows as much for
// each unknown as that of single cells does.
func estimateSeries(shape tensor.Shape, s *SampleSettings) (Cost, error) {
	const perUnknown = 20
	mode, side, rank, budget := *s.Series, shape[*s.Series], s.assumedRank(), s.Budget
	all := int(min(shape.Size()/float64(side), source.MaxCells))
	if budget == 0 {
		budget = max(series.Solves(shape, mode, rank, perUnknown), series.Fewest)
	} else if least := min(series.Fewest, all); budget < least {
		return Cost{}, notice.Errorf(ErrBudget, "`Budget` %d is too small: it counts solves, and a fit and its check need at least %d; raise `Budget`", budget, least)
	}
	budget = min(budget, all, source.MaxCells/side)
	solves, rounds := series.Cost(shape, mode, rank, budget)
	// A rank that is not given may be 1. Each round is checked again before it is bought.
	least, _ := series.Cost(shape, mode, max(s.Rank, 1), budget)
	if err := s.checkMemory(shape, least*side); err != nil {
		return Cost{}, err
	}
	return Cost{Rank: rank, Cells: solves * side, Solves: solves, Rounds: rounds, Budget: budget}, nil
}

// speakOfSolves rewords the notices that say what has been spent.
func speakOfSolves(out *conclude.Outcome, solves int) {
	for i, n := range out.Notices {
		switch n.Code {
		case "budget-spent":
			out.Notices[i] = notice.New("budget-spent", "The default budget of %d solves is spent; give a larger `Budget` to go on.", solves)
		case "plateau":
			out.Notices[i] = notice.New("plateau", "Sampling stopped at %d solves, since more no longer lowered the held-out error.", solves)
		}
	}
}
