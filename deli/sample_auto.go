package deli

import (
	"context"
	"fmt"
	"math"

	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/sampler/cross"
	"github.com/tensordeli/tensordeli/internal/sampler/smooth"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/internal/sampler/spread"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// sampleAuto tries the strategies from the cheapest up. Each that falls short
// leaves its cells, and its model as a start, to the next.
func sampleAuto(ctx context.Context, src *source.Source, s *SampleSettings) (*verdict.Outcome, error) {
	o, thrifty := s.options(), s.Budget == 0
	o.Tol = s.Tol

	found, err := cross.Recover(ctx, src, cross.Options{Options: o, Thrifty: thrifty})
	if err != nil {
		return nil, err
	}
	best, err := solved(ctx, "cross", found.CP, found.Held, o)
	if err != nil || best.Evidence.Meets(o.Tol) || found.Finding == cross.Empty {
		return warnOfThin(best, found.Thin), err
	}
	if best.Evidence.Meets(found.Tol) {
		best.Stopped = tensor.StopRounding
		return warnOfThin(best, found.Thin), nil
	}
	o.Starts = withStart(nil, found.CP)

	if found.Finding == cross.Smooth {
		spanned, err := smooth.Recover(ctx, src, o, found.Noise)
		if err != nil {
			return nil, err
		}
		if spanned != nil {
			out, err := solved(ctx, "smooth", spanned.CP, spanned.Held, o)
			if err != nil || out.Evidence.Meets(o.Tol) || spanned.Limited && o.Tol == 0 && len(o.NonNeg) == 0 {
				return out, err
			}
			best, o.Starts = better(best, out), withStart(o.Starts, spanned.CP)
		}
	}

	out, err := spread.Recover(ctx, src, spread.Options{Options: o, Thrifty: thrifty})
	if err != nil {
		return nil, err
	}
	out.Method, best.Stopped = "spread", out.Stopped
	out.AllowForPattern(src.Entries())
	return better(out, best), nil
}

// solved judges a model that was solved for, not fitted, once the signs of its
// columns are those that o.NonNeg asks for. cp and held may be nil.
func solved(ctx context.Context, method string, cp *tensor.CP, held *tensor.Entries, o fit.Options) (*verdict.Outcome, error) {
	if cp == nil || held == nil || held.Len() == 0 {
		return &verdict.Outcome{Evidence: verdict.Judge(nil, nil), Method: method}, nil
	}
	// With no sweeps, held gives only the scale, and so stays held out.
	signed, err := fit.Sweeps(ctx, held, cp, 0, o)
	if err != nil {
		return nil, err
	}
	return &verdict.Outcome{CP: signed.CP, Evidence: verdict.Measure(signed.CP, held), Method: method, NonNeg: o.NonNeg}, nil
}

func withStart(starts []*tensor.CP, cp *tensor.CP) []*tensor.CP {
	if cp == nil {
		return starts
	}
	return append([]*tensor.CP{cp}, starts...)
}

// better returns a, unless b is clearly better: its error is measured on other
// cells, so a small lead may be luck.
func better(a, b *verdict.Outcome) *verdict.Outcome {
	if b.Evidence.Status != tensor.Undetermined && (a.Evidence.Status == tensor.Undetermined || b.Evidence.Error < a.Evidence.Error/2) ||
		a.CP == nil && b.CP != nil {
		return b
	}
	return a
}

func warnOfThin(out *verdict.Outcome, rows int) *verdict.Outcome {
	if out != nil && rows > 0 {
		out.Warnings = append(out.Warnings, fmt.Sprintf(
			"At %d indices too few cells could be had to settle the model; it may be wrong there, and the check is unlikely to have met them.", rows))
	}
	return out
}

// explain says why the sampling ended, unless a strategy has, and warns where
// the caller may have expected otherwise.
func explain(out *verdict.Outcome, src *source.Source, s *SampleSettings, all *tensor.Entries) {
	// With every value at hand, the error needs no estimate. Whether the model
	// has found more than noise is still for the held-out cells to say.
	whole := float64(all.Len()) >= all.Shape.Size()
	if whole && out.Evidence.Status == tensor.Approximate {
		out.Evidence = verdict.Measure(out.CP, all)
	}
	switch {
	case out.Evidence.Status == tensor.Exact:
		out.Stopped = tensor.StopExact
	case out.Evidence.Meets(s.Tol):
		out.Stopped = tensor.StopTol
	case float64(src.Samples()) >= src.Shape().Size():
		out.Stopped = tensor.StopExhausted
	case src.Samples() >= src.Used()+src.Left():
		out.Stopped = tensor.StopBudget
	case out.Stopped == "":
		out.Stopped = tensor.StopPlateau
	}
	warn := func(format string, args ...any) { out.Warnings = append(out.Warnings, fmt.Sprintf(format, args...)) }
	switch {
	case all.Len() == 0:
		warn("None of the %d cells tried could be had: every answer was nan.", src.Samples())
	case !hasValue(all):
		warn("The function was zero at every one of the %d cells tried.", all.Len())
	case whole && out.Evidence.Status != tensor.Undetermined:
		warn("Every cell of the tensor was read, so sampling has saved nothing, and the error is that on the cells that were fitted.")
	case out.Stopped == tensor.StopRounding:
		warn("The values look rounded, so that no model can be exact. Sampling stopped at an error near their rounding; " +
			"have the oracle give all digits, or give a --budget to average the rounding out.")
	case out.Stopped == tensor.StopBudget && s.Budget == 0:
		warn("The default budget of %d cells is spent; give a larger --budget to go on.", src.Samples())
	case out.Stopped == tensor.StopPlateau && out.CP != nil:
		warn("Sampling stopped at %d cells, since more no longer lowered the held-out error.", src.Samples())
	}
	if s.Tol > 0 && !out.Evidence.Meets(s.Tol) {
		warn("The held-out error does not meet --tol %g.", s.Tol)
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
