package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/components"
	"github.com/tensordeli/tensordeli/internal/page"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// surveyInfo is what "deli components --json" prints.
type surveyInfo struct {
	deli.Survey
	warnings
}

type componentsJob struct {
	console         *console
	data            dataFlags
	settings        deli.ComponentsSettings
	nonNeg, samples string
	output, report  string
}

func componentsCommand() *cobra.Command {
	var job componentsJob
	cmd := &cobra.Command{
		Use:   "components DATA",
		Short: "Find how many components are real, and fit them",
		Long: `Fit each rank by least squares, and check its components: on held-out entries,
by their core consistency, from several starts, and in two halves of the samples.
The highest rank that passes is suggested. It is often lower than that of
deli complete, which predicts best.`,
		Example: `  deli components eems/ --ranks 1-6 --nonneg -o model.npz --report report.html
  deli components panel.csv --ranks 2,4,6-8 --samples subject --json`,
		Args: arguments("DATA"),
		RunE: job.run,
	}
	flags := cmd.Flags()
	outputFlag(cmd, &job.output, "write the suggested model to `FILE`, .npz or .mat")
	flags.StringVar(&job.report, "report", "", "draw the checks and that model as an HTML page in `FILE`")
	flags.Var(parsed(&job.settings.Ranks, "LO-HI|R,R,...", parseRanks), "ranks", "ranks to try (default 1-6)")
	flags.StringVar(&job.samples, "samples", "0", "`MODE` of the samples, which is split into halves")
	nonNegFlag(cmd, &job.nonNeg)
	seedFlag(cmd, &job.settings.Seed)
	threadsFlag(cmd, &job.settings.Threads)
	job.console = newConsole(cmd).withQuiet()
	job.data.register(cmd)
	return cmd
}

func parseRanks(text string) (ranks []int, err error) {
	for word := range strings.SplitSeq(text, ",") {
		first, last, isRange := strings.Cut(word, "-")
		if !isRange {
			last = first
		}
		low, errLow := wholeFrom(1)(strings.TrimSpace(first))
		high, errHigh := wholeFrom(low)(strings.TrimSpace(last))
		if errors.Join(errLow, errHigh) != nil || high > components.MaxRank {
			return nil, fmt.Errorf("give ranks from 1 to %d, as in 1-6 or 2,4,8", components.MaxRank)
		}
		for rank := low; rank <= high; rank++ {
			ranks = append(ranks, rank)
		}
	}
	return ranks, nil
}

func (j *componentsJob) run(cmd *cobra.Command, args []string) error {
	path := args[0]
	if err := cmp.Or(filesOf(cmd).reads(path), filesOf(cmd).writesModel(j.output), filesOf(cmd).writes(j.report)); err != nil {
		return err
	}
	defer useThreads(j.settings.Threads)()
	defer j.console.endProgress()
	data, err := j.data.read(j.console, path)
	if err != nil {
		return err
	}
	if j.settings.Samples, err = findMode("samples", j.samples, len(data.Shape), data.Modes); err == nil && j.nonNeg != "" {
		j.settings.NonNeg, err = findModes("nonneg", j.nonNeg, len(data.Shape), data.Modes)
	}
	if err != nil {
		return err
	}
	j.settings.Progress = j.console.progress
	survey, err := deli.Components(cmd.Context(), data.Entries, &j.settings)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	j.console.warn(survey.Notices...)
	s := append(headline("%s", survey.Reason), "  "+strings.Join(page.RankHeader, "\t"))
	for _, r := range survey.Ranks {
		s = append(s, "  "+strings.Join(page.RankCells(components.Rank(r)), "\t"))
	}
	if survey.Model == nil {
		return j.deliverNone(survey, s)
	}
	written, err := j.save(survey, data.Entries, path)
	if err != nil {
		return err
	}
	odd, err := deli.ScoreBy(survey.Model, data.Entries, j.settings.Samples)
	if err != nil {
		return err
	}
	s = append(s, oddIndices(odd)...)
	s = append(s, headline("Wrote %s.", cmp.Or(strings.Join(written, ", "), "nothing; pass -o model.npz to keep the model"))...)
	return j.console.result(surveyInfo{*survey, j.console.warned()}, s)
}

// deliverNone prints a survey that suggests no rank, and fails.
func (j *componentsJob) deliverNone(survey *deli.Survey, s summary) error {
	s = append(s, "Wrote nothing. Try other ranks, or fit one with deli complete and look for odd samples with deli score --by.")
	if j.console.quiet && !j.console.json {
		j.console.cmd.PrintErrln(survey.Reason)
	}
	return cmp.Or(j.console.result(surveyInfo{*survey, j.console.warned()}, s), errUndetermined)
}

// save writes the outputs that were asked for, and returns the files written.
func (j *componentsJob) save(survey *deli.Survey, e *tensor.Entries, path string) ([]string, error) {
	written, err := saveModel(j.console, &deli.Result{Model: survey.Model, Report: survey.Model.Report}, j.output)
	if err != nil || j.report == "" {
		return written, err
	}
	content := page.Content{
		Model: survey.Model, ModelName: filepath.Base(cmp.Or(j.output, path)), Data: e, DataName: filepath.Base(path),
		Warnings: j.console.warned().Warnings, Suggestion: survey.Reason, Samples: &j.settings.Samples,
	}
	for _, r := range survey.Ranks {
		content.Ranks = append(content.Ranks, components.Rank(r))
	}
	return append(written, j.report), tensorio.WriteFile(j.report, func(w io.Writer) error { return page.Write(w, content) })
}
