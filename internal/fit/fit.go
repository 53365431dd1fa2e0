// Package fit is the one shared fit: it chooses the start, the rank and the
// ridge on held-out entries, and refines with package als.
package fit

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// Options say what to fit. The zero value chooses everything.
type Options struct {
	Rank, MaxRank, Threads int
	Ridge                  *float64
	NonNeg                 []int
	Seed                   uint64
	// Tol ends a search at the first model whose held-out error meets it.
	Tol float64
	// Starts are models to try beside the search's own.
	Starts   []*tensor.CP
	Progress func(stage string, done, total int)
}

// Result is a fitted model.
type Result struct {
	CP        *tensor.CP
	Ridge     float64
	Converged bool
}

var errNoEntries = errors.New("there is no known cell to fit")

func (o *Options) ridge() float64 {
	if o.Ridge == nil {
		return 0
	}
	return *o.Ridge
}

func (o *Options) rng() *rand.Rand { return rand.New(rand.NewPCG(o.Seed, 0x666974)) }

func (o *Options) progress(stage string, done, total int) {
	if o.Progress != nil {
		o.Progress(stage, done, total)
	}
}

func (o *Options) problem(e *tensor.Entries, keep func(int) bool) (*als.Problem, error) {
	p := als.New(e, keep, o.Threads, o.NonNeg)
	if p.Len() == 0 {
		return nil, errNoEntries
	}
	return p, nil
}

// Sweeps runs count sweeps of plain masked ALS from start. A nil Ridge is the
// start's squared relative error on e, at most 1, and falls to three times that
// of any sweep. That is about the variance of the noise, so it vanishes on exact
// data. With no ridge, sweeps overfit the few cells of each index, and often end
// further from the tensor than they began.
func Sweeps(ctx context.Context, e *tensor.Entries, start *tensor.CP, count int, o Options) (*Result, error) {
	r := &Result{CP: start, Ridge: o.ridge()}
	if count == 0 && len(o.NonNeg) == 0 {
		return r, nil
	}
	p, err := o.problem(e, nil)
	if err != nil {
		return nil, err
	}
	f, noise := p.Import(start), 1.0
	if o.Ridge == nil && count > 0 {
		if miss := verdict.Error(p.Export(f), e, o.Threads); miss < 1 {
			noise = miss * miss
		}
	}
	for sweep := range count {
		o.progress("ALS", sweep, count)
		if o.Ridge == nil {
			r.Ridge = noise
		}
		loss, err := p.Sweep(ctx, f, r.Ridge)
		if err != nil {
			return nil, err
		}
		noise = min(noise, firstStrength*loss/float64(p.Len()))
	}
	o.progress("ALS", count, count)
	r.CP = p.Export(f)
	return r, nil
}

// Polish runs ALS and then Gauss–Newton from start until they converge. A nil
// Ridge is 0.
func Polish(ctx context.Context, e *tensor.Entries, start *tensor.CP, o Options) (*Result, error) {
	p, err := o.problem(e, nil)
	if err != nil {
		return nil, err
	}
	f := p.Import(start)
	converged, err := descend(ctx, p, f, thorough, fixedRidge(o.ridge()))
	if err != nil {
		return nil, err
	}
	return &Result{CP: p.Export(f), Ridge: o.ridge(), Converged: converged}, nil
}

// SVDStart returns the leading left singular vectors of each unfolding, with
// zeros in the gaps. Random columns fill up a side that is below the rank.
func SVDStart(ctx context.Context, e *tensor.Entries, rank int, o Options) (*tensor.CP, error) {
	p, err := o.problem(e, nil)
	if err != nil {
		return nil, err
	}
	f, rng := als.NewFactors(p.Shape, rank), o.rng()
	for k, factor := range f.Modes {
		u := unfold(p.Entries(), k, math.MaxInt, true)
		if err := u.leading(ctx, factor, u.values, rng); err != nil {
			return nil, err
		}
	}
	resize(f, 1)
	return p.Export(f), nil
}
