package deli

import (
	"github.com/tensordeli/tensordeli/internal/direct/skeleton"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

// Plan returns distinct cells to measure, all fixed beforehand, from which
// [Complete] recovers a tensor of at most the given rank. Complete recognises
// the design from the cells, in any order, and need not be told the rank.
//
// The default design, the skeleton, lists 1.5 P + 400 cells for P free
// parameters, checks included, where two sides are at least the rank. A larger
// budget is spent against noise and lost measurements. A budget that is too
// small is refused with the number needed.
func Plan(shape tensor.Shape, s *PlanSettings) (tensor.Cells, error) {
	if err := shape.Validate(); err != nil {
		return tensor.Cells{}, err
	}
	if err := s.validate(); err != nil {
		return tensor.Cells{}, err
	}
	if s.Paper != nil {
		return planPaper(shape, s)
	}
	return skeleton.Cells(shape, s.Rank, s.Budget, s.Seed)
}

func (s *PlanSettings) validate() error {
	switch {
	case s == nil || s.Rank == 0:
		return notice.Settingf("a plan needs `Rank`, the highest rank that it should recover")
	case s.Rank < 0:
		return notice.Settingf("`Rank` is %d; it must be at least 1", s.Rank)
	case s.Rank > tensor.MaxRank:
		return notice.Settingf("`Rank` %d is over the limit of %d", s.Rank, tensor.MaxRank)
	case s.Budget < 0:
		return notice.Settingf("`Budget` is %d; give a number of cells, or 0 for the default", s.Budget)
	}
	return nil
}
