package deli

import (
	"context"
	"slices"

	"github.com/tensordeli/tensordeli/internal/direct"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// completeDirect solves a design without its spare entries, and returns nil
// unless those and the rest show the result to be exact. A search could only do
// harm then: at high order a design's values are tiny beside the largest
// scattered ones, and a fit that weighs all entries alike loses their digits.
func completeDirect(ctx context.Context, e *tensor.Entries, spare []int, s *CompleteSettings) (*verdict.Outcome, error) {
	if len(spare) == 0 || len(s.NonNeg) > 0 || s.Init != nil || s.Ridge != nil && *s.Ridge > 0 {
		return nil, nil
	}
	isSpare := func(i int) bool { _, found := slices.BinarySearch(spare, i); return found }
	train, held := e.Select(func(i int) bool { return !isSpare(i) }), e.Select(isSpare)
	cp, err := direct.Start(ctx, train, s.Rank, s.MaxRank, s.Seed)
	if cp == nil || err != nil {
		return nil, err
	}
	evidence := verdict.Measure(cp, held)
	if evidence.Status != tensor.Exact || !(verdict.Error(cp, train, s.Threads) <= verdict.ExactError) {
		return nil, nil
	}
	const rounding = 1e-12
	if evidence.Error > rounding {
		polished, err := fit.Polish(ctx, train, cp, s.options())
		if err != nil {
			return nil, err
		}
		if verdict.Measure(polished.CP, held).Error < evidence.Error {
			cp = polished.CP
		}
	}
	ranks := []tensor.RankTrial{{Rank: cp.Rank(), HoldoutError: evidence.Error}}
	return &verdict.Outcome{CP: cp, Evidence: evidence, Method: "auto", Ranks: ranks}, nil
}
