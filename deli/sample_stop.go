package deli

import (
	"fmt"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/blend"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/tensor"
)

// explain says why the sampling ended, unless the loop has, and warns where
// the caller may have expected otherwise.
func explain(out *blend.Outcome, src *source.Source, s *SampleSettings, all *tensor.Entries) {
	whole, exhausted := float64(src.Entries().Len()) >= all.Shape.Size(), float64(src.Samples()) >= src.Shape().Size()
	// A local term meets its own entries, so its error there says nothing.
	if whole && out.Local == nil {
		predicted, _ := out.Predict(all.Cells) // They are the cells that it was fitted to.
		out.Verdict = out.OnAllCells(predicted, all.Values)
	}
	switch {
	case s.Goal != GoalNone && out.Stopped != "":
		return
	case s.Goal != GoalNone:
		if out.Stopped = tensor.StopBudget; exhausted {
			out.Stopped = tensor.StopExhausted
		}
		return
	case out.Status() == tensor.Exact:
		out.Stopped = tensor.StopExact
	case out.Meets(s.Tol):
		out.Stopped = tensor.StopTol
	case exhausted:
		out.Stopped = tensor.StopExhausted
	case src.Samples() >= src.Used()+src.Left():
		out.Stopped = tensor.StopBudget
	case out.Stopped == "":
		out.Stopped = tensor.StopPlateau
	}
	spent := fmt.Sprintf("%d cells", src.Samples())
	if s.Series != nil {
		spent = fmt.Sprintf("%d solves", src.Solves(*s.Series))
	}
	switch {
	case all.Len() == 0:
		out.Note(notice.New("all-nan", "None of the %d cells tried could be had: every answer was nan.", src.Samples()))
	case !hasValue(all):
		out.Note(notice.New("all-zero", "The function was zero at every one of the %d cells tried.", all.Len()))
	case whole && out.Local == nil && out.Status() != tensor.Undetermined:
		out.Note(notice.New("all-read", "Every cell of the tensor was read, so sampling has saved nothing, and the error is that on the cells that were fitted."))
	case out.Stopped == tensor.StopRounding:
		out.Note(notice.New("values-rounded", "The values look rounded, so that no model can be exact. Sampling stopped at an error near their rounding; "+
			"have the oracle give all digits, or give a `Budget` to average the rounding out."))
	case out.Stopped == tensor.StopBudget && s.Budget == 0:
		out.Note(notice.New("budget-spent", "The default budget of %s is spent; give a larger `Budget` to go on.", spent))
	case out.Stopped == tensor.StopPlateau && out.CP != nil:
		out.Note(notice.New("plateau", "Sampling stopped at %s, since more no longer lowered the held-out error.", spent))
	}
	if s.Tol > 0 && !out.Meets(s.Tol) {
		out.Note(notice.New("tol-missed", "The error does not meet `Tol` %g.", s.Tol))
	}
}

func hasValue(e *tensor.Entries) bool {
	return slices.ContainsFunc(e.Values, func(v float64) bool { return math.Abs(v) > 0 })
}
