package components

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/internal/score"
	"github.com/tensordeli/tensordeli/tensor"
)

// An optimum is where a start has ended, with its mean squared residual.
type optimum struct {
	cp     *tensor.CP
	misfit float64
}

// asGoodAs reports whether a's misfit is above b's by no more than a descent leaves.
func (a optimum) asGoodAs(b optimum) bool {
	return a.misfit <= b.misfit*(1+als.Thorough.StepGain)+exactError*exactError
}

// fits puts the entries that pass keep to use, and returns so many least-squares fits,
// the best first. One comes from the search of package fit, and the others from random factors.
func (s *survey) fits(ctx context.Context, keep func(int) bool, rank, count int) ([]optimum, error) {
	found, err := s.restart(ctx, keep, rank, count-1)
	if err != nil || s.problem.Len() == 0 {
		return found, err
	}
	l, err := fit.Learn(ctx, s.p.Entries, keep, fit.Options{Rank: rank, Ridge: new(0.0), NonNeg: s.NonNeg, Seed: s.rng.Uint64(), Threads: s.Threads})
	if err != nil {
		return nil, err
	}
	post, err := l.Posterior(ctx, 0)
	if err != nil || post.CP == nil {
		return found, err
	}
	searched, err := s.descend(ctx, s.problem.Import(post.CP))
	return bestFirst(append(found, searched)), err
}

// restart puts the entries that pass keep to use, and returns count fits from random factors, the best first.
func (s *survey) restart(ctx context.Context, keep func(int) bool, rank, count int) (found []optimum, err error) {
	s.problem.Use(keep)
	for range count {
		f := als.NewFactors(s.p.Shape, rank)
		size := math.Pow(float64(rank), -0.5/float64(len(f.Modes)))
		for i := range f.Data {
			f.Data[i] = size * s.rng.NormFloat64()
		}
		for _, k := range s.NonNeg {
			f.Modes[k].Apply(func(_, _ int, v float64) float64 { return math.Abs(v) }, f.Modes[k])
		}
		// With no ridge, the first sweeps overfit rows of few entries, and seldom recover.
		if _, _, err := s.problem.Descend(ctx, f, approach, func(misfit float64) als.Penalty { return als.Ridge(f, min(misfit, 1)) }); err != nil {
			return nil, err
		}
		end, err := s.descend(ctx, f)
		if err != nil {
			return nil, err
		}
		found = append(found, end)
	}
	return bestFirst(found), nil
}

// approach takes random factors near an optimum.
var approach = als.Effort{Sweeps: 40, SweepGain: 1e-3}

func bestFirst(found []optimum) []optimum {
	slices.SortStableFunc(found, func(a, b optimum) int { return cmp.Compare(a.misfit, b.misfit) })
	return found
}

func (s *survey) descend(ctx context.Context, f *als.Factors) (optimum, error) {
	misfit, _, err := s.problem.Descend(ctx, f, als.Thorough, func(float64) als.Penalty { return als.Ridge(f, 0) })
	return optimum{s.problem.Export(f), misfit}, err
}

// agreement counts the fits that have the components of the first, which is the
// best. rival says that another fits as well with other components.
func agreement(fits []optimum) (agreeing int, rival bool, err error) {
	best := fits[0]
	for _, other := range fits {
		same, err := Same(best.cp, other.cp)
		if err != nil {
			return 0, false, err
		}
		if same {
			agreeing++
		} else if other.asGoodAs(best) {
			rival = true
		}
	}
	return agreeing, rival, nil
}

func leastCongruence(a, b *tensor.CP, skip ...int) (float64, error) {
	matching, err := score.Match(a, b, skip...)
	least := 1.0
	for _, pair := range matching.Pairs {
		least = min(least, pair.Congruence)
	}
	return least, err
}

// Same reports whether two models of one shape have the same components.
func Same(a, b *tensor.CP) (bool, error) {
	least, err := leastCongruence(a, b)
	return least >= sameIn(len(a.Factors)) && a.Rank() == b.Rank(), err
}
