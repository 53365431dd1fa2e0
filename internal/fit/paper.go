package fit

import (
	"context"

	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// PaperSweeps is Sweeps for the paper's method and its baseline. A nil Ridge is
// the model's squared relative error on e, at most 1, taken anew every ten
// sweeps. That is the variance of the noise as far as the model can tell, so it
// vanishes on exact data. With no ridge, sweeps overfit the few cells of each
// index, and often end further from the tensor than they began.
func PaperSweeps(ctx context.Context, e *tensor.Entries, start *tensor.CP, count int, o Options) (*Result, error) {
	const round = 10
	if o.Ridge != nil || count == 0 {
		cp, err := Sweeps(ctx, e, start, count, o)
		return &Result{CP: cp, Ridge: o.ridge()}, err
	}
	r := &Result{CP: start}
	for done := 0; done < count; done += round {
		r.Ridge = 1
		if miss := verdict.Error(r.CP, e, o.Threads); miss < 1 {
			r.Ridge = miss * miss
		}
		part := o
		part.Ridge, part.Progress = &r.Ridge, func(stage string, sweep, _ int) { o.progress(stage, done+sweep, count) }
		var err error
		if r.CP, err = Sweeps(ctx, e, r.CP, min(round, count-done), part); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// Baseline is the paper's: count sweeps of ALS from the SVD start, or from the
// caller's. The entries that give the verdict stay out of the fit.
func Baseline(ctx context.Context, e *tensor.Entries, spare []int, count int, o Options) (*verdict.Outcome, error) {
	roles := newSplitter(e, spare, o.Seed).roles(0)
	train := e.Select(func(i int) bool { return roles[i] != checking })
	var cp *tensor.CP
	var err error
	if len(o.Starts) > 0 {
		cp = o.Starts[0]
	} else if cp, err = SVDStart(ctx, train, o.Rank, o); err != nil {
		return nil, err
	}
	swept, err := PaperSweeps(ctx, train, cp, count, o)
	if err != nil {
		return nil, err
	}
	check := e.Select(func(i int) bool { return roles[i] == checking })
	return &verdict.Outcome{CP: swept.CP, Evidence: verdict.Measure(swept.CP, check), Ridge: swept.Ridge, NonNeg: o.NonNeg}, nil
}
