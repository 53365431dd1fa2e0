package fit

import (
	"context"
	"math"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/tensor"
)

// Sweeps runs count sweeps of plain masked ALS from start, as the paper does, and
// returns the model with the last ridge. A nil Ridge is the start's squared
// relative error on e, at most 1, and falls to three times that of any sweep. That
// is about the variance of the noise, so it vanishes on exact data. With no ridge,
// sweeps overfit the few cells of each index, and often end further from the
// tensor than they began.
func Sweeps(ctx context.Context, e *tensor.Entries, start *tensor.CP, count int, o Options) (cp *tensor.CP, ridge float64, err error) {
	const overNoise = 3
	if o.Ridge != nil {
		ridge = *o.Ridge
	}
	if count == 0 && len(o.NonNeg) == 0 {
		return start, ridge, nil
	}
	p := als.New(e, nil, o.Threads, o.NonNeg)
	if p.Len() == 0 {
		return nil, 0, errNoEntries
	}
	f, noise := p.Import(start), 1.0
	if o.Ridge == nil && count > 0 {
		if miss := measure.Error(p.Export(f), e, o.Threads); miss < 1 {
			noise = miss * miss
		}
	}
	for sweep := range count {
		if o.progress("ALS", sweep, count); o.Ridge == nil {
			if sweep > 0 {
				noise = min(noise, overNoise*p.Loss(f)/float64(p.Len()))
			}
			ridge = noise
		}
		if err := p.Sweep(ctx, f, als.Ridge(f, ridge)); err != nil {
			return nil, 0, err
		}
	}
	o.progress("ALS", count, count)
	return p.Export(f), ridge, nil
}

func (o *Options) progress(stage string, done, total int) {
	if o.Progress != nil {
		o.Progress(stage, done, total)
	}
}

// SVDStart returns the leading left singular vectors of each unfolding, with
// zeros in the gaps. Random columns fill up a side that is below the rank.
func SVDStart(ctx context.Context, e *tensor.Entries, rank int, o Options) (*tensor.CP, error) {
	p := als.New(e, nil, o.Threads, o.NonNeg)
	if p.Len() == 0 {
		return nil, errNoEntries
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
