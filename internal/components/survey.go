package components

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/tensor"
)

// MaxRank bounds a rank to check, whose core has at least r³ cells.
const MaxRank = 64

// Options say which ranks to check, and how.
type Options struct {
	Ranks    []int // rising
	Samples  int   // a mode
	NonNeg   []int
	Seed     uint64
	Threads  int
	Progress func(stage string, done, total int)
}

// A Trial is a rank with what its checks have left.
type Trial struct {
	Rank
	// Start is the best model, on the data's indices, that has not seen the held-out
	// entries. It is nil if there is none.
	Start *tensor.CP
	// Halved says that SplitHalf counts: each half has a sample for each component.
	// With fewer, a half often misses true ones.
	Halved bool
}

// A survey fits one rank after another to the same entries.
type survey struct {
	Options
	p       *pattern.Pattern
	problem *als.Problem
	split   *pattern.Split
	rng     *rand.Rand
}

// Survey checks each rank on e, which has no gaps among its values.
func Survey(ctx context.Context, e *tensor.Entries, o Options) ([]Trial, error) {
	s := &survey{Options: o, p: pattern.New(e, nil)}
	s.problem, s.split = als.New(s.p.Entries, nil, o.Threads, o.NonNeg), s.p.Split(o.Seed, o.Threads)
	trials, lowest := make([]Trial, len(o.Ranks)), math.Inf(1)
	for n, rank := range o.Ranks {
		if o.Progress != nil {
			o.Progress("checking ranks", n, len(o.Ranks))
		}
		var err error
		if trials[n], err = s.check(ctx, rank, lowest); err != nil {
			return nil, fmt.Errorf("rank %d: %w", rank, err)
		}
		if miss := trials[n].HoldoutError; miss != nil {
			lowest = min(lowest, *miss)
		}
	}
	return trials, nil
}

// check takes the figures of one rank. lowest is the best held-out error of a lower one.
func (s *survey) check(ctx context.Context, rank int, lowest float64) (Trial, error) {
	s.rng = rand.New(rand.NewPCG(s.Seed, uint64(rank)))
	held := s.split.Held(0)
	train := func(c int) bool { return !held[c] }
	var starts []optimum
	for {
		more, err := s.fits(ctx, train, rank, roundStarts)
		if err != nil {
			return Trial{}, err
		}
		starts = bestFirst(append(starts, more...))
		t, err := s.appraise(ctx, rank, starts, lowest)
		// The starts may just have been unlucky. More can settle that, where nothing else is wrong.
		if err != nil || len(starts) >= mostStarts || !slices.Equal(t.Faults, []string{faultStarts}) {
			return t, err
		}
	}
}

// The starts of a rank: in one round, in all, and for each half or further fold.
const roundStarts, mostStarts, halfStarts = 4, 8, 2

// appraise judges the best of some fits to the entries that fold 0 does not hold out.
func (s *survey) appraise(ctx context.Context, rank int, starts []optimum, lowest float64) (t Trial, err error) {
	t.Rank = Rank{Rank: rank, Starts: len(starts)}
	best := starts[0].cp
	s.problem.Use(nil)
	whole, err := s.descend(ctx, s.problem.Import(best))
	if err != nil {
		return t, err
	}
	ev := evidence{lowest: lowest, order: len(s.p.Shape), cp: whole.cp.Normalized()}
	if ev.cp == nil {
		t.Faults = []string{faultSpare}
		return t, nil
	}
	t.Start = &tensor.CP{Weights: best.Weights, Factors: s.p.Expand(best.Factors)}
	if err := t.Describe(ctx, whole.cp, s.p.Entries, s.Threads); err != nil {
		return t, err
	}
	if t.HoldoutError, err = s.heldOut(ctx, rank, best); err != nil {
		return t, err
	}
	if t.SplitHalf, err = s.splitHalf(ctx, rank, whole.cp); err != nil {
		return t, err
	}
	if t.Agreeing, ev.rival, err = agreement(starts); err != nil {
		return t, err
	}
	t.Halved = t.SplitHalf != nil && len(s.p.Seen[s.Samples])/2 >= rank
	t.judge(ev)
	return t, nil
}

// Describe sets the figures that one model of all entries gives.
func (r *Rank) Describe(ctx context.Context, cp *tensor.CP, e *tensor.Entries, threads int) error {
	core, err := coreConsistency(ctx, cp, e)
	miss := measure.Error(cp, e, threads)
	r.Explained, r.CoreConsistency = 1-miss*miss, measure.FiniteOrNil(core)
	return err
}

// heldOut returns the error on the held-out entries of all folds. first is the fit for fold 0.
func (s *survey) heldOut(ctx context.Context, rank int, first *tensor.CP) (*float64, error) {
	var sum measure.Sum
	for fold, cp := 0, first; fold < s.split.Folds; fold++ {
		held := s.split.Held(fold)
		if fold > 0 {
			found, err := s.fits(ctx, func(c int) bool { return !held[c] }, rank, halfStarts)
			if err != nil {
				return nil, err
			}
			cp = found[0].cp
		}
		e := s.p.Select(func(c int) bool { return held[c] })
		predicted, err := cp.Predict(e.Cells)
		if err != nil {
			return nil, err
		}
		sum.Add(predicted, e.Values)
	}
	return measure.FiniteOrNil(sum.Error()), nil
}
