package sandwich

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/paper/completer"
	"github.com/tensordeli/tensordeli/tensor"
)

// Limits on a design.
const (
	maxAnchors    = 10_000
	maxSliceCells = 1 << 28 // in all completed slices together, which are held dense
	maxCells      = 1 << 28
)

const (
	defaultSlices = 2
	defaultDelta  = 8
)

// withDefaults leaves Slices and Gamma, whose defaults depend on the shape.
func (s Settings) withDefaults() Settings {
	s.Delta = cmp.Or(s.Delta, defaultDelta)
	s.Anchors = cmp.Or(s.Anchors, 1)
	if s.Completer == nil {
		s.Completer = completer.BalcanZhang{}
	}
	return s
}

// AnchorsNeeded is as documented on deli.AnchorsNeeded.
func AnchorsNeeded(order, rank int, zeros, failure float64) (int, error) {
	switch {
	case order < 3 || rank < 1:
		return 0, fmt.Errorf("order %d and rank %d: the paper's method needs an order of at least 3 and a rank of at least 1", order, rank)
	case !(zeros >= 0 && zeros < 1):
		return 0, fmt.Errorf("the share of zeros is %v; it must be at least 0 and below 1", zeros)
	case !(failure > 0 && failure < 1):
		return 0, fmt.Errorf("the probability of failure is %v; it must lie between 0 and 1", failure)
	}
	seen := math.Pow(1-zeros, float64(order-3)) // the chance that one anchor shows a given component
	m := math.Ceil(math.Log(float64(order-2)*float64(rank)/failure) / -math.Log1p(-seen))
	if m > math.MaxInt32 {
		return 0, fmt.Errorf("order %d with a share %v of zeros needs %.3g anchors, over the limit of %d", order, zeros, m, math.MaxInt32)
	}
	return max(1, int(m)), nil
}

// sliceCount returns s.
func (s Settings) sliceCount() int { return cmp.Or(len(s.SliceAt), s.Slices, defaultSlices) }

func (s Settings) validate(shape tensor.Shape) error {
	if err := shape.Validate(); err != nil {
		return err
	}
	switch {
	case len(shape) < 3 || shape[longestFirst(shape)[2]] < 2:
		return notice.Settingf("the paper's method needs three modes with a side above 1, but the shape is %v; use the default method", shape)
	case s.Rank < 1:
		return notice.Settingf("the paper's method needs a given rank; pass `Rank`")
	case s.Rank > tensor.MaxRank:
		return notice.Settingf("`Rank` %d is over the limit of %d", s.Rank, tensor.MaxRank)
	case s.Slices < 0:
		return notice.Settingf("`Slices` is %d; it must be positive", s.Slices)
	case s.Slices > 0 && len(s.SliceAt) > 0 && s.Slices != len(s.SliceAt):
		return notice.Settingf("`Slices` is %d, but `SliceAt` names %d; pass only one of them", s.Slices, len(s.SliceAt))
	case !(s.Gamma >= 0 && s.Gamma <= 1):
		return notice.Settingf("`Gamma` is %v; it is a share of a slice's cells, above 0 and at most 1", s.Gamma)
	case !(s.Delta >= 1) || math.IsInf(s.Delta, 0):
		return notice.Settingf("`Delta` is %v; it must be finite and at least 1, since each index needs as many cells as the rank", s.Delta)
	case s.Anchors < 1:
		return notice.Settingf("`Anchors` is %d; it must be at least 1", s.Anchors)
	case s.Anchors > maxAnchors:
		return notice.Settingf("`Anchors` %d is over the limit of %d", s.Anchors, maxAnchors)
	case s.Sweeps < 0:
		return notice.Settingf("`Sweeps` is %d; it must be at least 0", s.Sweeps)
	case s.Sweeps == 0 && len(s.NonNeg) > 0:
		return notice.Settingf("`NonNeg` acts in the ALS sweeps, but `Sweeps` is 0; raise `Sweeps`")
	}
	return cmp.Or(s.validateSides(shape), s.validateSliceAt(shape))
}

func (s Settings) validateSides(shape tensor.Shape) error {
	if second := shape[longestFirst(shape)[1]]; s.Rank > second {
		return notice.Settingf("`Rank` %d is too high for the paper's slices, which need two sides of at least the rank: shape %v allows %d; lower `Rank` or use the default method",
			s.Rank, shape, second)
	}
	if len(s.SliceAt) > 0 && s.Rank > min(shape[0], shape[1]) {
		return notice.Settingf("`Rank` %d is too high for the %d×%d slices that `SliceAt` names; lower `Rank`, or leave out `SliceAt` to slice across longer modes",
			s.Rank, shape[0], shape[1])
	}
	return nil
}

func (s Settings) validateSliceAt(shape tensor.Shape) error {
	for at, i := range s.SliceAt {
		if i < 0 || i >= shape[2] {
			return notice.Settingf("`SliceAt` %d is out of range for mode 2, which runs from 0 to %d", i, shape[2]-1)
		}
		if slices.Contains(s.SliceAt[:at], i) {
			return notice.Settingf("`SliceAt` names %d twice; name each slice once", i)
		}
	}
	return nil
}

// longestFirst returns the modes by falling side.
func longestFirst(shape tensor.Shape) []int {
	modes := make([]int, len(shape))
	for k := range modes {
		modes[k] = k
	}
	slices.SortStableFunc(modes, func(a, b int) int { return shape[b] - shape[a] })
	return modes
}
