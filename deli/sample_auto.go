package deli

import (
	"context"
	"math"

	"github.com/tensordeli/tensordeli/internal/conclude"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/sampler/cross"
	"github.com/tensordeli/tensordeli/internal/sampler/smooth"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/internal/sampler/spread"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// sampleAuto tries the strategies from the cheapest up. Each that falls short
// leaves its cells, and its model as a start, to the next.
func sampleAuto(ctx context.Context, src *source.Source, s *SampleSettings) (*conclude.Outcome, error) {
	o, thrifty := s.options(), s.Budget == 0
	found, err := cross.Recover(ctx, src, cross.Options{Options: o, Tol: s.Tol, Thrifty: thrifty})
	if err != nil {
		return nil, err
	}
	best, err := s.solved(ctx, "cross", src, conclude.Solution{CP: found.CP, Held: found.Held, Wrong: found.Wrong, Uniform: true, Sure: found.Thin == 0})
	if err != nil || best.Meets(s.Tol) || found.Finding == cross.Empty {
		return best, err
	}
	if best.Meets(found.Tol) {
		best.Stopped = tensor.StopRounding
		return best, nil
	}
	o.Starts = withStart(nil, found.CP)

	if found.Finding == cross.Smooth {
		spanned, err := smooth.Recover(ctx, src, smooth.Options{Options: o, Tol: s.Tol}, found.Noise)
		if err != nil {
			return nil, err
		}
		if spanned != nil {
			out, err := s.solved(ctx, "smooth", src, conclude.Solution{CP: spanned.CP, Held: spanned.Held, Uniform: true, Sure: true})
			if err != nil || out.Meets(s.Tol) || spanned.Limited && s.Tol == 0 && len(o.NonNeg) == 0 {
				return out, err
			}
			best, o.Starts = better(best, out), withStart(o.Starts, spanned.CP)
		}
	}

	before := src.Entries().Len()
	out, err := spread.Recover(ctx, src, spread.Options{Options: o, Tol: s.Tol, Thrifty: thrifty, Modes: s.Modes})
	if err != nil {
		return nil, err
	}
	out.Method, best.Stopped = "spread", out.Stopped
	best.Verdict = best.Rechecked(verdict.Measure(best.CP, src.Entries().Select(func(c int) bool { return c >= before })))
	return better(out, best), nil
}

// solved judges a model that was solved for, not fitted, once the signs of its
// columns are those that NonNeg asks for.
func (s *SampleSettings) solved(ctx context.Context, method string, src *source.Source, found conclude.Solution) (_ *conclude.Outcome, err error) {
	if found.CP == nil || found.Held == nil || found.Held.Len() == 0 {
		return &conclude.Outcome{Method: method}, nil
	}
	// With no sweeps, the held cells give only the scale, and so stay held out.
	if found.CP, _, err = fit.Sweeps(ctx, found.Held, found.CP, 0, s.options()); err != nil {
		return nil, err
	}
	e := src.Entries()
	e.Modes = s.Modes
	out, err := conclude.Solved(ctx, found, e, s.options())
	if err == nil {
		out.Method = method
	}
	return out, err
}

func withStart(starts []*tensor.CP, cp *tensor.CP) []*tensor.CP {
	if cp == nil {
		return starts
	}
	return append([]*tensor.CP{cp}, starts...)
}

// better returns a, unless b is clearly better: its error is measured on other
// cells, so a small lead may be luck.
func better(a, b *conclude.Outcome) *conclude.Outcome {
	if b.Status() != tensor.Undetermined && (a.Status() == tensor.Undetermined || b.Evidence().Error < a.Evidence().Error/2) ||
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
