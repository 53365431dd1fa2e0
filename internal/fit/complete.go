package fit

import (
	"context"
	"runtime"
	"slices"

	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// A Starter proposes a model from the entries alone, or nil.
type Starter func(ctx context.Context, train *tensor.Entries) (*tensor.CP, error)

// Complete is Conclude with a split of its own. Only the entries listed in
// spare may be held out, unless that is nil.
func Complete(ctx context.Context, e *tensor.Entries, spare []int, starter Starter, o Options) (*verdict.Outcome, error) {
	split := newSplitter(e, spare, o.Seed)
	first, err := attemptFold(ctx, split, 0, starter, o)
	if err != nil {
		return nil, err
	}
	out, err := first.conclude(ctx)
	if err != nil || out.Evidence.Status == tensor.Exact {
		return out, err
	}
	// Few entries: every fold repeats the whole choice, so that none has seen
	// its own check cells, and the verdict pools them.
	predicted, measured := first.predicted, first.check.Values
	quiet := o
	quiet.Progress = nil
	for fold := 1; fold < split.folds(); fold++ {
		o.progress("cross-validating", fold, split.folds())
		t, err := attemptFold(ctx, split, fold, starter, quiet)
		if err != nil {
			return nil, err
		}
		predicted, measured = append(predicted, t.predicted...), append(measured, t.check.Values...)
	}
	if out.CP != nil {
		out.Evidence = verdict.Judge(predicted, measured)
	}
	return out, nil
}

func attemptFold(ctx context.Context, split *splitter, fold int, starter Starter, o Options) (*trial, error) {
	roles := split.roles(fold)
	if starter != nil {
		start, err := starter(ctx, split.e.Select(func(i int) bool { return roles[i] == training }))
		if err != nil {
			return nil, err
		}
		o.Starts = append(slices.Clip(o.Starts), start)
		collect(len(roles))
	}
	return attempt(ctx, split.e, roles, o)
}

// collect keeps the garbage of a problem with many entries from doubling its memory.
func collect(entries int) {
	if entries > 1<<21 {
		runtime.GC()
	}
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
	if cp, err = Sweeps(ctx, train, cp, count, o); err != nil {
		return nil, err
	}
	check := e.Select(func(i int) bool { return roles[i] == checking })
	return &verdict.Outcome{CP: cp, Evidence: verdict.Measure(cp, check), Ridge: o.ridge(), NonNeg: o.NonNeg}, nil
}
