package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/page"
	"github.com/tensordeli/tensordeli/internal/runs"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// readRuns reads --data onto the subject's modes. It returns nil if there are no runs.
func (j *sampleJob) readRuns(t subject, series *int) (*tensor.Entries, error) {
	if j.runs == "" {
		return nil, nil //nolint:nilnil // There are none.
	}
	flags := j.data
	if t.file != nil { // The flags are for that file.
		flags = dataFlags{}
	}
	o := &flags.options
	if o.Order, o.Grid, o.Failed = len(t.shape), t.modes, true; t.modes != nil {
		o.Shape = nil
	}
	data, err := flags.read(j.console, j.runs)
	if err != nil {
		return nil, err
	}
	var between []int
	for k, mode := range t.modes {
		named := slices.ContainsFunc(data.Modes, func(m tensor.Mode) bool { return m.Name == "" || strings.EqualFold(m.Name, mode.Name) })
		if !named && mode.Name != "" && len(data.Modes) > 0 && len(o.Modes) == 0 {
			return nil, fmt.Errorf("--data %s has nothing named %q; name its columns as the grid and --outputs do, or list the parameters' columns in the grid's order with --modes", j.runs, mode.Name)
		}
		if mode.Interval != "" && !slices.ContainsFunc(data.Modes, func(m tensor.Mode) bool { return m.Labels != nil }) {
			return nil, fmt.Errorf("--data %s has indices, but %q is a range; give a table with the parameters' own numbers under their names", j.runs, mode.Name)
		}
		if series == nil || k != *series {
			between = append(between, k)
		}
	}
	e, err := tensorio.AlignRuns(data, t.shape, t.modes, between)
	if err != nil {
		return nil, fmt.Errorf("--data %s: %w", j.runs, err)
	}
	if countKnown(e) == 0 {
		return nil, fmt.Errorf("--data %s has no run with a value; fill some in, or leave out --data", j.runs)
	}
	return runs.Trim(e, t.modes), nil
}

// takeEarlier adds to s.Data the runs that a journal has from other ranges, and takes them off the budget. It returns those.
func (j *sampleJob) takeEarlier(path string, earlier *tensor.Entries, s *deli.SampleSettings) (*tensor.Entries, error) {
	paid := runs.Count(earlier, s.Series)
	if paid > 0 && (s.Ridge != nil || s.Paper != nil) {
		j.console.warn(notice.New("journal-runs-unused", "%s runs of %s lie between the 25 points of a range, and are left out: --ridge and --method paper use only those points.", page.Count(paid), path))
		return nil, nil //nolint:nilnil // There are none to use.
	}
	all := paid + runs.Count(s.Known, s.Series)
	if s.Budget > 0 && (s.Budget <= paid || s.Budget <= all && widens(s.Modes, earlier)) {
		return nil, notice.Errorf(deli.ErrBudget, "the %d runs of %s have spent `Budget` %d, and leave none for the new ranges; raise `Budget`, or fit them as they are with deli complete %[2]s", all, path, s.Budget)
	}
	if s.Data != nil {
		s.Data = runs.Without(s.Data, s.Known)
	}
	if paid > 0 {
		s.Data, s.Budget = runs.Join(runs.Trim(earlier, s.Modes), s.Data), max(s.Budget-paid, 0)
	}
	if s.Data.Len() == 0 {
		s.Data = nil
	}
	return earlier, nil
}

// widens reports whether a range reaches beyond the labels of some entries, which may be nil.
func widens(modes []tensor.Mode, e *tensor.Entries) bool {
	for k := 0; e != nil && k < len(modes); k++ {
		if runs.Differ(modes[k], e.Modes[k]) {
			now, before := modes[k].Numbers(), e.Modes[k].Numbers()
			if slices.Min(now) < slices.Min(before) || slices.Max(now) > slices.Max(before) {
				return true
			}
		}
	}
	return false
}

// countEarlier adds to a result, which may be nil, the runs of its journal that went in as data.
func countEarlier(r *deli.Result, earlier *tensor.Entries, series *int) {
	if r == nil {
		return
	}
	r.Report.Failed += runs.Failed(earlier, series)
	if r.Report.Samples += earlier.Len(); series != nil {
		r.Report.Solves += runs.Count(earlier, series)
	}
}

// coarsen takes a result, which may be nil, to the coarse labels of its ranges. A model that would lose by that stays as it is.
func coarsen(r *deli.Result, t subject) error {
	if r == nil || t.file != nil || !runs.HasRange(t.modes) {
		return nil
	}
	shape, modes := runs.Coarse(t.shape, t.modes)
	if r.Model != nil {
		if !hasSeries(r.Model, t.modes) {
			return nil
		}
		surrogate, err := tensor.NewSurrogate(r.Model)
		if err != nil {
			return err
		}
		if r.Model, err = surrogate.On(modes); err != nil {
			return err
		}
	}
	r.Report.Shape = shape
	return nil
}

// hasSeries reports whether a model and its parts are polynomials in every range.
func hasSeries(m *tensor.Model, modes []tensor.Mode) bool {
	for k, mode := range modes {
		if mode.Interval != "" && given.At(m.Series, k) == nil {
			return false
		}
	}
	return m.Local == nil || !slices.ContainsFunc(m.Local.Parts, func(part *tensor.Model) bool { return !hasSeries(part, modes) })
}
