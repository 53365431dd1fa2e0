package deli

import (
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/runs"
	"github.com/tensordeli/tensordeli/tensor"
)

// extremes returns the least and the greatest of the entries that pass keep, or nil.
func extremes(e *tensor.Entries, keep func(c int) bool) (lowest, highest *tensor.Run) {
	low, high := -1, -1
	for c, v := range e.Values {
		if (low < 0 || v < e.Values[low]) && !math.IsNaN(v) && keep(c) {
			low = c
		}
		if (high < 0 || v > e.Values[high]) && !math.IsNaN(v) && keep(c) {
			high = c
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
	sound := noOutlier(e, outliers)
	if len(r.Variables) == 0 {
		r.Lowest, r.Highest = extremes(e, sound)
	}
	for i := range r.Variables {
		r.Variables[i].Lowest, r.Variables[i].Highest = extremes(e, func(c int) bool { return int(e.Cells.At(c)[len(e.Shape)-1]) == i && sound(c) })
	}
}

// noOutlier passes the entries of e that are not among the outliers, which may be nil.
func noOutlier(e, outliers *tensor.Entries) func(c int) bool {
	if outliers.Len() == 0 {
		return func(int) bool { return true }
	}
	aside := cellkey.Set(outliers.Cells)
	return func(c int) bool { return !aside[cellkey.Of(e.Cells.At(c))] }
}

// onlyWithin returns the entries that lie between the least and the greatest number of each of a grid's modes.
func onlyWithin(e *tensor.Entries, grid []tensor.Mode) *tensor.Entries {
	for k, mode := range grid {
		if own := given.At(e.Modes, k); runs.Differ(own, mode) {
			numbers, low, high, cells := own.Numbers(), slices.Min(mode.Numbers()), slices.Max(mode.Numbers()), e.Cells
			e = e.Select(func(c int) bool { return low <= numbers[cells.At(c)[k]] && numbers[cells.At(c)[k]] <= high })
		}
	}
	return e
}

// noteRuns says what became of the runs that were tried, which are in their order and NaN where they failed.
// The fitted entries have those of Data too, on the numbers of both; they may be nil.
func (s *SampleSettings) noteRuns(r *Result, tried, fitted *tensor.Entries) {
	tried.Modes = s.Modes
	r.Report.Failed = runs.Failed(s.sought(tried), s.Series)
	earlier := tried.Select(func(int) bool { return false })
	if s.Data != nil && fitted != nil {
		noteExtremes(&r.Report, onlyWithin(fitted, s.Modes), r.Outliers)
		earlier, _ = runs.Split(onlyWithin(s.Data, s.Modes), fitted.Modes)
		tried, _ = runs.Split(tried, fitted.Modes)
	}
	if s.Goal == GoalNone {
		return
	}
	r.Report.Goal = map[Goal]string{GoalMin: "min", GoalMax: "max"}[s.Goal]
	s.noteBest(r, s.sought(earlier))
	r.Report.Trace = s.noteBest(r, s.sought(tried))
}

// sought returns the entries of the goal's output, or all if none is singled out.
func (s *SampleSettings) sought(e *tensor.Entries) *tensor.Entries {
	if !s.Outputs || s.Goal == GoalNone {
		return e
	}
	return e.Select(func(c int) bool { return int(e.Cells.At(c)[len(e.Shape)-1]) == s.GoalOutput })
}

// noteBest lets each entry that is no outlier in turn better the report's best run, and returns the best value after each.
func (s *SampleSettings) noteBest(r *Result, e *tensor.Entries) (trace []*float64) {
	sound := noOutlier(e, r.Outliers)
	for c, v := range e.Values {
		if best := r.Report.Best; !math.IsNaN(v) && sound(c) && (best == nil || s.Goal.sign()*(v-best.Value) > 0) {
			r.Report.Best = runAt(e, c)
		}
		if trace = append(trace, nil); r.Report.Best != nil {
			trace[c] = new(r.Report.Best.Value)
		}
	}
	return trace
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
	case s.Tol != 0:
		return notice.Settingf("`Tol` does not go with `Goal`, which spends its `Budget` on the best value and not on the model's error; drop `Tol`")
	case s.GoalOutput < 0 || s.GoalOutput > 0 && (!s.Outputs || s.GoalOutput >= shape[len(shape)-1]):
		return notice.Settingf("`Goal` names output %d, which is not among the `Outputs`", s.GoalOutput)
	}
	return nil
}
