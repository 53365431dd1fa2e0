package deli

import (
	"fmt"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/tensor"
)

// maxModelSize bounds the numbers in a model's factors (8 GiB).
const maxModelSize = 1 << 30

func tooLarge(shape tensor.Shape, rank int) bool {
	rows := 0.0
	for _, side := range shape {
		rows += float64(side)
	}
	return rows*float64(rank) > maxModelSize
}

func (f *Fit) validate(shape tensor.Shape) error {
	for _, setting := range []struct {
		flag string
		rank int
	}{{"--rank", f.Rank}, {"--max-rank", f.MaxRank}} {
		if setting.rank < 0 || setting.rank > tensor.MaxRank {
			return fmt.Errorf("%s %d must lie between 1 and the limit of %d", setting.flag, setting.rank, tensor.MaxRank)
		}
	}
	switch {
	case f.MaxRank > 0 && f.Rank > f.MaxRank:
		return fmt.Errorf("--rank %d is above --max-rank %d; drop one of them", f.Rank, f.MaxRank)
	case tooLarge(shape, max(f.Rank, 1)):
		return fmt.Errorf("a model of shape %v and rank %d is over the limit of %d numbers; lower --rank", shape, max(f.Rank, 1), maxModelSize)
	case f.Ridge != nil && !(*f.Ridge >= 0 && *f.Ridge < math.Inf(1)):
		return fmt.Errorf("--ridge %v must be a finite number, 0 or more", *f.Ridge)
	case f.Threads < 0:
		return fmt.Errorf("--threads %d must not be negative; 0 uses every core", f.Threads)
	}
	for _, k := range f.NonNeg {
		if k < 0 || k >= len(shape) {
			return fmt.Errorf("--nonneg names mode %d, but the modes of shape %v run from 0 to %d", k, shape, len(shape)-1)
		}
	}
	return nil
}

func (f *Fit) options() fit.Options {
	o := fit.Options{
		Rank: f.Rank, MaxRank: f.MaxRank, Threads: f.Threads, Ridge: f.Ridge, Seed: f.Seed,
		NonNeg: slices.Compact(slices.Sorted(slices.Values(f.NonNeg))),
	}
	if f.Progress != nil {
		o.Progress = func(stage string, done, total int) { f.Progress(Progress{stage, done, total}) }
	}
	return o
}
