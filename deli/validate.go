package deli

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/memory"
	"github.com/tensordeli/tensordeli/internal/blend"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

// maxModelSize bounds the numbers in a model's factors (8 GiB).
const maxModelSize = 1 << 30

// checkMemory refuses a fit to so many entries at this rank, and its model, if
// the process has no room for them. The fit works on the indices in use, of
// which a mode has at most one for each entry.
func checkMemory(shape tensor.Shape, rank, entries int) error {
	const (
		entryBytes = 60 // besides the entries themselves and the fit's copies of their indices
		copies     = 30 // of the factors: starts, steps, priors and work space
	)
	if err := blend.CheckModelMemory(shape, rank); err != nil {
		return err
	}
	need := blend.ModelBytes(shape, rank) + float64(entries)*float64(entryBytes+4*len(shape))
	for _, side := range shape {
		need += copies * 8 * float64(min(side, entries)) * float64(rank)
	}
	if err := memory.Check(need); err != nil {
		return fmt.Errorf("a fit of rank %d to %d entries: %w; use fewer entries or a lower `Rank`, or allow the process more memory", rank, entries, err)
	}
	return nil
}

func (f *Fit) validate(shape tensor.Shape) error {
	switch {
	case f.Rank < 0 || f.Rank > tensor.MaxRank:
		return notice.Settingf("`Rank` %d must lie between 1 and the limit of %d", f.Rank, tensor.MaxRank)
	case f.MaxRank < 0 || f.MaxRank > tensor.MaxRank:
		return notice.Settingf("`MaxRank` %d must lie between 1 and the limit of %d", f.MaxRank, tensor.MaxRank)
	case f.MaxRank > 0 && f.Rank > f.MaxRank:
		return notice.Settingf("`Rank` %d is above `MaxRank` %d; drop one of them", f.Rank, f.MaxRank)
	case blend.Rows(shape)*float64(max(f.Rank, 1)) > maxModelSize:
		return notice.Errorf(ErrMemory, "a model of shape %v and rank %d is over the limit of %d numbers in memory; lower `Rank`", shape, max(f.Rank, 1), maxModelSize)
	case f.Ridge != nil && !(*f.Ridge >= 0 && *f.Ridge < math.Inf(1)):
		return notice.Settingf("`Ridge` %v must be a finite number, 0 or more", *f.Ridge)
	case f.Ridge != nil && len(f.Smooth) > 0:
		return notice.Settingf("`Ridge` takes the place of the priors, so that no mode can be `Smooth`; drop one of them")
	case f.Outputs && (shape[len(shape)-1] > cmp.Or(f.Rank, f.MaxRank, tensor.MaxRank) || slices.Contains(f.Smooth, len(shape)-1) && len(f.Smooth) < len(shape)):
		return notice.Settingf("each of the %d `Outputs` needs a component of its own, and their mode is not `Smooth`; raise `Rank` or `MaxRank`, or name other modes", shape[len(shape)-1])
	case f.Loss < LossAuto || f.Loss > LossRobust:
		return notice.Settingf("`Loss` %d is none of the three losses", f.Loss)
	case f.Threads < 0:
		return notice.Settingf("`Threads` %d must not be negative; 0 uses every core", f.Threads)
	}
	return cmp.Or(checkModes("`NonNeg`", shape, f.NonNeg...), checkModes("`Smooth`", shape, f.Smooth...))
}

// checkModes refuses a setting that names a mode which the shape lacks.
func checkModes(setting string, shape tensor.Shape, modes ...int) error {
	for _, k := range modes {
		if k < 0 || k >= len(shape) {
			return notice.Settingf("%s names mode %d, but the modes of shape %v run from 0 to %d", setting, k, shape, len(shape)-1)
		}
	}
	return nil
}

// withIntervals returns f with the continuous parameters among its Smooth modes,
// unless a Ridge has taken the place of the priors.
func (f *Fit) withIntervals(modes []tensor.Mode) Fit {
	with := *f
	for k, mode := range modes {
		if mode.Interval != "" && f.Ridge == nil && !slices.Contains(f.Smooth, k) {
			with.Smooth = append(slices.Clip(with.Smooth), k)
		}
	}
	return with
}

// learns reports whether f has a setting that only the default fit takes.
func (f *Fit) learns() bool { return len(f.Smooth) > 0 || f.Loss == LossRobust || f.Outputs }

var errLearnsNothing = notice.Settingf("`Smooth`, `Loss` and `Outputs` apply only to the default method; drop them")

func (f *Fit) options() fit.Options {
	o := fit.Options{
		Rank: f.Rank, MaxRank: f.MaxRank, Threads: f.Threads, Ridge: f.Ridge, Seed: f.Seed,
		NonNeg: slices.Compact(slices.Sorted(slices.Values(f.NonNeg))),
		Smooth: f.Smooth, Unordered: f.Unordered, Loss: fit.Loss(f.Loss),
		LowRank: f.NoLocal || f.Rank > 0 || f.Ridge != nil || len(f.NonNeg) > 0, Outputs: f.Outputs,
	}
	if f.Progress != nil {
		o.Progress = func(stage string, done, total int) { f.Progress(Progress{stage, done, total}) }
	}
	return o
}
