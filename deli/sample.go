package deli

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tensordeli/tensordeli/internal/source"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// Sample recovers a tensor from as few of its cells as it can, which it asks of
// o. An exactly low-rank tensor takes little more than it has parameters; noisy
// or smooth data takes cells until s.Tol is met, the budget is spent or more no
// longer help. No cell is asked for twice.
//
// Once anything has been paid for, an error comes with a Result that holds the
// entries. With those as s.Known, the same call goes on where it stopped.
func Sample(ctx context.Context, shape tensor.Shape, o tensor.Oracle, s *SampleSettings) (*Result, error) {
	started := time.Now()
	if s == nil {
		s = &SampleSettings{}
	}
	if _, err := Estimate(shape, s); err != nil {
		return nil, err
	}
	method, budget := sampleAuto, s.budget(shape)
	if s.Paper != nil {
		method, budget = samplePaper, s.Budget
	}
	src, err := source.New(shape, o, budget, s.Known)
	if err != nil {
		return nil, err
	}
	if s.Progress != nil {
		src.Progress = func(round, done, total int) {
			s.Progress(Progress{fmt.Sprintf("sampling, round %d", round), done, total})
		}
	}
	out, err := s.reusing(ctx, src, method)

	all := src.All()
	all.Modes = s.Modes
	var result *Result
	if err == nil {
		result, err = finish(out, all, started)
	}
	if err != nil {
		result = &Result{Entries: all, Report: tensor.Report{Status: tensor.Undetermined, Shape: slices.Clone(shape), Warnings: []string{}}}
	}
	result.count(src.Samples(), src.Rounds())
	return result, err
}

func (s *SampleSettings) validate(shape tensor.Shape) error {
	if err := (&tensor.Entries{Shape: shape, Modes: s.Modes}).Validate(); err != nil {
		return err
	}
	if err := s.Fit.validate(shape); err != nil {
		return err
	}
	switch {
	case s.Budget < 0:
		return fmt.Errorf("--budget %d is negative; give a number of cells, or leave it out for the default", s.Budget)
	case !(s.Tol >= 0 && s.Tol < 1):
		return fmt.Errorf("--tol %v must be a relative error, at least 0 and below 1", s.Tol)
	}
	return nil
}

type sampler func(context.Context, *source.Source, *SampleSettings) (*verdict.Outcome, error)

// errSettled ends a run whose known cells have turned out to be enough.
var errSettled = errors.New("the known cells are enough")

// reusing runs a method, and makes use of the known cells that it does not ask
// for, which a run with other settings must have left. They never steer the
// method, so that it repeats its requests when it is resumed. They may make it
// needless, which is tried before anything is bought, and they join the last fit.
func (s *SampleSettings) reusing(ctx context.Context, src *source.Source, method sampler) (*verdict.Outcome, error) {
	if s.Paper != nil {
		return method(ctx, src, s)
	}
	var early *verdict.Outcome
	src.OnForeign = func(all *tensor.Entries) (err error) {
		if early, err = s.fitAll(ctx, all); err == nil && s.enough(early, all) {
			return errSettled
		}
		return err
	}
	samples := src.Samples()
	out, err := method(ctx, src, s)
	switch {
	case errors.Is(err, errSettled):
		out = early
	case err != nil:
		return nil, err
	case src.Samples() > src.Used() && !standsOn(out, src):
		if early == nil || src.Samples() > samples {
			if early, err = s.fitAll(ctx, src.All()); err != nil {
				return nil, err
			}
		}
		if out.Evidence.Status == tensor.Exact {
			out = early // the other cells have shown its verdict to be wrong
		} else {
			out = better(early, out)
		}
	}
	explain(out, src, s, src.All())
	return out, nil
}

// standsOn reports whether out is exact, also on the cells that its run did not read.
func standsOn(out *verdict.Outcome, src *source.Source) bool {
	return out.Evidence.Status == tensor.Exact && verdict.Error(out.CP, src.All(), 0) <= verdict.ExactError
}

// fitAll is Complete on entries that were paid for.
func (s *SampleSettings) fitAll(ctx context.Context, all *tensor.Entries) (*verdict.Outcome, error) {
	if !hasValue(all) {
		return &verdict.Outcome{Evidence: verdict.Judge(nil, nil)}, nil
	}
	out, err := completeAuto(ctx, all, &CompleteSettings{Fit: s.Fit})
	if err == nil {
		out.AllowForPattern(all)
	}
	return out, err
}

// enough reports whether a fit to known cells leaves no reason to buy more.
// At 12 cells a parameter, endless further ones would lower the error by 4%.
func (s *SampleSettings) enough(out *verdict.Outcome, all *tensor.Entries) bool {
	const fewestChecks = 100
	if out.CP == nil || out.Evidence.Cells < fewestChecks {
		return false
	}
	if unseen, _ := verdict.Unseen(all, verdict.Counts(all)); slices.ContainsFunc(unseen, func(u []int) bool { return len(u) > 0 }) &&
		!slices.ContainsFunc(s.Known.Values, math.IsNaN) {
		return false
	}
	return out.Evidence.Meets(s.Tol) ||
		s.Budget == 0 && s.Tol == 0 && out.Evidence.Status == tensor.Approximate && all.Len() >= 12*all.Shape.Parameters(out.CP.Rank())
}
