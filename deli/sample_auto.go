package deli

import (
	"cmp"
	"context"
	"math"

	"github.com/tensordeli/tensordeli/internal/conclude"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/sampler"
	"github.com/tensordeli/tensordeli/internal/sampler/cross"
	"github.com/tensordeli/tensordeli/internal/sampler/guided"
	"github.com/tensordeli/tensordeli/internal/sampler/smooth"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/internal/sampler/spread"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// An autoRun tries the strategies from the cheapest up. Each that falls short leaves
// its cells, and its model as a start, to the next.
type autoRun struct {
	*SampleSettings
	src    *source.Source
	o      sampler.Options
	guided *guided.Sampler
	// best is the outcome so far, made when the source had so many entries.
	best   *conclude.Outcome
	madeAt int
	done   bool
}

func sampleAuto(ctx context.Context, src *source.Source, s *SampleSettings) (*conclude.Outcome, error) {
	r := &autoRun{SampleSettings: s, src: src, o: s.samplerOptions(), best: &conclude.Outcome{}}
	r.guided = guided.New(src, r.o)
	for _, step := range []func(context.Context) error{r.scout, r.cross, r.polynomials, r.spread} {
		if err := step(ctx); err != nil || r.done {
			return r.best, err
		}
	}
	return r.best, nil
}

func (s *SampleSettings) samplerOptions() sampler.Options {
	return sampler.Options{Options: s.options(), Tol: s.Tol, Modes: s.Modes, Thrifty: s.Budget == 0}
}

// offer weighs a new outcome, which may be nil, against the best. That has to stand
// the entries that have come since.
func (r *autoRun) offer(out *conclude.Outcome, method string) {
	if out == nil {
		return
	}
	e := r.src.Entries()
	if r.best.CP != nil && e.Len() > r.madeAt {
		r.best.Verdict = r.best.Rechecked(verdict.Measure(r.best.CP, e.Select(func(c int) bool { return c >= r.madeAt })))
	}
	out.Method, r.best.Stopped = cmp.Or(out.Method, method), out.Stopped
	r.best, r.madeAt, r.o.Starts = better(out, r.best), e.Len(), withStart(r.o.Starts, out.CP)
	r.done = r.best.Meets(r.Tol)
}

// scout looks for a smooth function first, where the caller has said that cells are
// dear and has named no rank. The cross would spend most of them on such a function.
func (r *autoRun) scout(ctx context.Context) error {
	if r.Rank > 0 || r.Budget == 0 && r.Tol == 0 {
		return nil
	}
	out, err := r.guided.Recover(ctx, true)
	if r.offer(out, "polynomial"); r.src.Left() == 0 && out != nil {
		r.done = true
	}
	return err
}

// cross looks for an exact model, and for one from fibres and a core if the cross
// shows that to be worth trying.
func (r *autoRun) cross(ctx context.Context) error {
	found, err := cross.Recover(ctx, r.src, r.o)
	if err != nil {
		return err
	}
	out, err := r.solved(ctx, r.src, conclude.Solution{CP: found.CP, Held: found.Held, Wrong: found.Wrong, Uniform: true, Sure: found.Thin == 0})
	if err != nil {
		return err
	}
	if r.offer(out, "cross"); out.CP == nil {
		r.o.Starts = withStart(r.o.Starts, found.CP)
	}
	if !r.done && r.best.Meets(found.Tol) {
		r.best.Stopped, r.done = tensor.StopRounding, true
	}
	if r.done = r.done || found.Finding == cross.Empty; r.done || found.Finding != cross.Smooth {
		return nil
	}
	return r.core(ctx, found.Noise)
}

// core takes the route of fibres and a core. An inexact core of high order takes long to split,
// and far more cells than polynomials do, so those go first unless they have had their turn.
func (r *autoRun) core(ctx context.Context, noise float64) error {
	spans, err := smooth.Span(ctx, r.src, r.o, noise)
	if spans == nil || err != nil {
		return err
	}
	if !spans.Whole() && r.Rank == 0 && r.guided.GoesBeforeCore() {
		if err := r.polynomials(ctx); err != nil || r.done {
			return err
		}
	}
	spanned, err := spans.Recover(ctx)
	if spanned == nil || err != nil {
		return err
	}
	out, err := r.solved(ctx, r.src, conclude.Solution{CP: spanned.CP, Held: spanned.Held, Uniform: true, Sure: true})
	r.offer(out, "smooth")
	r.done = r.done || spanned.Limited && r.Tol == 0 && len(r.NonNeg) == 0
	return err
}

// polynomials gives a smooth function the rest of the budget.
func (r *autoRun) polynomials(ctx context.Context) error {
	out, err := r.guided.Recover(ctx, false)
	if r.offer(out, "polynomial"); out != nil && (!r.guided.Rough() || r.guided.EndedRough()) {
		r.done = true
	}
	return err
}

func (r *autoRun) spread(ctx context.Context) error {
	out, err := spread.Recover(ctx, r.src, r.o)
	r.offer(out, "spread")
	return err
}

// solved judges a model that was solved for, not fitted, once the signs of its
// columns are those that NonNeg asks for.
func (s *SampleSettings) solved(ctx context.Context, src *source.Source, found conclude.Solution) (_ *conclude.Outcome, err error) {
	if found.CP == nil || found.Held == nil || found.Held.Len() == 0 {
		return &conclude.Outcome{}, nil
	}
	// With no sweeps, the held cells give only the scale, and so stay held out.
	if found.CP, _, err = fit.Sweeps(ctx, found.Held, found.CP, 0, s.options()); err != nil {
		return nil, err
	}
	e := src.Entries()
	e.Modes = s.Modes
	return conclude.Solved(ctx, found, e, s.options())
}

func withStart(starts []*tensor.CP, cp *tensor.CP) []*tensor.CP {
	if cp == nil {
		return starts
	}
	return append([]*tensor.CP{cp}, starts...)
}

// better returns a, unless b is clearly better.
func better(a, b *conclude.Outcome) *conclude.Outcome {
	if b.Status() != tensor.Undetermined && (a.Status() == tensor.Undetermined || b.Evidence().Error < conclude.Clearly*a.Evidence().Error) ||
		a.CP == nil && b.CP != nil {
		return b
	}
	return a
}

// explain says why the sampling ended, unless a strategy has, and warns where
// the caller may have expected otherwise.
func explain(out *conclude.Outcome, src *source.Source, s *SampleSettings, all *tensor.Entries) {
	whole := float64(all.Len()) >= all.Shape.Size()
	if whole {
		out.Verdict = out.OnAllCells(out.CP, all)
	}
	switch {
	case out.Status() == tensor.Exact:
		out.Stopped = tensor.StopExact
	case out.Meets(s.Tol):
		out.Stopped = tensor.StopTol
	case float64(src.Samples()) >= src.Shape().Size():
		out.Stopped = tensor.StopExhausted
	case src.Samples() >= src.Used()+src.Left():
		out.Stopped = tensor.StopBudget
	case out.Stopped == "":
		out.Stopped = tensor.StopPlateau
	}
	switch {
	case all.Len() == 0:
		out.Note(notice.New("all-nan", "None of the %d cells tried could be had: every answer was nan.", src.Samples()))
	case !hasValue(all):
		out.Note(notice.New("all-zero", "The function was zero at every one of the %d cells tried.", all.Len()))
	case whole && out.Status() != tensor.Undetermined:
		out.Note(notice.New("all-read", "Every cell of the tensor was read, so sampling has saved nothing, and the error is that on the cells that were fitted."))
	case out.Stopped == tensor.StopRounding:
		out.Note(notice.New("values-rounded", "The values look rounded, so that no model can be exact. Sampling stopped at an error near their rounding; "+
			"have the oracle give all digits, or give a `Budget` to average the rounding out."))
	case out.Stopped == tensor.StopBudget && s.Budget == 0:
		out.Note(notice.New("budget-spent", "The default budget of %d cells is spent; give a larger `Budget` to go on.", src.Samples()))
	case out.Stopped == tensor.StopPlateau && out.CP != nil:
		out.Note(notice.New("plateau", "Sampling stopped at %d cells, since more no longer lowered the held-out error.", src.Samples()))
	}
	if s.Tol > 0 && !out.Meets(s.Tol) {
		out.Note(notice.New("tol-missed", "The error does not meet `Tol` %g.", s.Tol))
	}
}

func hasValue(e *tensor.Entries) bool {
	for _, v := range e.Values {
		if math.Abs(v) > 0 {
			return true
		}
	}
	return false
}
