package blend

import (
	"context"
	"slices"

	"github.com/tensordeli/tensordeli/internal/direct"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// This file judges models that no race has chosen.

// A Solution is a model that has not come from the loop.
type Solution struct {
	CP *tensor.CP // nil if there is none
	// Held are the entries that had no part in it, and Wrong the cells of others that
	// it has shown to be wrong.
	Held  *tensor.Entries
	Wrong tensor.Cells
	// Sure says that every row had entries enough.
	Sure bool
}

// Solved judges a solution. e holds all entries, the held and the wrong ones too.
func Solved(ctx context.Context, s Solution, e *tensor.Entries, o fit.Options) (out *Outcome, err error) {
	if s.CP == nil {
		return &Outcome{}, nil
	}
	all := e
	if s.Wrong.Len() > 0 {
		e = e.Select(unless(among(e, s.Wrong)))
	}
	if v, exact := verdict.Exact(s.CP, e, s.Held, o.Threads); exact && s.Sure {
		out = &Outcome{CP: s.CP, Verdict: v, lowRankError: v.Evidence().Error, NonNeg: o.NonNeg}
	} else if out, err = around(ctx, s, e, o); err != nil {
		return nil, err
	}
	out.Smooth = fit.Ordered(s.CP, o)
	if s.Wrong.Len() > 0 {
		out.setAside(marked(all, among(all, s.Wrong)), all.Len())
	}
	return out, nil
}

// around judges a solution by the posterior that there is around it.
func around(ctx context.Context, s Solution, e *tensor.Entries, o fit.Options) (*Outcome, error) {
	p, held := pattern.New(e, nil), among(e, s.Held.Cells)
	keep := unless(held)
	if !slices.Contains(held, false) {
		keep = nil // The check has covered the whole tensor.
	}
	l, err := fit.Around(p.Entries, keep, p.Shrink(s.CP), o)
	if err != nil {
		return nil, err
	}
	return judgeAround(ctx, p, l, held, learner.FinalDraws, o)
}

// judgeAround judges a model as it stands, by the entries that held marks.
func judgeAround(ctx context.Context, p *pattern.Pattern, l *fit.Learner, held []bool, draws int, o fit.Options) (*Outcome, error) {
	post, err := l.Posterior(ctx, draws)
	if err != nil {
		return nil, err
	}
	tested, err := verdict.Hold(post, marked(p.Entries, held))
	if err != nil {
		return nil, err
	}
	post.Ridge = 0
	return judge(p, post, tested, o)
}

// Baseline is the paper's: count sweeps of ALS from the SVD start, or from the
// caller's. The entries that give the verdict stay out of the fit.
func Baseline(ctx context.Context, e *tensor.Entries, count int, o fit.Options) (*Outcome, error) {
	p := pattern.New(e, nil)
	layout := direct.Look(p)
	held := splitOf(p, layout, o).Held(0)
	var start *tensor.CP
	if len(o.Starts) > 0 {
		start = p.Shrink(o.Starts[0])
	}
	l, ridge, err := fit.Swept(ctx, p.Entries, unless(held), start, count, o)
	if err != nil {
		return nil, err
	}
	out, err := judgeAround(ctx, p, l, held, learner.TrialDraws, o)
	if err != nil {
		return nil, err
	}
	out.Smooth = fit.Ordered(l.Model(), o)
	if out.Ridge = ridge; layout.Designed && len(layout.Spare) == 0 {
		out.Note(explainDesign(out, layout)...)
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
	return judge(p, post, tested, o)
}

// judge returns the outcome for a posterior on the indices of p.
func judge(p *pattern.Pattern, post *learner.Posterior, tested verdict.Held, o fit.Options) (*Outcome, error) {
	v, err := verdict.Judge(post, tested, p, o.Seed)
	if err != nil {
		return nil, err
	}
	return outcome(p, v, o)
}
