// Package exact looks for a tensor of exactly low rank, at about as many cells as it has parameters: by the
// cross, and by fibres and a core where the cross shows those to be worth trying.
package exact

import (
	"context"

	"github.com/tensordeli/tensordeli/internal/blend"
	"github.com/tensordeli/tensordeli/internal/direct/skeleton"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/sampler"
	"github.com/tensordeli/tensordeli/internal/sampler/cross"
	"github.com/tensordeli/tensordeli/internal/sampler/smooth"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/tensor"
)

// A Result is the outcome of a search.
type Result struct {
	*blend.Outcome
	// Done says that more cells would add nothing. Otherwise Start, which may be nil, is one for a fit.
	Done  bool
	Start *tensor.CP
}

// Search reads src until it has an exact model, or one that meets o.Tol, or has shown that there is none to be had this way.
func Search(ctx context.Context, src *source.Source, o sampler.Options) (r Result, err error) {
	found, err := cross.Recover(ctx, src, o)
	if err != nil {
		return r, err
	}
	if r.Outcome, err = solved(ctx, src, blend.Solution{CP: found.CP, Held: found.Held, Wrong: found.Wrong, Sure: found.Thin == 0}, o); err != nil {
		return r, err
	}
	if r.Method, r.Start = "cross", found.CP; !r.Meets(o.Tol) && r.Meets(found.Tol) {
		r.Stopped = tensor.StopRounding
	}
	if r.Done = r.Meets(max(o.Tol, found.Tol)) || found.Finding == cross.Empty; r.Done || found.Finding != cross.Smooth {
		return r, nil
	}
	// An inexact core of high order takes long to split, and far more cells than polynomials do.
	const highestOrder = 3
	spans, err := smooth.Span(ctx, src, o, found.Noise)
	if spans == nil || err != nil || !spans.Whole() && o.Rank == 0 && len(skeleton.LongModes(src.Shape())) > highestOrder {
		return r, err
	}
	spanned, err := spans.Recover(ctx)
	if spanned == nil || err != nil {
		return r, err
	}
	out, err := solved(ctx, src, blend.Solution{CP: spanned.CP, Held: spanned.Held, Sure: true}, o)
	if err != nil {
		return r, err
	}
	out.Method = "smooth"
	r.Outcome, r.Start = blend.Better(out, r.Outcome), spanned.CP
	r.Done = r.Meets(o.Tol) || spanned.Limited && o.Tol == 0 && len(o.NonNeg) == 0
	return r, nil
}

// solved judges a model that was solved for, not fitted, once the signs of its
// columns are those that NonNeg asks for.
func solved(ctx context.Context, src *source.Source, found blend.Solution, o sampler.Options) (_ *blend.Outcome, err error) {
	if found.CP == nil || found.Held == nil || found.Held.Len() == 0 {
		return &blend.Outcome{}, nil
	}
	// With no sweeps, the held cells give only the scale, and so stay held out.
	if found.CP, _, err = fit.Sweeps(ctx, found.Held, found.CP, 0, o.Options); err != nil {
		return nil, err
	}
	e := src.Entries()
	e.Modes = o.Modes
	return blend.Solved(ctx, found, e, o.Options)
}
