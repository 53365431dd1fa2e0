package fit

import (
	"context"
	"fmt"
	"math"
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
	if err != nil || out.CP == nil {
		return out, err
	}
	if out.Evidence, err = crossValidate(ctx, split, first, starter, o); err != nil || spare != nil {
		return out, err
	}
	return out, checkMissingUnits(ctx, out, split, starter, o)
}

// crossValidate pools the check cells of split's folds; first is fold 0. Every
// fold repeats the whole choice, so that none has seen its own check cells.
func crossValidate(ctx context.Context, split *splitter, first *trial, starter Starter, o Options) (verdict.Evidence, error) {
	predicted, measured := first.predicted, first.check.Values
	if evidence := verdict.Judge(predicted, measured); evidence.Status == tensor.Exact {
		return evidence, nil
	}
	quiet := o
	quiet.Progress = nil
	for fold := 1; fold < split.folds(); fold++ {
		o.progress("cross-validating", fold, split.folds())
		t, err := attemptFold(ctx, split, fold, starter, quiet)
		if err != nil {
			return verdict.Evidence{}, err
		}
		predicted, measured = append(predicted, t.predicted...), append(measured, t.check.Values...)
	}
	return verdict.Judge(predicted, measured), nil
}

// checkMissingUnits measures the error in whole fibres or slices apart, where
// the gaps in such units were too few to decide the first split, yet are a
// fifth of all or would be called exact.
func checkMissingUnits(ctx context.Context, out *verdict.Outcome, done *splitter, starter Starter, o Options) error {
	least := 0.2
	if out.Evidence.Status == tensor.Exact {
		least = 0
	}
	units := findGapUnits(done.e, least)
	if units.varying == 0 || units.varying == done.varying || out.Evidence.Status == tensor.Undetermined {
		return nil
	}
	collect(done.e.Len())
	split := unitSplitter(done.e, units, o.Seed)
	first, err := attemptFold(ctx, split, 0, starter, o)
	if err != nil {
		return err
	}
	whole, err := crossValidate(ctx, split, first, starter, o)
	if err != nil || !(whole.Error > max(out.Evidence.Error, verdict.ExactError)) {
		return err
	}
	if whole.Error > 2*out.Evidence.Error {
		out.Warnings = append(out.Warnings, fmt.Sprintf("%.2g%% of the gaps lie in fibres or slices that are wholly missing. "+
			"The error there is about %.2g, against %.2g elsewhere; the error reported covers both.", 100*units.share, whole.Error, out.Evidence.Error))
	}
	both := math.Hypot(math.Sqrt(1-units.share)*out.Evidence.Error, math.Sqrt(units.share)*whole.Error)
	out.Evidence = verdict.Evidence{Status: tensor.Approximate, Error: both, Cells: out.Evidence.Cells + whole.Cells}
	if both >= 1 {
		out.Evidence.Status = tensor.Undetermined
	}
	return nil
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
