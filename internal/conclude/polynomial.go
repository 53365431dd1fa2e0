package conclude

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensordeli/tensordeli/internal/direct"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/fit/poly"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// mostForPolynomials is the number of entries beyond which a step takes seconds.
const mostForPolynomials = 1 << 15

// Clearly is the share of the error at which one model displaces the other. A smaller lead
// may be luck.
const Clearly = 0.5

// mayBeSmooth reports whether polynomials are worth a try after the loop: it must have found
// order in every long mode.
func mayBeSmooth(p *pattern.Pattern, loop trial, o fit.Options) bool {
	for k, side := range p.Shape {
		if side > poly.MostTerms && !slices.Contains(loop.ordered, k) && !slices.Contains(o.Smooth, k) {
			return false
		}
	}
	return !loop.tested.Exact() && len(loop.tested) > 0 && p.Known <= mostForPolynomials && poly.Suits(p.Shape, p.Data.Modes, o)
}

// designLook is the number of a design's scattered entries that show whether it is smooth.
const designLook = 192

// looksSmooth reports whether they seem to be those of a smooth function, even if a ridge or a sign
// rules polynomials out.
func looksSmooth(ctx context.Context, p *pattern.Pattern, scattered []int, o fit.Options) (bool, error) {
	o.Ridge, o.NonNeg = nil, nil
	if len(scattered) == 0 || !poly.Suits(p.Shape, p.Data.Modes, o) {
		return false, nil
	}
	l, turns := poly.New(p.Shape, p.Data.Modes, o), inTurn(p.Len(), scattered, o.Seed)
	smooth, err := l.Look(ctx, p.Entries, func(c int) bool { return turns[c] < min(designLook, len(scattered)) })
	return smooth && !l.HasPlateau() || len(o.Smooth) == len(p.Shape), err
}

// polynomialsInFolds returns no outcome unless the first fold meets the goal. Each takes
// seconds, so few follow it. One may be stuck, so it goes on with any that is clearly better.
func polynomialsInFolds(ctx context.Context, p *pattern.Pattern, layout direct.Layout, split *pattern.Split, goal float64, o fit.Options) (*Outcome, error) {
	const enough = 60 // held-out entries
	all, err := tryPolynomials(ctx, p, layout.Spare, split.Held(0), goal, o)
	if err != nil || all.learner == nil {
		return nil, err
	}
	least := all.tested.Error()
	for fold := 1; fold < split.Folds && (layout.Designed || !all.tested.Exact() && len(all.tested) < enough); fold++ {
		t, err := tryPolynomials(ctx, p, layout.Spare, split.Held(fold), math.Inf(1), o)
		if err != nil {
			return nil, err
		}
		if all.tested = append(all.tested, t.tested...); t.tested.Error() < Clearly*least {
			all.learner, least = t.learner, t.tested.Error()
		}
	}
	out, err := refit(ctx, p, all, layout.Designed, o)
	if err == nil && layout.Designed {
		out.Verdict = out.Halfway()
	}
	return out, err
}

// tryPolynomials is tryLoop for those. They take the entries in growing parts, a design's scattered
// ones first. They give up, with the zero trial, once the error is above goal and has stopped falling fast.
func tryPolynomials(ctx context.Context, p *pattern.Pattern, scattered []int, held []bool, goal float64, o fit.Options) (trial, error) {
	const first, growth, fast = 64, 3, 0.6
	watched := marked(p.Entries, held)
	if 2*watched.Len() > len(scattered) {
		scattered = nil // Too few of them are left to start from.
	}
	l, turns := poly.New(p.Shape, p.Data.Modes, o), inTurn(p.Len(), scattered, o.Seed)
	count := first * p.Len() / max(p.Known-watched.Len(), 1)
	if len(scattered) > 0 {
		l.Typical = func(c int) bool { return turns[c] < len(scattered) }
		count = max(count, min(designLook, len(scattered)))
	}
	part := func(c int) bool { return turns[c] < count && !held[c] }
	if smooth, err := l.Look(ctx, p.Entries, part); err != nil || !smooth && len(o.Smooth) < len(p.Shape) && !math.IsInf(goal, 1) {
		return trial{}, err
	}
	for last := verdict.Measure(l.Model(), watched).Error; ; {
		if count *= growth; 3*count > 2*p.Len() {
			count = p.Len()
		}
		l.Draft = count < p.Len()
		if err := l.Learn(ctx, p.Entries, part); err != nil {
			return trial{}, err
		}
		if count == p.Len() {
			if err := l.Reconsider(ctx, part); err != nil {
				return trial{}, err
			}
		}
		miss := verdict.Measure(l.Model(), watched).Error
		if !(miss < goal) && !math.IsInf(goal, 1) && (miss > fast*last || count == p.Len()) {
			return trial{}, nil
		}
		if last = miss; count == p.Len() {
			return test(ctx, l, watched)
		}
	}
}

// inTurn returns a random turn for each of count entries. Those listed have the first.
func inTurn(count int, listed []int, seed uint64) []int {
	turns, later := rand.New(rand.NewPCG(seed, 0x7061727473)).Perm(count), make([]int, count)
	for c, turn := range turns {
		later[turn] = c
	}
	for turn, c := range listed {
		other := later[turn]
		later[turns[c]], turns[other], turns[c] = other, turns[c], turn
	}
	return turns
}

// trySampled returns the better trial for entries that were sampled. Of whole series the
// loop is slow to make sense, so it is tried only if polynomials leave much, or lack rank:
// their scores cannot share a component.
func trySampled(ctx context.Context, p *pattern.Pattern, held []bool, o fit.Options) (series trial, err error) {
	const much = 0.25
	if o.Series != nil && poly.Suits(slices.Replace(slices.Clone(p.Shape), *o.Series, *o.Series+1, 1), p.Data.Modes, o) {
		s, err := poly.LearnSeries(ctx, p.Entries, p.Data.Modes, unless(held), o)
		if s != nil && err == nil {
			series, err = test(ctx, s, marked(p.Entries, held))
		}
		if err != nil || series.tested.Error() < much && !s.Capped() {
			return series, err
		}
	}
	loop, err := tryLoop(ctx, p, held, o)
	switch {
	case err != nil || series.tested.Error() < loop.tested.Error():
		return series, err
	case o.Series == nil && mayBeSmooth(p, loop, o):
		if t, err := tryPolynomials(ctx, p, nil, held, Clearly*loop.tested.Error(), o); err != nil || t.learner != nil {
			return t, err
		}
	}
	return loop, nil
}

// Guided judges polynomials that have been fitted to the entries of p but for those
// that held marks. Unless the run has been interrupted, it refits a copy to all.
// The error of an interrupt comes with an outcome. If the entries are rough and no more will come,
// the loop is always tried, and need only expect less error.
func Guided(ctx context.Context, p *pattern.Pattern, l *poly.Learner, held []bool, rough bool, o fit.Options) (out *Outcome, err error) {
	t, err := test(ctx, l.Copy(), marked(p.Entries, held))
	if err != nil {
		return nil, err
	}
	before, err := conclude(ctx, p, t, fit.TrialDraws, true, o)
	if err != nil {
		return nil, err
	}
	if out, err = refit(ctx, p, t, true, o); ctx.Err() != nil {
		out = before
	} else if err != nil {
		return nil, err
	}
	out.Verdict, out.Interpolated = out.Tempered(before.Verdict), out.Smooth
	// Polynomials set no wrong answer aside. The loop does, where it has entries enough.
	const poor, plenty = 5e-3, 4
	blind := p.Known >= plenty/2*p.Shape.Parameters(out.CP.Rank()) && hidesThinRows(out, p)
	promising := !out.Meets(max(poor, 4*o.Enough)) && p.Known >= plenty*p.Shape.Parameters(out.CP.Rank())
	if !blind && (ctx.Err() != nil || !promising && !rough) {
		return out, ctx.Err()
	}
	own := pattern.New(p.Data, o.Smooth)
	own.CanBeHad, o.Starts = p.CanBeHad, nil
	if blind {
		o.Starts, out.Verdict = []*tensor.CP{out.CP}, out.Withheld()
	}
	o = onPattern(own, o)
	loop, err := tryLoop(ctx, own, held, o)
	if err != nil {
		return out, err
	}
	rival, err := refit(ctx, own, loop, false, o)
	if err != nil {
		return out, err
	}
	ahead := rival.Status() != tensor.Undetermined && !out.Meets(rival.Evidence().Error)
	if blind || rough && ahead || rival.Meets(Clearly*out.Evidence().Error) {
		rival.Method = "spread"
		return rival, nil
	}
	return out, nil
}

// hidesThinRows reports whether precise polynomials have a mode that is not smooth, with an index of
// no more entries than components. Only the loop can tell what such a row leaves in doubt.
func hidesThinRows(out *Outcome, p *pattern.Pattern) bool {
	const precise = 1e-6
	// The row's own doubt may have raised the reported error, though by far too little.
	if !out.Meets(precise) && !(out.Measured() <= precise) {
		return false
	}
	for k, counts := range p.Counts {
		thin := slices.ContainsFunc(counts, func(count int32) bool { return count > 0 && int(count) <= out.CP.Rank() })
		if thin && !slices.Contains(out.Smooth, k) {
			return true
		}
	}
	return false
}
