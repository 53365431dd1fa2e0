package fit

import (
	"cmp"
	"context"

	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/tensor"
)

// Sweeps runs count sweeps of plain masked ALS from start, as the paper does, and
// returns the model with the last ridge. A nil start is the SVD's, at the rank of o.
//
// A nil Ridge is the start's squared relative error on e, at most 1, and falls to three
// times that of any sweep. That is about the variance of the noise, so it vanishes on
// exact data. With no ridge, sweeps overfit the few cells of each index, and often end
// further from the tensor than they began.
func Sweeps(ctx context.Context, e *tensor.Entries, start *tensor.CP, count int, o Options) (cp *tensor.CP, ridge float64, err error) {
	if start != nil && count == 0 && len(o.NonNeg) == 0 {
		return start, *cmp.Or(o.Ridge, &ridge), nil
	}
	p := als.New(e, nil, o.Threads, o.NonNeg)
	f, ridge, err := sweeps(ctx, p, start, count, o)
	if err != nil {
		return nil, 0, err
	}
	return p.Export(f), ridge, nil
}

// Swept is Around for the model of Sweeps.
func Swept(ctx context.Context, e *tensor.Entries, keep func(int) bool, start *tensor.CP, count int, o Options) (l *Learner, ridge float64, err error) {
	p := als.New(e, keep, o.Threads, o.NonNeg)
	f, ridge, err := sweeps(ctx, p, start, count, o)
	if err == nil {
		l, err = around(p, f, o)
	}
	return l, ridge, err
}

// Around returns a Learner that has cp as its model of the entries that pass
// keep, however well that fits. It has only the posterior to give.
func Around(e *tensor.Entries, keep func(int) bool, cp *tensor.CP, o Options) (*Learner, error) {
	p := als.New(e, keep, o.Threads, nil)
	return around(p, p.Import(cp), o)
}

func around(p *als.Problem, f *als.Factors, o Options) (*Learner, error) {
	o.Loss, o.Unordered, o.Smooth = Squared, true, nil
	l, err := newLearner(p, o)
	if err != nil {
		return nil, err
	}
	l.best = l.modelOf(f)
	l.best.settled = true
	return l, nil
}

func sweeps(ctx context.Context, p *als.Problem, start *tensor.CP, count int, o Options) (f *als.Factors, ridge float64, err error) {
	const overNoise = 3.0
	if p.Len() == 0 {
		return nil, 0, errNoEntries
	}
	if start != nil {
		f = p.Import(start)
	} else if f, err = svdStart(ctx, p, o); err != nil {
		return nil, 0, err
	}
	ridge = *cmp.Or(o.Ridge, &ridge)
	if start == nil && count == 0 {
		if _, err := p.SolveMode(ctx, f.Modes, 0, als.Ridge(f, ridge)[0], nil); err != nil {
			return nil, 0, err
		}
	}
	for sweep := range count {
		o.progress("ALS", sweep, count)
		misfit := p.RoughMeanSquare(f)
		if o.Ridge == nil {
			most, factor := ridge, overNoise
			if sweep == 0 {
				most, factor = 1, 1
			}
			if ridge = factor * misfit; !(ridge < most) {
				ridge = most
			}
		}
		penalty := als.Ridge(f, ridge)
		for _, prior := range penalty {
			// Only the ridge settles a thin row, so it has to stand well above the rounding.
			prior.Coarse = costly(p, f.Rank) && min(misfit, ridge) > newtonMisfit
		}
		if err := p.Sweep(ctx, f, penalty); err != nil {
			return nil, 0, err
		}
	}
	o.progress("ALS", count, count)
	return f, ridge, nil
}

// svdStart returns the leading left singular vectors of each unfolding, with zeros in the gaps,
// but for the first mode, which is still to be solved for. A square is seen more often than a product of two entries, so the diagonal
// of its Gram matrix is lowered to match. Random columns fill up a side that is below the rank.
func svdStart(ctx context.Context, p *als.Problem, o Options) (*als.Factors, error) {
	e, values := p.Entries(), make([]float32, p.Len())
	for c, v := range e.Values {
		values[c] = float32(v)
	}
	f, _, err := eigenvectors(ctx, p, o.Rank, o.Threads, o.rng(), func(k int) func(dst, x []float64) {
		share := fibreShare(e)
		diagonal, density := make([]float64, e.Shape[k]), share*float64(e.Len())/e.Shape.Size()
		for c, v := range e.Values {
			diagonal[e.Cells.Index[c*len(e.Shape)+k]] += density * v * v
		}
		return unfold(e, k, share).gram(values, diagonal)
	})
	if err != nil {
		return nil, err
	}
	resize(f, 1)
	p.Constrain(f)
	return f, nil
}
