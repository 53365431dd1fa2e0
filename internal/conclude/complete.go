package conclude

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/tensordeli/tensordeli/internal/direct"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/fit/poly"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// Complete fits entries of any pattern. Every fold repeats the whole fit, so that
// none has seen its own held-out cells.
func Complete(ctx context.Context, e *tensor.Entries, o fit.Options) (*Outcome, error) {
	p := pattern.New(e, o.Smooth)
	o = onPattern(p, o)
	layout := direct.Look(p)
	split, design := splitOf(p, layout, o)
	var smooth bool
	if design != nil {
		solved, err := solvedDesign(ctx, p, layout, split.Held(0), o)
		if err != nil || solved != nil && solved.Measured() <= onlyRounding {
			return solved, err
		}
		smooth, err = looksSmooth(ctx, p, design.spare, o)
		if err != nil || solved != nil && !smooth {
			return solved, err
		}
		// A smooth model would ring around a lone peak, and then nothing would be left to show it.
		if smooth && len(layout.Corners) > 0 {
			p = p.WithWitnesses(layout.Corners)
			layout = direct.Look(p)
			split, design = splitOf(p, layout, o)
		}
		// It rests on the scattered entries, so it must see some.
		if smooth && design != nil && p.Known <= mostForPolynomials {
			split = split.InTurns()
		}
	}
	out, err := bestFit(ctx, p, layout, split, o)
	if err == nil {
		out.Note(design.explain(out, smooth)...)
	}
	return out, err
}

// bestFit returns the outcome of the loop, or that of polynomials if they are clearly better.
func bestFit(ctx context.Context, p *pattern.Pattern, layout direct.Layout, split *pattern.Split, o fit.Options) (*Outcome, error) {
	// Runs at arbitrary values have fewer entries than the loop has rows.
	if len(o.Smooth) > 0 && p.Known > 0 && p.Known < p.Shape.Parameters(1) && poly.Suits(p.Shape, p.Data.Modes, o) {
		return polynomialsInFolds(ctx, p, layout, split, math.Inf(1), o)
	}
	first, err := loopOnFold(ctx, p, layout, split.Held(0), o)
	if err != nil {
		return nil, err
	}
	loop := sync.OnceValues(func() (*Outcome, error) { return loopInFolds(ctx, p, layout, split, first, o) })
	if !mayBeSmooth(p, first, o) {
		return loop()
	}
	goal := Clearly * first.tested.Error()
	if layout.Designed {
		out, err := loop()
		if err != nil {
			return nil, err
		}
		// The loop can meet a design's fibres closely and still be in great doubt off them.
		if doubt := Clearly * out.Evidence().Error; doubt > goal {
			goal = doubt
		}
		// Its variance does not show a peak above all entries, whose foot it may even take for outliers.
		if out.Warns("peak-unseen") && !(goal > missedFrom) {
			goal = missedFrom
		}
	}
	if out, err := polynomialsInFolds(ctx, p, layout, split, goal, o); out != nil || err != nil {
		return out, err
	}
	return loop()
}

// loopInFolds adds the other folds to the loop's trial on the first, and returns its outcome. An
// exact fold ends them, but for a design's turns: those are the parts of one check.
func loopInFolds(ctx context.Context, p *pattern.Pattern, layout direct.Layout, split *pattern.Split, all trial, o fit.Options) (*Outcome, error) {
	for fold := 1; fold < split.Folds && (layout.Designed || !all.tested.Exact()); fold++ {
		with := o
		with.Earlier, _ = all.learner.(*fit.Learner)
		t, err := loopOnFold(ctx, p, layout, split.Held(fold), with)
		if err != nil {
			return nil, err
		}
		all = all.joined(t)
	}
	return refit(ctx, p, all, layout.Designed, o)
}

// loopOnFold is tryLoop, with the direct solve as a start where that is of use.
func loopOnFold(ctx context.Context, p *pattern.Pattern, layout direct.Layout, held []bool, o fit.Options) (trial, error) {
	start, err := layout.Start(ctx, unless(held), o.Rank, o.MaxRank, o.Seed)
	if err != nil {
		return trial{}, err
	}
	if layout.Designed || start.Exact {
		o.Starts = append(slices.Clip(o.Starts), start.CP)
	}
	return tryLoop(ctx, p, held, o)
}

// joined returns a trial with the held-out cells of two folds of the loop. It goes on with
// the later learner if the earlier one has been stuck.
func (t trial) joined(later trial) trial {
	t.tested = append(t.tested, later.tested...)
	own, isLoop := t.learner.(*fit.Learner)
	if other, also := later.learner.(*fit.Learner); isLoop && also && other.Betters(own) {
		t.learner = other
	}
	return t
}

// onlyRounding is the held-out error up to which a direct solve is believed of a smooth function. Such a function
// has components of every size. Those that a solve leaves out can be thousands of times larger in a corner.
const onlyRounding = 1e-11

// missedFrom is the error from which a model of a design is taken to have missed something.
const missedFrom = 0.1

// A design is a plan or a journal. Only its spare entries may be held out: the
// others hold the solve up, and are unlike the gaps.
type design struct{ spare []int }

// splitOf also returns the design that p is, or nil.
func splitOf(p *pattern.Pattern, layout direct.Layout, o fit.Options) (*pattern.Split, *design) {
	if !layout.Designed {
		return p.Split(o.Seed, o.Threads), nil
	}
	return p.SplitAmong(layout.Spare, o.Seed), &design{layout.Spare}
}

// solvedDesign returns the outcome of a design's direct solve if that is exact,
// and else nil. A fit could only do harm then: at high order a design's values
// are tiny beside the largest scattered ones, and would lose their digits.
func solvedDesign(ctx context.Context, p *pattern.Pattern, layout direct.Layout, held []bool, o fit.Options) (*Outcome, error) {
	if len(o.NonNeg)+len(o.Starts) > 0 || o.Ridge != nil && *o.Ridge > 0 {
		return nil, nil
	}
	start, err := layout.Start(ctx, unless(held), o.Rank, o.MaxRank, o.Seed)
	if err != nil || !start.Exact || !start.Sure {
		return nil, err
	}
	v, exact := verdict.Exact(start.CP, p.Entries, marked(p.Entries, held), o.Threads)
	if !exact || slices.ContainsFunc(o.Smooth, func(k int) bool { return slices.Contains(p.Counts[k], 0) }) {
		return nil, nil
	}
	cp, err := expand(p, start.CP)
	return &Outcome{CP: cp, Verdict: v, Smooth: fit.Ordered(start.CP, o), Ranks: []tensor.RankTrial{{Rank: start.CP.Rank(), HoldoutError: v.Measured()}}, pattern: p}, err
}

// explain says what to do about a design, which may be nil, that has not served. smooth says that its values look so.
func (d *design) explain(out *Outcome, smooth bool) []tensor.Notice {
	switch {
	case d == nil:
	case len(d.spare) == 0:
		return []tensor.Notice{notice.New("design-unchecked", "Every entry lies in a few dense slices and whole fibres, so none is left to check the model on; "+
			"measure a few dozen cells chosen at random.")}
	case !(out.Evidence().Error < missedFrom) && (!smooth || !out.polynomial) && !out.Warns("corner-missed"):
		return []tensor.Notice{notice.New("design-missed", "Most entries lie in a small block and in fibres through it. Unless the values are that noisy, "+
			"those have missed components: the rank may be above the one planned for, or a component may be zero on the block. "+
			"Plan or sample again, with a higher `Rank` or a larger `Budget`.")}
	case smooth && out.Status() == tensor.Approximate && out.pattern.LacksCorners():
		return []tensor.Notice{notice.New("corners-unchecked", "The values look smooth, but some corners, where each mode is at its first or last index, have no value to check the model on. "+
			"If the function is steep in one, the error is far above the one reported; measure them, or cells next to those that cannot be had.")}
	}
	return nil
}

// Baseline is the paper's: count sweeps of ALS from the SVD start, or from the
// caller's. The entries that give the verdict stay out of the fit.
func Baseline(ctx context.Context, e *tensor.Entries, count int, o fit.Options) (*Outcome, error) {
	p := pattern.New(e, nil)
	split, design := splitOf(p, direct.Look(p), o)
	held := split.Held(0)
	var start *tensor.CP
	if len(o.Starts) > 0 {
		start = p.Shrink(o.Starts[0])
	}
	l, ridge, err := fit.Swept(ctx, p.Entries, unless(held), start, count, o)
	if err != nil {
		return nil, err
	}
	out, err := judgeAround(ctx, p, l, held, fit.TrialDraws, false, o)
	if err != nil {
		return nil, err
	}
	out.Smooth = fit.Ordered(l.Model(), o)
	if out.Ridge = ridge; design != nil && len(design.spare) == 0 {
		out.Note(design.explain(out, false)...)
	}
	return out, nil
}

// Project fits new rows of one mode to e, against the other factors of cp. The
// outcome's CP shares those with cp.
func Project(ctx context.Context, cp *tensor.CP, mode int, e *tensor.Entries, o fit.Options) (*Outcome, error) {
	p := pattern.InPlace(e, mode)
	var tested verdict.Held
	for split, fold := p.SplitCells(o.Seed), 0; fold < split.Folds; fold++ {
		held := split.Held(fold)
		post, err := fit.Project(ctx, cp, mode, e, unless(held), o)
		if err != nil {
			return nil, err
		}
		more, err := verdict.Hold(post, marked(e, held))
		if err != nil {
			return nil, err
		}
		tested = append(tested, more...)
	}
	post, err := fit.Project(ctx, cp, mode, e, nil, o)
	if err != nil {
		return nil, err
	}
	return judge(p, post, tested, false, o)
}
