package main

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/base/given"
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

// describeRun returns the report of a whole run, and its summary. Output is the path for its model, or "".
func describeRun(c *console, result *deli.Result, started time.Time, output string, written []string) (tensor.Report, summary) {
	report := c.reported(result.Report)
	report.Seconds = time.Since(started).Seconds()
	m := result.Model
	if m == nil {
		m = &tensor.Model{Modes: cmp.Or(result.Entries, &tensor.Entries{}).Modes}
	}
	s := reportSummary(report, m)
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
	if result.Model == nil && output != "" && isPlainFile(output) && !isDescriptor(output) {
		s.add("left as it was", "%s, which is not from this run", output)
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

// visibleNoise is the training error from which luck may show in a best value.
const visibleNoise = 1e-3

func reportSummary(r tensor.Report, m *tensor.Model) summary {
	s := headline("%s", page.Verdict(r))
	if r.Best != nil {
		if s = headline("%s", page.BestRun(r, m.Modes)); m.Factors != nil {
			s = append(s, page.Elsewhere(r))
		}
		if r.TrainError != nil && *r.TrainError > visibleNoise {
			s = append(s, "If the values are noisy, that run has been lucky; deli optimum gives the model's best point.")
		}
	}
	s.addVariables(r.Variables)
	s.add("shape", "%v", r.Shape)
	if r.Rank > 0 {
		s.add("rank", "%d", r.Rank)
	}
	if shares := page.Learners(r); shares != "" {
		s.add("learners", "%s", shares)
	}
	if m.Local != nil && m.Local.Table != nil {
		s.add("local term", "a table of every cell's value and standard deviation")
	}
	if m.Local != nil && r.LowRankError != nil {
		s.add("low-rank error", "%s, for the components without the local term", page.Percent(*r.LowRankError))
	}
	if len(r.SmoothModes) > 0 {
		s.add("smooth modes", "%s", page.Modes(r.SmoothModes, m.Modes))
	}
	s.addKnown(m)
	s.add("method", "%s", r.Method)
	if r.Solves > 0 {
		s.add("solves", "%s", page.Count(r.Solves))
	}
	s.add("cells", "%s", share(r.Samples, r.Shape, m.Modes))
	if r.Failed > 0 {
		s.add("failed", "%s of %s gave no value", page.Count(r.Failed), page.Count(cmp.Or(r.Solves, r.Samples)))
	}
	if r.Outliers > 0 {
		s.add("outliers", "%s set aside", page.Count(r.Outliers))
	}
	if r.Rounds > 1 {
		s.add("rounds", "%d", r.Rounds)
	}
	switch reason, ok := stopReasons[r.Stopped]; {
	case r.Stopped == tensor.StopBudget && r.Failed >= cmp.Or(r.Solves, r.Samples):
		s.add("stopped", "the budget was spent without a value; check the oracle and the grid")
	case r.Stopped == tensor.StopBudget && r.Best != nil:
		s.add("stopped", "the budget was spent; a larger --budget may find a better value")
	case ok:
		s.add("stopped", "%s", reason)
	}
	if r.TrainError != nil {
		s.add("training error", "%s", page.Measured(*r.TrainError, r))
	}
	return s
}

// addVariables adds a row for each of several. Of very many, it lists those that are least well explained.
func (s *summary) addVariables(variables []tensor.Variable) {
	const most = 40
	if len(variables) < 2 {
		return
	}
	shown := variables
	if len(variables) > most {
		r2 := func(v tensor.Variable) float64 { return *cmp.Or(v.R2, new(1.0)) }
		shown = slices.SortedStableFunc(slices.Values(variables), func(a, b tensor.Variable) int { return cmp.Compare(r2(a), r2(b)) })[:most/4]
	}
	for _, v := range shown {
		s.add("error of "+v.Label, "%s", page.VariableError(v))
	}
	if rest := len(variables) - len(shown); rest > 0 {
		s.add("other variables", "%s, none with a lower R²; --json lists all", page.Count(rest))
	}
}

// addKnown adds what a model keeps to.
func (s *summary) addKnown(m *tensor.Model) {
	if d := m.Domain; d != nil {
		inside := len(slices.DeleteFunc(slices.Clone(d.Marks), func(mark bool) bool { return !mark }))
		s.add("domain", "%s of the cells", page.Percent(float64(inside)/float64(len(d.Marks))))
	}
	var bounds []string
	for _, b := range m.Bounds {
		text := strings.NewReplacer("-Inf", "", "+Inf", "").Replace(fmt.Sprintf("%v:%v", b.Low, b.High))
		if b.Variable != nil {
			text = cmp.Or(given.At(given.At(m.Modes, len(m.Factors)-1).Labels, *b.Variable), strconv.Itoa(*b.Variable)) + "=" + text
		}
		bounds = append(bounds, text)
	}
	if bounds != nil {
		s.add("bounds", "%s", excerpt(bounds))
	}
	if len(m.Limits) > 0 {
		s.add("limits", "%s cells are filled beyond theirs", page.Count(len(m.Limits)))
	}
}
