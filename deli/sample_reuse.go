package deli

import (
	"context"
	"errors"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/conclude"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

type strategy func(context.Context, *source.Source, *SampleSettings) (*conclude.Outcome, error)

// errSettled ends a run whose known cells have turned out to be enough.
var errSettled = errors.New("the known cells are enough")

// reusing runs a method, and makes use of the known cells that it does not ask
// for, which a run with other settings must have left. They never steer the
// method, so that it repeats its requests when it is resumed. They may make it
// needless, which is tried before anything is bought, and they join the last fit.
func (s *SampleSettings) reusing(ctx context.Context, src *source.Source, method strategy) (*conclude.Outcome, error) {
	if s.Paper != nil {
		return method(ctx, src, s)
	}
	var early *conclude.Outcome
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
		return out, err
	case src.Samples() > src.Used() && !standsOn(out, src):
		if early == nil || src.Samples() > samples {
			if early, err = s.fitAll(ctx, src.All()); err != nil {
				return nil, err
			}
		}
		if out.Status() == tensor.Exact {
			out = early // the other cells have shown its verdict to be wrong
		} else {
			out = better(early, out)
		}
	}
	explain(out, src, s, src.All())
	return out, nil
}

// standsOn reports whether out is exact, also on the cells that its run did not read.
func standsOn(out *conclude.Outcome, src *source.Source) bool {
	return out.Status() == tensor.Exact && measure.Error(out.CP, src.All(), 0) <= verdict.ExactError
}

// fitAll is Complete on entries that were paid for.
func (s *SampleSettings) fitAll(ctx context.Context, all *tensor.Entries) (*conclude.Outcome, error) {
	if !hasValue(all) {
		return &conclude.Outcome{}, nil
	}
	all.Modes = s.Modes
	return (&CompleteSettings{Fit: s.Fit}).complete(ctx, all)
}

// enough reports whether a fit to known cells leaves no reason to buy more.
func (s *SampleSettings) enough(out *conclude.Outcome, all *tensor.Entries) bool {
	const fewestChecks = 100
	if out.CP == nil || missesAnIndex(s.Known) {
		return false
	}
	parameters := all.Shape.Parameters(out.CP.Rank())
	if out.Status() == tensor.Exact {
		// Cells that were fitted count too: so many more than P agree only with the truth.
		return all.Len() >= parameters+2*fewestChecks && measure.Error(out.CP, all, s.Threads) <= verdict.ExactError
	}
	// At 12 cells a parameter, endless further ones would lower the error by 4%.
	plateau := s.Budget == 0 && s.Tol == 0 && out.Status() == tensor.Approximate && all.Len() >= 12*parameters
	return out.Evidence().Cells >= fewestChecks && (plateau || out.Meets(s.Tol))
}

// missesAnIndex reports whether some index has not even been tried.
func missesAnIndex(e *tensor.Entries) bool {
	for k, n := range e.Shape {
		tried := make([]bool, n)
		for c := range e.Len() {
			tried[e.Cells.At(c)[k]] = true
		}
		if slices.Contains(tried, false) {
			return true
		}
	}
	return false
}
