package blend

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/direct"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/internal/learner/kernel"
	"github.com/tensordeli/tensordeli/internal/learner/poly"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// A Fitter fits a growing set of entries, and goes on from its last models where it may.
type Fitter struct {
	o        fit.Options
	learners map[string]learner.Learner
	// parts fit those of a model that has such, and loadings are the last ones' own.
	parts    []*Fitter
	loadings *mat.Dense
}

// New returns a Fitter that has seen no entry.
func New(o fit.Options) *Fitter { return &Fitter{o: o} }

// A Round says how to fit. The zero value suits entries of which nothing is known.
type Round struct {
	// Held, if set, passes the cells to hold out, which no earlier round has had. Otherwise the
	// entries are split into folds, and every fold begins from nothing.
	Held func(cell []int32) bool
	// Smooth says that the values look like a smooth function's.
	Smooth bool
	// Whole asks for a model at every index, even one without entries.
	Whole bool
	// Draft says that the model only has to guide the next round.
	Draft bool
	// Starts are models to try beside those of the options.
	Starts []*tensor.CP
	// CanBeHad, if set, passes the cells of which the verdict is to speak.
	CanBeHad func(cell []int32) bool

	guessed int // see [pattern.Pattern.Guessed]
}

// Complete fits entries of any pattern. The error of an interrupt may come with the best outcome so far.
func Complete(ctx context.Context, e *tensor.Entries, o fit.Options) (*Outcome, error) {
	if len(e.Limits) > 0 && o.Series == nil {
		return withLimits(ctx, e, o)
	}
	region, err := regionOf(ctx, e, o)
	if err != nil {
		return nil, err
	}
	out, err := New(o).Fit(ctx, e, Round{})
	if out != nil {
		out.Region = region
	}
	return out, err
}

// Fit is [Complete] for a round.
func (f *Fitter) Fit(ctx context.Context, e *tensor.Entries, round Round) (*Outcome, error) {
	if f.o.Series != nil {
		return f.fitInParts(ctx, e, round)
	}
	return f.fitWhole(ctx, e, round)
}

func (f *Fitter) fitWhole(ctx context.Context, e *tensor.Entries, round Round) (*Outcome, error) {
	if !slices.ContainsFunc(e.Values, func(v float64) bool { return math.Abs(v) > 0 }) {
		return &Outcome{}, nil
	}
	o, whole := f.o, f.o.Smooth
	if round.Whole {
		whole = allModes(e.Shape)
	}
	p := pattern.New(e, whole)
	if round.Held == nil && !round.Whole && !o.LowRank {
		// Few entries along three modes or more are runs of a function. They may not span it, which only the kernel can tell.
		if p.Along = p.Ordered(o.Smooth, !o.Unordered); len(p.Along) > 2 && kernel.Suits(p) {
			p.Along = nil
		}
	}
	p.Domain, p.Guessed = o.Domain, round.guessed
	p.CanBeHad, o.Starts = round.CanBeHad, slices.Concat(round.Starts, o.Starts)
	if round.Held == nil || !round.Whole || f.learners == nil {
		f.learners = map[string]learner.Learner{}
	}
	delete(f.learners, Sweeps) // It goes on from the starts.
	r := &race{p: p, o: onPattern(p, o), learners: f.learners}
	r.task = learner.Task{Pattern: p, Warm: round.Held != nil, Draft: round.Draft}
	if round.Held == nil {
		return r.runOnOwnFolds(ctx, round.Smooth)
	}
	held := make([]bool, e.Len())
	for c := range held {
		held[c] = round.Held(e.Cells.At(c))
	}
	if !slices.ContainsFunc(e.Select(unless(held)).Values, func(v float64) bool { return math.Abs(v) > 0 }) {
		return &Outcome{}, nil
	}
	r.count, r.held = 1, func(int) []bool { return held }
	return r.run(ctx, round.Smooth)
}

func allModes(shape tensor.Shape) []int {
	all := make([]int, len(shape))
	for k := range all {
		all[k] = k
	}
	return all
}

func union(a, b []int) []int {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

// runOnOwnFolds holds out entries that are like the gaps. Of a design, such as a plan or a journal, only the spare
// ones are: the others hold a direct solve up. If that solve is exact, no learner is needed.
func (r *race) runOnOwnFolds(ctx context.Context, smooth bool) (*Outcome, error) {
	p, layout := r.p, direct.Look(r.p)
	if layout.Designed && (layout.Planned || len(r.o.Smooth) == 0) {
		p.Along = nil
	} else if len(p.Along) > 0 {
		layout.Designed = false // Outages leave whole fibres too.
	}
	split := splitOf(p, layout, r.o)
	if len(p.Along) == 0 {
		r.layout = &layout
	}
	if layout.Designed {
		solved, err := solvedDesign(ctx, p, layout, split.Held(0), r.o)
		if err != nil || solved != nil && solved.Measured() <= onlyRounding {
			return solved, err
		}
		free := r.o
		free.Ridge, free.NonNeg = nil, nil
		looksSmooth, err := poly.LooksSmooth(ctx, p, layout.Spare, free)
		if looksSmooth = looksSmooth || len(r.o.Smooth) == len(p.Shape); err != nil || solved != nil && !looksSmooth {
			return solved, err
		}
		// A smooth model rests on the scattered entries, so it must see some.
		if r.whole, r.task.Typical = true, layout.Spare; looksSmooth && len(layout.Spare) > 0 && poly.Suits(p, free) {
			split = split.InTurns()
		}
	}
	r.count, r.most, r.held = split.Folds, split.Most, split.Held
	out, err := r.run(ctx, smooth)
	if out != nil && layout.Designed {
		out.Note(explainDesign(out, layout)...)
	}
	return out, err
}

func splitOf(p *pattern.Pattern, layout direct.Layout, o fit.Options) *pattern.Split {
	if layout.Designed {
		return p.SplitAmong(layout.Spare, o.Seed)
	}
	return p.Split(o.Seed, o.Threads)
}

// onlyRounding is the held-out error up to which a direct solve is believed of a smooth function. Such a function
// has components of every size. Those that a solve leaves out can be thousands of times larger in a corner.
const onlyRounding = 1e-11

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
	out, err := outcome(p, v, o)
	if err == nil {
		out.Smooth, out.Ranks = fit.Ordered(start.CP, o), []tensor.RankTrial{{Rank: start.CP.Rank(), HoldoutError: v.Measured()}}
	}
	return out, err
}

// explainDesign says what to do about a design that has not served.
func explainDesign(out *Outcome, layout direct.Layout) []tensor.Notice {
	const missed = 0.1 // the error from which a model is taken to lack something
	switch {
	case len(layout.Spare) == 0:
		return []tensor.Notice{notice.New("design-unchecked", "Every entry lies in a few dense slices and whole fibres, so none is left to check the model on; "+
			"measure a few dozen cells chosen at random.")}
	case !(out.Evidence().Error < missed) && out.LowRank != Polynomial && layout.Planned:
		return []tensor.Notice{notice.New("design-missed", "Most entries lie in a small block and in fibres through it. Unless the values are that noisy, "+
			"those have missed components: the rank may be above the one planned for, or a component may be zero on the block. "+
			"Plan or sample again, with a higher `Rank` or a larger `Budget`.")}
	}
	return nil
}
