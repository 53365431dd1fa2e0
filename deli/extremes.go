package deli

import (
	"math"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

// extremes returns the least and the greatest of the entries that pass keep, or nil.
func extremes(e *tensor.Entries, keep func(c int) bool) (lowest, highest *tensor.Run) {
	low, high := -1, -1
	for c, v := range e.Values {
		if (low < 0 || v < e.Values[low] || v > e.Values[high]) && !math.IsNaN(v) && keep(c) {
			if low < 0 || v < e.Values[low] {
				low = c
			}
			if high < 0 || v > e.Values[high] {
				high = c
			}
		}
	}
	if low < 0 {
		return nil, nil
	}
	return runAt(e, low), runAt(e, high)
}

func runAt(e *tensor.Entries, c int) *tensor.Run {
	run := &tensor.Run{Value: e.Values[c]}
	for k, i := range e.Cells.At(c) {
		mode := given.At(e.Modes, k)
		if numbers := mode.Numbers(); numbers != nil {
			run.Point = append(run.Point, numbers[i])
		} else if len(mode.Labels) > 0 {
			run.Point = append(run.Point, mode.Labels[i])
		} else {
			run.Point = append(run.Point, float64(i))
		}
	}
	return run
}

// noteExtremes gives the report, or each of its variables, the least and the greatest entry that is no outlier.
func noteExtremes(r *tensor.Report, e, outliers *tensor.Entries) {
	aside := map[uint64]bool{}
	if outliers != nil {
		aside = cellkey.Set(outliers.Cells)
	}
	sound := func(c int) bool { return !aside[cellkey.Of(e.Cells.At(c))] }
	if len(r.Variables) == 0 {
		r.Lowest, r.Highest = extremes(e, sound)
	}
	for i := range r.Variables {
		r.Variables[i].Lowest, r.Variables[i].Highest = extremes(e, func(c int) bool { return int(e.Cells.At(c)[len(e.Shape)-1]) == i && sound(c) })
	}
}

// noteBest gives the report of a search for a goal the best of some entries, and the best value after each run.
func (s *SampleSettings) noteBest(r *tensor.Report, e *tensor.Entries) {
	best := -1
	for c, v := range e.Values {
		if s.Outputs && int(e.Cells.At(c)[len(e.Shape)-1]) != s.GoalOutput {
			continue
		}
		if best < 0 || s.Goal.sign()*(v-e.Values[best]) > 0 {
			best = c
		}
		r.Trace = append(r.Trace, e.Values[best])
	}
	if r.Goal = map[Goal]string{GoalMin: "min", GoalMax: "max"}[s.Goal]; best >= 0 {
		r.Best = runAt(e, best)
	}
}

// sign is 1 where more is better, −1 where less is, and 0 without a goal.
func (g Goal) sign() float64 { return map[Goal]float64{GoalMin: -1, GoalMax: 1}[g] }

func (s *SampleSettings) validateGoal(shape tensor.Shape) error {
	switch {
	case s.Goal < GoalNone || s.Goal > GoalMax:
		return notice.Settingf("`Goal` %d is neither the least nor the greatest value", s.Goal)
	case s.Goal == GoalNone:
	case s.Paper != nil || s.Series != nil && !s.Outputs:
		return notice.Settingf("`Goal` needs the default method, and one number from each run or `Outputs`; drop `Paper` and `Series`")
	case s.GoalOutput < 0 || s.GoalOutput > 0 && (!s.Outputs || s.GoalOutput >= shape[len(shape)-1]):
		return notice.Settingf("`Goal` names output %d, which is not among the `Outputs`", s.GoalOutput)
	}
	return nil
}
