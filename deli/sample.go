package deli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/internal/blend"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/sampler"
	"github.com/tensordeli/tensordeli/internal/sampler/loop"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/tensor"
)

// Sample recovers a tensor from as few of its cells as it can, which it asks of
// o. An exactly low-rank tensor takes little more than it has parameters; noisy
// or smooth data takes cells where they lower the error most, until s.Tol is met, the
// budget is spent or more no longer help. No cell is asked for twice.
//
// Once anything has been paid for, an error comes with a Result that holds the
// entries. With those as s.Known, the same call goes on where it stopped. A
// panic in o or in a callback comes back as such an error. If ctx has ended the
// run, the Result also holds the best model so far, if there is one.
func Sample(ctx context.Context, shape tensor.Shape, o tensor.Oracle, s *SampleSettings) (*Result, error) {
	started := time.Now()
	s = cmp.Or(s, &SampleSettings{})
	if err := given.Check("context", ctx); err != nil {
		return nil, err
	}
	if _, err := Estimate(shape, s); err != nil {
		return nil, err
	}
	if err := s.checkSeriesOf(o, shape); err != nil {
		return nil, err
	}
	budget, each := s.Budget, s.cellsPerSolve(shape)
	if s.Paper == nil {
		own := *s
		own.Fit, s, budget = s.withIntervals(s.Modes), &own, s.budget(shape)*each
		own.Smooth = slices.Concat(s.Smooth, s.modesBetween())
	}
	src, err := source.New(shape, o, budget, s.Known)
	if err != nil {
		return nil, err
	}
	if s.Progress != nil {
		src.Progress = func(round, done, total int) {
			s.Progress(Progress{fmt.Sprintf("sampling, round %d", round), (done + each - 1) / each, (total + each - 1) / each})
		}
	}
	var out *blend.Outcome
	var fitted *tensor.Entries
	err = parallel.Catch(func() (err error) {
		if s.Paper != nil {
			out, err = samplePaper(ctx, src, s)
		} else if out, fitted, err = loop.Run(ctx, src, s.samplerOptions(shape)); err == nil {
			explain(out, src, s, fitted)
		}
		return err
	})

	all := src.All()
	all.Modes = s.Modes
	var result *Result
	interrupted := err != nil && ctx.Err() != nil && out != nil && out.CP != nil
	if interrupted {
		out.Stopped = ""
		out.Note(notice.New("interrupted", "Sampling was interrupted. This is the best model that had been made by then."))
	}
	if err == nil || interrupted {
		err = cmp.Or(err, parallel.Catch(func() (err error) {
			if result, err = finish(out, cmp.Or(fitted, all), &s.Fit, started); err == nil {
				err = result.onGrid(all)
			}
			return err
		}))
	}
	if result == nil {
		result = &Result{Entries: all, Report: tensor.Report{Status: tensor.Undetermined, Shape: slices.Clone(shape), Warnings: []string{}}}
	}
	result.Report.Samples, result.Report.Rounds = src.Samples(), src.Rounds()
	if s.Series != nil {
		result.Report.Solves = src.Solves(*s.Series)
	}
	src.Adopt() // so that Tried has all that was paid for
	s.noteRuns(result, src.Tried(), fitted)
	result.shareReport()
	return result, err
}

func (s *SampleSettings) samplerOptions(shape tensor.Shape) sampler.Options {
	o := sampler.Options{Options: s.options(), Tol: s.Tol, Modes: s.Modes, Data: s.Data, Goal: s.Goal.sign(), GoalOutput: s.GoalOutput, Thrifty: s.Budget == 0, Exact: s.searches(shape, s.budget(shape))}
	o.Series = s.Series
	return o
}

func (s *SampleSettings) validate(shape tensor.Shape) error {
	if err := (&tensor.Entries{Shape: shape, Modes: s.Modes}).Validate(); err != nil {
		return err
	}
	if err := cmp.Or(s.Fit.validate(shape), s.validateSeries(shape), s.validateData(shape), s.validateGoal(shape)); err != nil {
		return err
	}
	switch {
	case s.Paper != nil && s.learns():
		return errLearnsNothing
	case s.Budget < 0:
		return notice.Settingf("`Budget` %d is negative; give a number of cells, or leave it out for the default", s.Budget)
	case !(s.Tol >= 0 && s.Tol < 1):
		return notice.Settingf("`Tol` %v must be a relative error, at least 0 and below 1", s.Tol)
	}
	return nil
}
