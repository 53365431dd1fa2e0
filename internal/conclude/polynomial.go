package conclude

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/fit/poly"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// enoughForPolynomials is the number of held-out entries that end their folds, since
// each takes seconds.
const enoughForPolynomials = 60

// Clearly is the share of the error at which one model displaces the other. A smaller lead
// may be luck.
const Clearly = 0.5

// challenge returns a trial of polynomials in place of the loop's, if that is clearly
// better on the same held-out entries. They are tried where the loop has found
// order in every long mode.
func challenge(ctx context.Context, p *pattern.Pattern, loop trial, held []bool, o fit.Options) (t trial, polynomial bool, err error) {
	const mostEntries = 1 << 15 // beyond these, a step takes seconds
	if loop.tested.Exact() || len(loop.tested) == 0 || p.Known > mostEntries || !poly.Suits(p.Shape, p.Data.Modes, o) {
		return loop, false, nil
	}
	for k, side := range p.Shape {
		if side > poly.MostTerms && !slices.Contains(loop.ordered, k) && !slices.Contains(o.Smooth, k) {
			return loop, false, nil
		}
	}
	goal := Clearly * loop.tested.Error()
	if t, err = tryPolynomials(ctx, p, held, goal, o); err != nil || t.learner == nil || !(t.tested.Error() < goal) {
		return loop, false, err
	}
	return t, true, nil
}

// tryPolynomials is tryLoop for those. They take the entries in growing parts, and give
// up, with the zero trial, once the error is above goal and has stopped falling fast.
func tryPolynomials(ctx context.Context, p *pattern.Pattern, held []bool, goal float64, o fit.Options) (trial, error) {
	const first, growth, fast = 64, 3, 0.6
	watched := marked(p.Entries, held)
	l, turns := poly.New(p.Shape, p.Data.Modes, o), rand.New(rand.NewPCG(o.Seed, 0x7061727473)).Perm(p.Len())
	count := first * p.Len() / max(p.Known-watched.Len(), 1)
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
			return test(ctx, l, watched)
		}
		miss := verdict.Measure(l.Model(), watched).Error
		if miss > goal && miss > fast*last {
			return trial{}, nil
		}
		last = miss
	}
}

// trySampled returns the better trial for entries that were sampled. Of whole series the
// loop is slow to make sense, so it is tried only if polynomials leave much.
func trySampled(ctx context.Context, p *pattern.Pattern, held []bool, o fit.Options) (series trial, err error) {
	const much = 0.25
	if o.Series != nil && poly.Suits(slices.Replace(slices.Clone(p.Shape), *o.Series, *o.Series+1, 1), p.Data.Modes, o) {
		s, err := poly.LearnSeries(ctx, p.Entries, p.Data.Modes, unless(held), o)
		if s != nil && err == nil {
			series, err = test(ctx, s, marked(p.Entries, held))
		}
		if err != nil || series.tested.Error() < much {
			return series, err
		}
	}
	loop, err := tryLoop(ctx, p, held, o)
	switch {
	case err != nil || series.tested.Error() < loop.tested.Error():
		return series, err
	case o.Series == nil:
		loop, _, err = challenge(ctx, p, loop, held, o)
	}
	return loop, err
}

// Guided judges polynomials that have been fitted to the entries of p but for those
// that held marks. Unless the run has been interrupted, it refits a copy to all.
// The error of an interrupt comes with an outcome.
func Guided(ctx context.Context, p *pattern.Pattern, l *poly.Learner, held []bool, o fit.Options) (out *Outcome, err error) {
	t, err := test(ctx, l.Copy(), marked(p.Entries, held))
	if err != nil {
		return nil, err
	}
	before, err := conclude(ctx, p, t, true, o)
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
	if !blind && (ctx.Err() != nil || out.Meets(max(poor, 4*o.Enough)) || p.Known < plenty*p.Shape.Parameters(out.CP.Rank())) {
		return out, ctx.Err()
	}
	own := pattern.New(p.Data, o.Smooth)
	own.CanBeHad, o.Starts = p.CanBeHad, nil
	if blind {
		o.Starts, out = []*tensor.CP{out.CP}, &Outcome{}
	}
	o = onPattern(own, o)
	loop, err := tryLoop(ctx, own, held, o)
	if err != nil {
		return out, err
	}
	rival, err := refit(ctx, own, loop, false, o)
	if err != nil || !blind && (rival.Status() == tensor.Undetermined || !rival.Meets(Clearly*out.Evidence().Error)) {
		return out, err
	}
	rival.Method = "spread"
	return rival, nil
}

// hidesThinRows reports whether precise polynomials have a mode that is not smooth, with an index of
// no more entries than components. Only the loop can tell what such a row leaves in doubt.
func hidesThinRows(out *Outcome, p *pattern.Pattern) bool {
	const precise = 1e-6
	for k, counts := range p.Counts {
		thin := slices.ContainsFunc(counts, func(count int32) bool { return count > 0 && int(count) <= out.CP.Rank() })
		if thin && !slices.Contains(out.Smooth, k) && out.Meets(precise) {
			return true
		}
	}
	return false
}
