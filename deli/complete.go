package deli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/direct"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// Complete fits a model to data with gaps. It chooses the rank and the ridge
// on held-out entries, measures the error on others, and refits on all. Time
// and memory grow with the entries and the model, not with the cells.
func Complete(ctx context.Context, e *tensor.Entries, s *CompleteSettings) (*Result, error) {
	started := time.Now()
	if s == nil {
		s = &CompleteSettings{}
	}
	if err := cmp.Or(given.Check("context", ctx), s.validate(e)); err != nil {
		return nil, err
	}
	method := completeAuto
	switch {
	case !slices.ContainsFunc(e.Values, func(v float64) bool { return math.Abs(v) > 0 }):
		method = completeZeros
	case s.Paper != nil:
		method = withPattern(completePaper)
	case s.ALS != nil:
		method = withPattern(completeALS)
	}
	out, err := method(ctx, e, s)
	if err != nil {
		return nil, err
	}
	r, err := finish(out, e, started)
	if err != nil {
		return nil, err
	}
	r.Report.Warnings = append(r.Report.Warnings, s.advise(&r.Report, e)...)
	r.count(e.Len(), 0)
	return r, nil
}

func (s *CompleteSettings) validate(e *tensor.Entries) error {
	if err := e.Validate(); err != nil {
		return err
	}
	if err := s.Fit.validate(e.Shape); err != nil {
		return err
	}
	if err := checkMemory(e.Shape, max(s.Rank, 1), e.Len()); err != nil {
		return err
	}
	if s.Init != nil {
		if err := s.Init.Validate(); err != nil {
			return fmt.Errorf("--init: %w", err)
		}
	}
	switch {
	case !slices.ContainsFunc(e.Values, func(v float64) bool { return !math.IsNaN(v) }):
		return errors.New("the data has no known cell; give at least some values")
	case s.Init != nil && !slices.Equal(s.Init.Shape(), e.Shape):
		return fmt.Errorf("the model of --init has shape %v, but the data has shape %v; give a model of the same shape", s.Init.Shape(), e.Shape)
	case s.Paper != nil && (s.ALS != nil || s.Init != nil):
		return errors.New("--method paper makes its own start; drop --init and --method als")
	case s.ALS == nil:
		return nil
	case s.Init == nil && s.Rank == 0:
		return errors.New("--method als does not choose a rank; give --rank")
	case s.Init != nil && s.Rank != 0 && s.Rank != s.Init.Rank():
		return fmt.Errorf("--method als keeps the rank of --init, %d; drop --rank %d", s.Init.Rank(), s.Rank)
	case s.ALS.Sweeps != nil && *s.ALS.Sweeps < 0:
		return fmt.Errorf("--sweeps %d must not be negative", *s.ALS.Sweeps)
	}
	return nil
}

func (s *CompleteSettings) options() fit.Options {
	o := s.Fit.options()
	if s.Init != nil {
		o.Starts = []*tensor.CP{s.Init}
	}
	return o
}

// A completeMethod is one of Complete's methods.
type completeMethod func(context.Context, *tensor.Entries, *CompleteSettings) (*verdict.Outcome, error)

// withPattern has method's verdict allow for the pattern of the entries.
func withPattern(method completeMethod) completeMethod {
	return func(ctx context.Context, e *tensor.Entries, s *CompleteSettings) (*verdict.Outcome, error) {
		out, err := method(ctx, e, s)
		if err == nil {
			out.AllowForPattern(e)
		}
		return out, err
	}
}

func completeAuto(ctx context.Context, e *tensor.Entries, given *CompleteSettings) (*verdict.Outcome, error) {
	small, compaction := compact(e)
	s := *given
	s.Init = compaction.shrink(s.Init)
	s.boundRank(small)
	spare, warnings := spareEntries(small)
	out, err := completeDirect(ctx, small, spare, &s)
	if out == nil && err == nil {
		out, err = fit.Complete(ctx, small, spare, func(ctx context.Context, train *tensor.Entries) (*tensor.CP, error) {
			return direct.Start(ctx, train, s.Rank, s.MaxRank, s.Seed)
		}, s.options())
	}
	if err != nil {
		return nil, err
	}
	out.Method, out.Warnings = "auto", append(out.Warnings, warnings...)
	out.AllowForPattern(e) // It reads only the model's weights, and names e's indices.
	if spare == nil {
		if err := allowForUnsampled(ctx, out, small, s.options()); err != nil {
			return nil, err
		}
	} else if len(spare) > 0 && !(out.Evidence.Error < poorDesign) {
		out.Warnings = append(out.Warnings, "Unless the values are that noisy, this error means that the design has missed components. "+
			"The rank may be above the one planned for, or a component may be zero on the design's core; "+
			"plan or sample again, with a higher --rank or a larger --budget.")
	}
	out.CP, err = compaction.expand(out.CP)
	return out, err
}

// poorDesign is the error from which a design is taken to have missed something.
const poorDesign = 0.1

// boundRank lowers a given rank to the number of fibres along the longest mode,
// which no tensor's rank exceeds, and to about four parameters an entry. One that
// still has more parameters than entries cannot settle the gaps, so unless a
// ridge is given too it becomes the bound of a search.
func (s *CompleteSettings) boundRank(e *tensor.Entries) {
	fibres := math.Round(e.Shape.Size() / float64(slices.Max(e.Shape)))
	s.Rank = min(s.Rank, int(max(1, min(fibres, float64(4*e.Len()/e.Shape.Parameters(1))))))
	if s.Ridge == nil && float64(e.Len()) < e.Shape.Size() && e.Shape.Parameters(s.Rank) > e.Len() {
		s.Rank, s.MaxRank = 0, s.Rank
	}
}

func completeALS(ctx context.Context, e *tensor.Entries, s *CompleteSettings) (*verdict.Outcome, error) {
	sweeps := 10
	if s.ALS.Sweeps != nil {
		sweeps = *s.ALS.Sweeps
	}
	spare, warnings := spareEntries(e)
	out, err := fit.Baseline(ctx, e, spare, sweeps, s.options())
	if err != nil {
		return nil, err
	}
	out.Method, out.Warnings = "als", append(out.Warnings, warnings...)
	return out, nil
}

// spareEntries returns the entries that may be held out: the scattered ones of a
// plan or journal, and otherwise nil, for any.
func spareEntries(e *tensor.Entries) (spare []int, warnings []string) {
	spare, designed := direct.Spare(e)
	if designed && len(spare) == 0 {
		return []int{}, []string{"Every entry lies in the slices and fibres of a design, so none is left to check the model on; " +
			"measure a few dozen cells chosen at random."}
	}
	// A quarter stays with the rest, for the direct solve to choose its rank on.
	if len(spare) >= 100 {
		place := 0
		spare = slices.DeleteFunc(spare, func(int) bool { place++; return place%4 == 0 })
	}
	return spare, nil
}

func completeZeros(context.Context, *tensor.Entries, *CompleteSettings) (*verdict.Outcome, error) {
	return &verdict.Outcome{
		Evidence: verdict.Judge(nil, nil), Method: "auto",
		Warnings: []string{"Every known value is zero, so there is nothing to fit."},
	}, nil
}
