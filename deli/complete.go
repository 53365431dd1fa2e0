package deli

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/blend"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/paper/sandwich"
	"github.com/tensordeli/tensordeli/tensor"
)

// Complete fits a model to data with gaps. It learns the rank, what each mode is
// like and the noise, tests that on held-out entries, and goes on to fit them all.
// Time and memory grow with the entries and the model, not with the cells.
//
// If ctx ends the fit, its error comes with a Result that holds the best model so far, if there is one.
func Complete(ctx context.Context, e *tensor.Entries, s *CompleteSettings) (*Result, error) {
	started := time.Now()
	s = cmp.Or(s, &CompleteSettings{})
	if err := cmp.Or(given.Check("context", ctx), s.validate(e)); err != nil {
		return nil, err
	}
	e, s, err := s.withAxes(e)
	if err != nil {
		return nil, err
	}
	out, stopped := s.complete(ctx, e)
	if stopped != nil && (ctx.Err() == nil || out == nil || out.CP == nil) {
		return nil, stopped
	}
	if out.Note(s.advise(out, e)...); stopped != nil {
		out.Note(notice.New("interrupted", "The fit was interrupted. This is the best model that had been made by then."))
	}
	result, err := finish(out, e, &s.Fit, started)
	if err != nil || result.Model == nil {
		return result, cmp.Or(stopped, err)
	}
	if len(s.Ahead) > 0 {
		result.Report.Ahead = make([]int, len(e.Shape))
		for k, steps := range s.Ahead {
			result.Report.Ahead[k] = steps
		}
	}
	m := result.Model
	m.Report, m.Domain, m.Bounds = result.Report, s.Domain, s.Bounds
	m.Limits = slices.SortedStableFunc(slices.Values(e.Limits), func(a, b tensor.Limit) int { return slices.Compare(a.Cell, b.Cell) })
	return result, stopped
}

func (s *CompleteSettings) complete(ctx context.Context, e *tensor.Entries) (out *blend.Outcome, err error) {
	method, o := "auto", s.options()
	switch {
	case !hasValue(e):
		out = &blend.Outcome{Notices: []tensor.Notice{notice.New("all-zero", "Every known value is zero, so there is nothing to fit.")}}
	case s.Paper != nil:
		return sandwich.Nonadaptive(ctx, e, s.Paper.settings(o))
	case s.ALS != nil:
		method = "als"
		out, err = blend.Baseline(ctx, e, *cmp.Or(s.ALS.Sweeps, new(defaultSweeps)), o)
	default:
		if s.Outputs {
			o.Series = new(len(e.Shape) - 1)
		}
		out, err = blend.Complete(ctx, e, o)
	}
	if out != nil {
		out.Method = method
	}
	return out, err
}

// plain reports whether one of the paper's methods takes the place of the default.
func (s *CompleteSettings) plain() bool { return s.Paper != nil || s.ALS != nil }

// defaultSweeps is the paper's number of ALS passes.
const defaultSweeps = 10

func (s *CompleteSettings) validate(e *tensor.Entries) error {
	if err := e.Validate(); err != nil {
		return err
	}
	if err := s.Fit.validate(e.Shape); err != nil {
		return err
	}
	if err := cmp.Or(checkMemory(e.Shape, max(s.Rank, 1), e.Len()), s.validateKnown(e)); err != nil {
		return err
	}
	if s.Init != nil {
		if err := s.Init.Validate(); err != nil {
			return notice.Settingf("`Init`: %v", err)
		}
	}
	switch {
	case !slices.ContainsFunc(e.Values, func(v float64) bool { return !math.IsNaN(v) }):
		return errors.New("the data has no known cell; give at least some values")
	case s.Init != nil && !slices.Equal(s.Init.Shape(), e.Shape):
		return notice.Settingf("the model of `Init` has shape %v, but the data has shape %v; give a model of the same shape", s.Init.Shape(), e.Shape)
	case s.Paper != nil && (s.ALS != nil || s.Init != nil):
		return notice.Settingf("`Paper` makes its own start; drop `Init` and `ALS`")
	case s.plain() && s.learns():
		return errLearnsNothing
	case s.ALS == nil:
		return nil
	case s.Init == nil && s.Rank == 0:
		return notice.Settingf("`ALS` does not choose a rank; give `Rank`")
	case s.Init != nil && s.Rank != 0 && s.Rank != s.Init.Rank():
		return notice.Settingf("`ALS` keeps the rank of `Init`, %d; drop `Rank` %d", s.Init.Rank(), s.Rank)
	case s.ALS.Sweeps != nil && *s.ALS.Sweeps < 0:
		return notice.Settingf("`Sweeps` %d must not be negative", *s.ALS.Sweeps)
	}
	return nil
}

func (s *CompleteSettings) options() fit.Options {
	o := s.Fit.options()
	if o.Domain, o.Sigma = s.Domain, s.Sigma; s.Init != nil {
		o.Starts = []*tensor.CP{s.Init}
	}
	return o
}

// advise returns the warnings that say why an outcome is not what was asked for,
// and what to try.
func (s *CompleteSettings) advise(out *blend.Outcome, e *tensor.Entries) (notices []tensor.Notice) {
	if out.CP != nil && out.CP.Rank() < s.Rank && s.Paper == nil {
		notices = append(notices, notice.New("rank-lower", "The model has rank %d, not the %d of `Rank`: the entries support no more components.", out.CP.Rank(), s.Rank))
	}
	known, negative := 0, 0
	for _, v := range e.Values {
		if !math.IsNaN(v) {
			known++
		}
		if v < 0 {
			negative++
		}
	}
	switch {
	case len(out.NonNeg) == len(e.Shape) && negative > known/10:
		notices = append(notices, notice.New("values-negative", "%d of the %d values are negative, which no model with `NonNeg` in every mode can be; "+
			"drop it, or leave one mode free.", negative, known))
	case out.Status() != tensor.Undetermined:
	case out.CP == nil && s.Ridge != nil && *s.Ridge > 0:
		notices = append(notices, notice.New("ridge-too-large", "No component outlasted `Ridge` %g; lower it, or leave it out.", *s.Ridge))
	case float64(known) >= e.Shape.Size():
		notices = append(notices, notice.New("no-gaps", "Every cell is known, so there is no gap to fill. "+
			"The status says only that its entries could not be shown to follow from one another."))
	}
	return append(notices, s.adviseDomain(e, out.Smooth)...)
}
