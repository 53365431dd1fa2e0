// Package smooth recovers a tensor whose unfoldings have low rank but whose
// factors are nearly or wholly dependent, as those of a smooth function are.
//
// A few whole fibres span each mode. Every fibre of that mode then follows from
// its values at a few pivot indices, and so the whole tensor follows from the
// small core at the pivots of all modes. The shared fit splits that core.
package smooth

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/direct/skeleton"
	"github.com/tensordeli/tensordeli/internal/sampler"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// Result is a model with its check.
type Result struct {
	CP       *tensor.CP
	Held     *tensor.Entries
	Evidence verdict.Evidence
	// Limited says that the error is that of the fit to the core, or of the
	// values themselves, so that more cells would not lower it.
	Limited bool
}

// The sizes of a check. The error of a smooth function gathers where it bends
// most, so measuring it takes more cells than showing that it is small enough.
const (
	firstChecks = 300
	checks      = 800
)

// usualAim is the error to aim for where no tolerance is given and no exact model
// is in sight. Each further digit takes more components, and they converge slowly.
const usualAim = 1e-6

// Spans are those of all modes, with what is needed to go on from them.
type Spans struct {
	src        *source.Source
	o          sampler.Options
	rng        *rand.Rand
	byMode     []*span
	aim, floor float64
}

// Span reads the fibres. It returns nil if the budget, which src must have, is too
// small or some fibre has a gap. noise is the relative noise of the values.
func Span(ctx context.Context, src *source.Source, o sampler.Options, noise float64) (_ *Spans, err error) {
	s := &Spans{src: src, o: o, rng: rand.New(rand.NewPCG(o.Seed, 0x736d6f6f7468)), aim: usualAim, floor: usualAim / 100}
	if o.Tol > 0 {
		s.aim, s.floor = o.Tol/4, o.Tol/100
	} else if len(skeleton.LongModes(src.Shape())) <= 2 {
		s.aim, s.floor = 1e-9, 1e-11 // the core of a matrix splits with no effort
	}
	s.floor = max(s.floor, 1e-13, 10*noise)
	if s.byMode, err = findSpans(ctx, src, s.floor, s.rng); s.byMode == nil || err != nil {
		return nil, unlessOverBudget(err)
	}
	return s, nil
}

func unlessOverBudget(err error) error {
	if errors.Is(err, source.ErrBudget) {
		return nil
	}
	return err
}

// Whole reports whether the spans leave nothing out, so that they allow an exact model.
func (s *Spans) Whole() bool { return s.remainder() <= 1e-13 }

func (s *Spans) remainder() (most float64) {
	for _, span := range s.byMode {
		most = max(most, span.remainder)
	}
	return most
}

// Recover returns a model, or nil if the budget is too small. The options' Ridge and
// NonNeg are not applied.
func (s *Spans) Recover(ctx context.Context) (*Result, error) {
	result, err := s.attempt(ctx)
	return result, unlessOverBudget(err)
}

func (s *Spans) attempt(ctx context.Context) (*Result, error) {
	core, err := readCore(ctx, s.src, s.byMode, s.rng)
	if err != nil {
		return nil, err
	}
	goal := 1e-12
	if !s.Whole() || s.o.Tol > 0 {
		goal = max(goal, s.aim, s.remainder())
	}
	cp, misfit, err := split(ctx, core, goal, s.o, s.rng)
	if cp == nil || err != nil {
		return nil, err
	}
	for k, span := range s.byMode {
		if cp.Factors[k], err = blas.Mul(span.interpolant, cp.Factors[k]); err != nil {
			return nil, err
		}
	}
	held, err := check(ctx, s.src, cp, s.o.Tol, s.rng)
	if err != nil {
		return nil, err
	}
	evidence := verdict.Measure(cp, held)
	return &Result{cp, held, evidence, evidence.Error <= min(1e-4, 100*max(misfit, s.aim, s.floor))}, nil
}

// check reads uniform cells, and more of them unless cp clearly passes.
func check(ctx context.Context, src *source.Source, cp *tensor.CP, tol float64, rng *rand.Rand) (*tensor.Entries, error) {
	held, err := src.Check(ctx, rng, max(firstChecks, slices.Max(src.Shape())))
	if err != nil || src.Exhausted() || verdict.Measure(cp, held).Meets(tol/2) {
		return held, err
	}
	more, err := src.Check(ctx, rng, checks-firstChecks)
	if err != nil || src.Exhausted() {
		return more, err
	}
	held.Cells.Index, held.Values = append(held.Cells.Index, more.Cells.Index...), append(held.Values, more.Values...)
	return held, nil
}
