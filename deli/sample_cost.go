package deli

import (
	"cmp"
	"fmt"
	"slices"
	"sort"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/base/lobatto"
	"github.com/tensordeli/tensordeli/internal/base/memory"
	"github.com/tensordeli/tensordeli/internal/blend"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/runs"
	"github.com/tensordeli/tensordeli/internal/sampler/cross"
	"github.com/tensordeli/tensordeli/internal/sampler/loop"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/tensor"
)

// Cost is what a run of Sample is expected to take.
type Cost struct {
	// Rank is the rank that Cells and Rounds assume.
	Rank int `json:"rank"`
	// Cells is the number of cells for a tensor of exactly that rank, checks included.
	Cells int `json:"cells"`
	// Solves is the number of fibres that hold those cells, if there is a series.
	Solves int `json:"solves,omitempty"`
	// Rounds is the number of batches that have to wait for one another.
	Rounds int `json:"rounds"`
	// Budget is the most cells that the run may use, or solves of a series, whatever the tensor.
	Budget int `json:"budget"`
}

// Estimate returns the cost of Sample with the same shape and settings, without
// asking for any cell. It fails where Sample would before its first cell, as for
// a budget that is too small for the rank or for lack of memory. With no rank given
// it assumes 10, or the highest below that which the settings and the shape allow.
func Estimate(shape tensor.Shape, s *SampleSettings) (Cost, error) {
	s = cmp.Or(s, &SampleSettings{})
	if err := s.validate(shape); err != nil {
		return Cost{}, err
	}
	if s.Paper != nil {
		cost, err := estimatePaper(shape, s)
		return cost, cmp.Or(err, checkPaperBudget(cost.Cells, s.Budget), s.checkMemory(shape, cost.Cells))
	}
	budget := s.budget(shape)
	if !s.affords(shape, budget) {
		return Cost{}, s.tooSmall(shape, budget)
	}
	if !s.searches(shape, budget) {
		return s.loopCost(shape, budget)
	}
	rank, cells, rounds, _ := s.crossCost(shape, budget)
	// A rank that is not given may be 1. Each round is checked again before it is bought.
	if err := s.checkMemory(shape, shape.Parameters(max(s.Rank, 1))); err != nil {
		return Cost{}, err
	}
	budget = int(min(float64(budget), shape.Size()))
	return Cost{Rank: rank, Cells: min(cells, budget), Rounds: rounds, Budget: budget}, nil
}

// crossCost is cross.Cost at the rank that Estimate assumes.
func (s *SampleSettings) crossCost(shape tensor.Shape, budget int) (rank, cells, rounds, least int) {
	rank = s.assumedRank()
	cells, rounds, least = cross.Cost(shape, rank, s.Rank > 0, budget)
	for s.Rank == 0 && rank > 1 && (least > budget || shape.Parameters(rank-1) == shape.Parameters(rank)) {
		rank--
		cells, rounds, least = cross.Cost(shape, rank, false, budget)
	}
	return rank, cells, rounds, least
}

// loopCost is Estimate for a run without the exact search, which spends its budget unless it ends exact.
func (s *SampleSettings) loopCost(shape tensor.Shape, budget int) (Cost, error) {
	const perUnknown = 4
	each, rank := s.cellsPerSolve(shape), s.assumedRank()
	budget = int(min(float64(budget), shape.Size()/float64(each)))
	count, solves := budget, 0
	if s.Series != nil {
		count = min(count, s.runsFor(shape, rank, perUnknown))
		solves = count
	}
	cost := Cost{Rank: rank, Cells: count * each, Solves: solves, Rounds: loop.Rounds(count), Budget: budget}
	// A rank that is not given may be 1. Each round is checked again before it is bought.
	return cost, s.checkMemory(shape, min(count, s.runsFor(shape, max(s.Rank, 1), perUnknown))*each)
}

// runsFor returns how many runs give so many numbers for each unknown. However long a series is, it gives no more of them
// than the rank. A continuous parameter counts with its coarse labels.
func (s *SampleSettings) runsFor(shape tensor.Shape, rank, each int) int {
	shape = slices.Clone(shape)
	for k, mode := range s.Modes {
		if mode.Interval != "" {
			shape[k] = min(shape[k], lobatto.Count)
		}
	}
	if s.Series == nil {
		return each * shape.Parameters(rank)
	}
	side := shape[*s.Series]
	return int(min(float64(each*rank)*(blend.Rows(shape)-float64(side))/float64(min(rank, side)), source.MaxCells))
}

// searches reports whether the exact search has a part in the run. It takes single cells of a grid, and gives a row to every index.
func (s *SampleSettings) searches(shape tensor.Shape, budget int) bool {
	if s.Series != nil || s.Data != nil || s.Goal != GoalNone || slices.ContainsFunc(s.Modes, func(m tensor.Mode) bool { return m.Interval != "" && len(m.Labels) > lobatto.Count }) {
		return false
	}
	_, _, _, least := s.crossCost(shape, budget)
	return least <= budget
}

// affords reports whether a budget can succeed: it must pay for the exact search, or else the modes must be such
// that a few runs speak for all their indices.
func (s *SampleSettings) affords(shape tensor.Shape, budget int) bool {
	const short = 64
	if s.searches(shape, budget) || s.Data != nil {
		return true
	}
	for k, side := range shape {
		if s.Series == nil && s.Goal == GoalNone && side > short && !slices.Contains(s.Smooth, k) && (given.At(s.Modes, k).Numbers() == nil || s.Unordered && given.At(s.Modes, k).Interval == "") {
			return false
		}
	}
	free := s.Series != nil || s.Goal != GoalNone || s.Ridge == nil && len(s.NonNeg) == 0 && (s.Rank == 0 || runs.HasRange(s.Modes))
	return free && float64(budget) >= min(loop.Fewest, shape.Size()/float64(s.cellsPerSolve(shape)))
}

// checkMemory refuses a run that has no room for so many cells and its model.
func (s *SampleSettings) checkMemory(shape tensor.Shape, cells int) error {
	rank := max(s.Rank, 1)
	if err := memory.Check(source.Bytes(len(shape), cells) + 8*blend.Rows(shape)*float64(rank)); err != nil {
		return fmt.Errorf("shape %v at rank %d takes %d cells: %w; use shorter sides or a lower `Rank`, or allow the process more memory", shape, rank, cells, err)
	}
	return nil
}

// tooSmall refuses a budget. It names the least that would do, and a change of
// rank only if that alone would.
func (s *SampleSettings) tooSmall(shape tensor.Shape, budget int) error {
	if s.Series == nil && s.affords(shape, loop.Fewest) {
		return notice.Errorf(ErrBudget, "`Budget` %d is too small: a fit and its check need at least %d cells; raise `Budget`", budget, loop.Fewest)
	}
	if s.Series != nil {
		return notice.Errorf(ErrBudget, "`Budget` %d is too small: it counts solves, and a fit and its check need at least %d; raise `Budget`", budget, loop.Fewest)
	}
	rank, _, _, need := s.crossCost(shape, budget)
	need = sort.Search(need, func(cells int) bool { return cells > budget && s.affords(shape, cells) })
	affordsRank := func(rank int) bool {
		other := *s
		other.Rank = rank
		return other.affords(shape, budget)
	}
	if need > source.MaxCells {
		remedy := "use shorter sides"
		if rank > 1 {
			remedy = "lower `Rank`"
		}
		return notice.Errorf(ErrMemory, "rank %d and shape %v take %d cells, over the limit of %d that one run holds in memory; %s", rank, shape, need, source.MaxCells, remedy)
	}
	if s.Rank == 0 {
		return notice.Errorf(ErrBudget, "`Budget` %d is too small for shape %v, which needs at least %d cells; raise `Budget`", s.Budget, shape, need)
	}
	remedy := "raise `Budget`"
	switch {
	case affordsRank(1):
		remedy += " or lower `Rank`"
	case affordsRank(0):
		remedy += " or leave out `Rank`"
	}
	return notice.Errorf(ErrBudget, "`Budget` %d is too small for rank %d and shape %v, which need at least %d cells; %s", s.Budget, rank, shape, need, remedy)
}

// usualRank stands in for a rank that is not given.
const usualRank = 10

func (s *SampleSettings) assumedRank() int {
	return cmp.Or(s.Rank, min(s.MaxRank, usualRank), usualRank)
}

// budget is the given one, or 20 P + 2000 at the assumed rank: past that, more
// cells lower a held-out error by under 3%. It also covers an exact tensor of
// MaxRank, and may exceed the number of cells. A goal takes far fewer.
func (s *SampleSettings) budget(shape tensor.Shape) int {
	const perUnknown, more = 20, 2000
	most := source.MaxCells / s.cellsPerSolve(shape)
	switch {
	case s.Budget > 0:
		return min(s.Budget, most)
	case s.Goal != GoalNone:
		return min(2*perUnknown*len(shape), most)
	case s.Series != nil:
		return min(max(s.runsFor(shape, s.assumedRank(), perUnknown), loop.Fewest), most)
	}
	return min(more+max(s.runsFor(shape, s.assumedRank(), perUnknown), s.runsFor(shape, s.MaxRank, 2)), most)
}
