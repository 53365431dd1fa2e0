// Package conclude takes entries to a judged model: it holds some out, fits the
// others, has the verdict test that fit, and goes on to fit them all.
package conclude

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// An Outcome is what a method hands back. Its zero value is that of finding nothing.
type Outcome struct {
	// CP is on the data's indices, or nil.
	CP *tensor.CP
	verdict.Verdict

	Method         string
	Ridge          float64
	Learnt         bool // the priors were learnt, and Ridge only stands for them
	Ranks          []tensor.RankTrial
	NonNeg, Smooth []int
	// Interpolated lists further modes in which an index needs no entries.
	Interpolated []int
	Outliers     *tensor.Entries // nil if there are none
	Stopped      tensor.Stop
	// Notices are the method's own, beside the verdict's.
	Notices []tensor.Notice

	// pattern is that on whose indices the verdict has its variance, or nil.
	pattern    *pattern.Pattern
	polynomial bool
}

// Note adds notices.
func (out *Outcome) Note(notices ...tensor.Notice) { out.Notices = append(out.Notices, notices...) }

// unless returns a function that passes the entries which held does not mark.
func unless(held []bool) func(int) bool { return func(c int) bool { return !held[c] } }

func marked(e *tensor.Entries, held []bool) *tensor.Entries {
	return e.Select(func(c int) bool { return held[c] })
}

// among marks the entries of e whose cells are among the given ones.
func among(e *tensor.Entries, cells tensor.Cells) []bool {
	keys, marks := cellkey.Set(cells), make([]bool, e.Len())
	for c := 0; c < len(marks) && len(keys) > 0; c++ {
		marks[c] = keys[cellkey.Of(e.Cells.At(c))]
	}
	return marks
}

// onPattern returns o for a fit on the indices of p.
func onPattern(p *pattern.Pattern, o fit.Options) fit.Options {
	o.Positions, o.Starts = p.Positions, slices.Clone(o.Starts)
	for i, start := range o.Starts {
		o.Starts[i] = p.Shrink(start)
	}
	return o
}

// A learner is the loop, or the fit of polynomials.
type learner interface {
	Refit(ctx context.Context, keep func(int) bool) error
	Posterior(ctx context.Context, draws int) (*fit.Posterior, error)
}

// A trial is a learner that has not seen some entries, and how it does on those.
type trial struct {
	learner
	tested verdict.Held
	// ordered lists the modes that it has found to be.
	ordered []int
}

// tryLoop fits the entries that held does not mark, and tests that on the others.
func tryLoop(ctx context.Context, p *pattern.Pattern, held []bool, o fit.Options) (trial, error) {
	o.Watched = marked(p.Entries, held)
	l, err := fit.Learn(ctx, p.Entries, unless(held), o)
	if err != nil {
		return trial{}, err
	}
	return test(ctx, l, o.Watched)
}

func test(ctx context.Context, l learner, held *tensor.Entries) (trial, error) {
	post, err := l.Posterior(ctx, fit.TrialDraws)
	if err != nil {
		return trial{}, err
	}
	tested, err := verdict.Hold(post, held)
	return trial{l, tested, post.Smooth}, err
}

// refit gives a trial's learner all entries, and judges the model that it then has.
func refit(ctx context.Context, p *pattern.Pattern, t trial, uniform bool, o fit.Options) (*Outcome, error) {
	if err := t.Refit(ctx, nil); err != nil {
		return nil, err
	}
	return conclude(ctx, p, t, fit.FinalDraws, uniform, o)
}

// conclude judges the model that a trial's learner has.
func conclude(ctx context.Context, p *pattern.Pattern, t trial, draws int, uniform bool, o fit.Options) (*Outcome, error) {
	post, err := t.Posterior(ctx, draws)
	if err != nil {
		return nil, err
	}
	// The error of polynomials gathers in corners, where uniform cells seldom fall.
	out, err := judge(p, post, t.tested, uniform && !post.Polynomial, o)
	if err != nil {
		return nil, err
	}
	out.Learnt = o.Ridge == nil
	if out.CP != nil && out.Status() != tensor.Exact && !post.Settled {
		out.Note(notice.New("not-converged", "The fit was still improving when it reached its limit of steps; continue it with `Init`."))
	}
	if out.Status() == tensor.Approximate && post.Capped && o.Rank == 0 {
		out.Note(notice.New("rank-capped", "The fit was still improving at rank %d, the highest allowed; raise `MaxRank` to go further.", out.CP.Rank()))
	}
	return out, nil
}

// judge returns the outcome for a posterior on the indices of p.
func judge(p *pattern.Pattern, post *fit.Posterior, tested verdict.Held, uniform bool, o fit.Options) (*Outcome, error) {
	v, err := verdict.Judge(post, tested, uniform, p, o.Seed)
	if err != nil {
		return nil, err
	}
	out := &Outcome{Verdict: v, Ridge: post.Ridge, Ranks: post.Ranks, NonNeg: o.NonNeg, Smooth: post.Smooth, pattern: p, polynomial: post.Polynomial}
	if post.CP == nil {
		return out, nil
	}
	if post.Outliers.Len() > 0 {
		set := among(p.Entries, post.Outliers)
		out.setAside(p.Data.Select(func(c int) bool { return set[c] && !math.IsNaN(p.Values[c]) }), p.Known)
	}
	out.CP, err = expand(p, post.CP)
	return out, err
}

// Sampled fits all entries of e. The uniform ones that held marks give the verdict,
// which speaks of the cells that can be had.
func Sampled(ctx context.Context, e *tensor.Entries, held []bool, canBeHad func(cell []int32) bool, o fit.Options) (*Outcome, error) {
	p := pattern.New(e, o.Smooth)
	p.CanBeHad = canBeHad
	o = onPattern(p, o)
	t, err := trySampled(ctx, p, held, o)
	if err != nil {
		return nil, err
	}
	return refit(ctx, p, t, true, o)
}

// Confirm puts an exact verdict on few cells to a check of full size.
func (out *Outcome) Confirm(ctx context.Context, src *source.Source, rng *rand.Rand) error {
	const checks = 256
	count := max(checks, slices.Max(src.Shape()))
	if out.Evidence().Cells >= count {
		return nil
	}
	held, err := src.Check(ctx, rng, count)
	if err != nil {
		return err
	}
	if evidence := verdict.Measure(out.CP, held); evidence.Error > verdict.ExactError || !src.Exhausted() {
		out.Verdict = out.Rechecked(evidence)
	}
	return nil
}

// A Solution is a model that has not come from the loop.
type Solution struct {
	CP *tensor.CP // nil if there is none
	// Held are the entries that had no part in it, and Wrong the cells of others that
	// it has shown to be wrong.
	Held  *tensor.Entries
	Wrong tensor.Cells
	// Uniform says that Held were drawn from all cells alike, and Sure that every
	// row had entries enough.
	Uniform, Sure bool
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
		out = &Outcome{CP: s.CP, Verdict: v, NonNeg: o.NonNeg}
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
	return judgeAround(ctx, p, l, held, fit.FinalDraws, s.Uniform, o)
}

// judgeAround judges a model as it stands, by the entries that held marks.
func judgeAround(ctx context.Context, p *pattern.Pattern, l *fit.Learner, held []bool, draws int, uniform bool, o fit.Options) (*Outcome, error) {
	post, err := l.Posterior(ctx, draws)
	if err != nil {
		return nil, err
	}
	tested, err := verdict.Hold(post, marked(p.Entries, held))
	if err != nil {
		return nil, err
	}
	post.Ridge = 0
	return judge(p, post, tested, uniform, o)
}

// setAside notes the outliers among so many entries.
func (out *Outcome) setAside(outliers *tensor.Entries, known int) {
	out.Outliers = outliers
	out.Note(notice.New("outliers", "Entries far from all that the model predicts were set aside as outliers: %d of %d, such as %g at %s. "+
		"The error to expect does not count gross ones, unless they look like a part that the model lacks.", outliers.Len(), known, outliers.Values[0], notice.Cell(outliers.Modes, outliers.Cells.At(0))))
}
