package fit

import (
	"context"

	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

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
	swept, err := Sweeps(ctx, train, cp, count, o)
	if err != nil {
		return nil, err
	}
	check := e.Select(func(i int) bool { return roles[i] == checking })
	return &verdict.Outcome{CP: swept.CP, Evidence: verdict.Measure(swept.CP, check), Ridge: swept.Ridge, NonNeg: o.NonNeg}, nil
}
