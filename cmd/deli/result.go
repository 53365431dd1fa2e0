package main

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/base/unfinished"
	"github.com/tensordeli/tensordeli/internal/page"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// saveModel writes the model, if there is one and a path for it, with all the
// warnings of the run. It returns the files written.
func saveModel(c *console, result *deli.Result, path string) ([]string, error) {
	result.Report = c.reported(result.Report)
	if result.Model == nil || path == "" {
		return nil, nil
	}
	result.Model.Report = result.Report
	if err := tensorio.WriteModel(path, result.Model); err != nil {
		return nil, err
	}
	return []string{path}, nil
}

// save writes the outputs that every fit has, and returns the files written.
// An interrupt does not stop it, since a finished model is also the best so far.
func (f *fitFlags) save(c *console, result *deli.Result, modelPath string) (written []string, err error) {
	err = unfinished.Finish(func() (err error) {
		written, err = saveModel(c, result, modelPath)
		return err
	})
	if err != nil || f.outliers == "" || result.Model == nil {
		return written, err
	}
	if err := tensorio.WriteOutliers(f.outliers, result.Outliers, result.Model); err != nil {
		return written, err
	}
	return append(written, f.outliers), nil
}

// saveSoFar writes the model of a run that was interrupted, if it has one. A file
// at path stays, since it may be a better model, and the new one goes beside it.
func saveSoFar(c *console, result *deli.Result, path string) error {
	if path == "" || result == nil || result.Model == nil {
		return nil
	}
	kept := ""
	if isPlainFile(path) && !isDescriptor(path) {
		kept, path = fmt.Sprintf(", and %s is left as it was", path), freeName(stem(path)+".unfinished", filepath.Ext(path))
	}
	_, err := new(fitFlags).save(c, result, path)
	if c.endProgress(); err != nil {
		return fmt.Errorf("the best model so far could not be saved: %w", err)
	}
	c.cmd.PrintErrf("The best model so far (%s, rank %d) is saved as %s%s.\n", result.Report.Status, result.Model.Rank(), path, kept)
	return nil
}

// describeRun returns the report of a whole run, and its summary.
func describeRun(c *console, result *deli.Result, started time.Time, written []string) (tensor.Report, summary) {
	report := c.reported(result.Report)
	report.Seconds = time.Since(started).Seconds()
	s := reportSummary(report, cmp.Or(result.Model, &tensor.Model{}))
	s.add("time", "%.3g s (%s, %s)", report.Seconds, report.Backend, report.Kernels)
	switch {
	case result.Model == nil && report.Best != nil:
		s.add("wrote", "no model, since none was found")
	case result.Model == nil:
		s[0] = "The result is undetermined: no model was found, and none was written."
	case len(written) == 0:
		s.add("wrote", "nothing; pass -o model.npz to keep the model")
	default:
		s.add("wrote", "%s", strings.Join(written, ", "))
	}
	return report, s
}

// deliver prints a run's result, and fails on an undetermined verdict.
func deliver(c *console, report tensor.Report, object any, s summary) error {
	if err := c.result(object, s); err != nil {
		return err
	}
	if report.Status != tensor.Undetermined || report.Best != nil {
		return nil
	}
	if c.quiet && !c.json {
		c.cmd.PrintErrln(page.Verdict(report))
	}
	return errUndetermined
}

var stopReasons = map[tensor.Stop]string{
	tensor.StopExact:     "the model passed its check",
	tensor.StopTol:       "the expected error met --tol",
	tensor.StopRounding:  "the error is near the rounding of the values",
	tensor.StopBudget:    "the budget was spent; a larger --budget may lower the error",
	tensor.StopPlateau:   "more cells no longer helped",
	tensor.StopExhausted: "every cell has been read",
}

func reportSummary(r tensor.Report, m *tensor.Model) summary {
	s := headline("%s", page.Verdict(r))
	if r.Best != nil {
		s = append(headline("%s", page.BestRun(r, m.Modes)), page.Elsewhere(r))
	}
	if len(r.Variables) > 1 {
		for _, v := range r.Variables {
			s.add("error of "+v.Label, "%s", page.VariableError(v))
		}
	}
	s.add("shape", "%v", r.Shape)
	if r.Rank > 0 {
		s.add("rank", "%d", r.Rank)
	}
	if shares := page.Learners(r); shares != "" {
		s.add("learners", "%s", shares)
	}
	if m.Local != nil && r.LowRankError != nil {
		s.add("low-rank error", "%s, for the components without the local term", page.Percent(*r.LowRankError))
	}
	if len(r.SmoothModes) > 0 {
		s.add("smooth modes", "%s", page.Modes(r.SmoothModes, m.Modes))
	}
	s.add("method", "%s", r.Method)
	if r.Solves > 0 {
		s.add("solves", "%s", page.Count(r.Solves))
	}
	s.add("cells", "%s", share(r.Samples, r.Shape, m.Modes))
	if r.Outliers > 0 {
		s.add("outliers", "%s set aside", page.Count(r.Outliers))
	}
	if r.Rounds > 1 {
		s.add("rounds", "%d", r.Rounds)
	}
	if reason, ok := stopReasons[r.Stopped]; ok && r.Best != nil && r.Stopped == tensor.StopBudget {
		s.add("stopped", "the budget was spent; a larger --budget may find a better value")
	} else if ok {
		s.add("stopped", "%s", reason)
	}
	if r.TrainError != nil {
		s.add("training error", "%s", page.Measured(*r.TrainError, r))
	}
	return s
}
