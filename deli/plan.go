package deli

import (
	"cmp"
	"slices"

	"github.com/tensordeli/tensordeli/internal/direct/skeleton"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/runs"
	"github.com/tensordeli/tensordeli/internal/sampler/loop"
	"github.com/tensordeli/tensordeli/internal/spacefill"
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
//
// With a budget and no rank, it lists that many cells that fill the space, for a
// smooth function: a Latin hypercube whose cells keep apart.
func Plan(shape tensor.Shape, s *PlanSettings) (tensor.Cells, error) {
	if err := cmp.Or(shape.Validate(), s.validate()); err != nil {
		return tensor.Cells{}, err
	}
	if err := (&tensor.Entries{Shape: shape, Modes: s.Modes}).Validate(); err != nil {
		return tensor.Cells{}, err
	}
	if s.Paper != nil {
		return planPaper(shape, s)
	}
	if s.Rank == 0 {
		return planSpace(shape, s)
	}
	return skeleton.Cells(shape, s.Rank, s.Budget, s.Seed)
}

// planSpace prefers the coarse labels of a range, since a table that has some of those is read back as that range.
func planSpace(shape tensor.Shape, s *PlanSettings) (tensor.Cells, error) {
	if float64(s.Budget) < min(loop.Fewest, shape.Size()) {
		return tensor.Cells{}, notice.Errorf(ErrBudget, "`Budget` %d is too small: a fit and its check need at least %d runs; raise `Budget`", s.Budget, loop.Fewest)
	}
	marks := make([][]int32, len(s.Modes))
	for k, mode := range s.Modes {
		if coarse := mode.Coarse(); len(coarse.Labels) < len(mode.Labels) {
			marks[k] = slices.DeleteFunc(runs.Places(coarse, mode), func(i int32) bool { return i < 0 })
		}
	}
	return spacefill.Cells(shape, s.Budget, marks, s.Seed)
}

func (s *PlanSettings) validate() error {
	switch {
	case s == nil || s.Rank == 0 && (s.Budget == 0 || s.Paper != nil):
		return notice.Settingf("a plan needs `Rank`, the highest rank that it should recover; or, to fill the space, a `Budget` and no `Paper`")
	case s.Rank < 0:
		return notice.Settingf("`Rank` is %d; it must be at least 1", s.Rank)
	case s.Rank > tensor.MaxRank:
		return notice.Settingf("`Rank` %d is over the limit of %d", s.Rank, tensor.MaxRank)
	case s.Budget < 0:
		return notice.Settingf("`Budget` is %d; give a number of cells, or 0 for the default", s.Budget)
	}
	return nil
}
