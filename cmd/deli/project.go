package main

import (
	"cmp"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/page"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// projectionInfo is what "deli project --json" prints.
type projectionInfo struct {
	tensor.Report
	Labels    []string   `json:"labels"`    // of the new rows, if they have any
	Residuals []*float64 `json:"residuals"` // nil for a row without entries
}

type projectJob struct {
	console      *console
	data         dataFlags
	settings     deli.ProjectSettings
	mode, output string
}

func projectCommand() *cobra.Command {
	var job projectJob
	cmd := &cobra.Command{
		Use:   "project MODEL DATA --mode K",
		Short: "Fit new samples against a fixed model",
		Long: `Fit new rows of one mode to DATA, with the other factors fixed, and print each
row's residual. The new model keeps the first one's weights, order and signs, so
that old and new rows can be compared.`,
		Example: `  deli project model.npz new.npy --mode 0 -o new.npz
  deli project model.npz new-sites.csv --mode site --json`,
		Args: arguments("MODEL", "DATA"),
		RunE: job.run,
	}
	outputFlag(cmd, &job.output, "write the new model to `FILE`, .npz or .mat")
	cmd.Flags().StringVar(&job.mode, "mode", "", "mode `K`, by number or name, has the new samples")
	cmd.Flags().Var(parsed(&job.settings.Ridge, "X", optional(parseNonNegative)), "ridge", "penalty on the size of the new rows (default: the model's)")
	seedFlag(cmd, &job.settings.Seed)
	threadsFlag(cmd, &job.settings.Threads)
	job.console = newConsole(cmd).withQuiet()
	job.data.register(cmd)
	return cmd
}

func (j *projectJob) run(cmd *cobra.Command, args []string) error {
	started := time.Now()
	if err := cmp.Or(require(cmd, "mode"), filesOf(cmd).reads(args...), filesOf(cmd).writesModel(j.output)); err != nil {
		return err
	}
	defer useThreads(j.settings.Threads)()
	model, err := tensorio.ReadModel(args[0])
	if err != nil {
		return err
	}
	mode, err := findMode("mode", j.mode, len(model.Factors), model.Modes)
	if err != nil {
		return err
	}
	entries, err := j.data.readFor(j.console, args[1], model, mode)
	if err != nil {
		return err
	}
	projection, err := deli.Project(cmd.Context(), model, entries, mode, &j.settings)
	if err != nil {
		return fmt.Errorf("%s: %w", args[1], err)
	}
	j.console.warnOfLocalTerm(model, "the new rows are fitted against its components alone")
	result := &deli.Result{Model: projection.Model, Report: projection.Model.Report}
	written, err := saveModel(j.console, result, j.output)
	if err != nil {
		return err
	}
	report, s := describeRun(j.console, result, started, j.output, written)
	info := projectionInfo{Report: report, Labels: listModes(result.Model.Shape(), result.Model.Modes)[mode].Labels}
	info.Residuals = make([]*float64, len(projection.Residuals))
	for i, r := range projection.Residuals {
		info.Residuals[i] = measure.FiniteOrNil(r)
	}
	return deliver(j.console, report, info, append(s, info.residualTable()...))
}

func (info projectionInfo) residualTable() summary {
	s := summary{"The residual of each new row:"}
	for i, r := range info.Residuals {
		name, residual := fmt.Sprint(i), "none"
		if len(info.Labels) > 0 {
			name = info.Labels[i]
		}
		if r != nil {
			residual = page.Percent(*r)
		}
		s.add(name, "%s", residual)
	}
	return s
}
