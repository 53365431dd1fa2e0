package deli

import (
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

// validateData checks the earlier runs against the grid.
func (s *SampleSettings) validateData(shape tensor.Shape) error {
	if s.Data == nil {
		return nil
	}
	if err := s.Data.Validate(); err != nil {
		return notice.Settingf("`Data`: %v", err)
	}
	if s.Paper != nil || len(s.Data.Shape) != len(shape) {
		return notice.Settingf("`Data` needs the default method, and the %d modes of shape %v; it has %d", len(shape), shape, len(s.Data.Shape))
	}
	for k, side := range shape {
		own, theirs := given.At(s.Modes, k), given.At(s.Data.Modes, k)
		same := s.Data.Shape[k] == side && (len(own.Labels) == 0 || len(theirs.Labels) == 0 || slices.Equal(own.Labels, theirs.Labels))
		switch numbers := theirs.Numbers(); {
		case same:
		case numbers == nil || own.Numbers() == nil || s.Series != nil && *s.Series == k || s.Ridge != nil:
			return notice.Settingf("`Data` has other labels in %s than the grid; only a smooth mode of numbers can take those", notice.Mode(s.Modes, k))
		case own.Interval == tensor.Logarithmic && slices.Min(numbers) <= 0:
			return notice.Settingf("`Data` has the number %v in %s, whose range is logarithmic; leave that run out", slices.Min(numbers), notice.Mode(s.Modes, k))
		}
	}
	return nil
}

// modesBetween lists those that are not yet smooth, and in which earlier runs lie between the grid's labels.
func (s *SampleSettings) modesBetween() (modes []int) {
	for k := 0; s.Data != nil && k < min(len(s.Modes), len(s.Data.Modes)); k++ {
		own := s.Modes[k].Numbers()
		if !slices.Contains(s.Smooth, k) && slices.ContainsFunc(s.Data.Modes[k].Numbers(), func(x float64) bool { return !slices.Contains(own, x) }) {
			modes = append(modes, k)
		}
	}
	return modes
}

// onGrid makes paid the result's entries, and takes its model to their labels. It may have been fitted on those of earlier runs too.
func (r *Result) onGrid(paid *tensor.Entries) error {
	r.Entries, r.Report.Shape = paid, slices.Clone(paid.Shape)
	if r.Model == nil || len(paid.Modes) == 0 || slices.EqualFunc(r.Model.Modes, paid.Modes, func(a, b tensor.Mode) bool { return slices.Equal(a.Labels, b.Labels) }) {
		return nil
	}
	surrogate, err := tensor.NewSurrogate(r.Model)
	if err == nil {
		r.Model, err = surrogate.On(paid.Modes)
	}
	return err
}
