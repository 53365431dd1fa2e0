package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/runs"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

type completeJob struct {
	console           *console
	fit               fitFlags
	data              dataFlags
	method            string
	paper             deli.Paper
	paperFlags        []string
	output, init      string
	filled, filledStd string
	layout            string
	series            seriesFlags
}

const layoutInput = "input"

func completeCommand() *cobra.Command {
	job := completeJob{method: methodAuto, layout: layoutInput, data: dataFlags{limits: true}}
	cmd := &cobra.Command{
		Use:   "complete DATA",
		Short: "Fit a model to data with gaps",
		Long: `Fit a model to data with gaps. The rank, the smooth modes and the noise are
learnt from the data, and the verdict says what error to expect at the gaps.

DATA is an array (.npy, .npz, .mat, ENVI), a list (.tns), a table (.csv, .tsv),
a workbook, a folder of matrices, a filled-in plan, a journal, or - for standard
input.`,
		Example: `  deli complete levels.csv -o model.npz --filled filled.csv
  deli complete sensors.csv --value A..E --step time=1h --ahead time=24 --filled filled.csv
  deli complete spectra.mat --var EEM.data --rank 4 --nonneg -o model.npz
  deli complete more.csv --init model.npz -o model.npz`,
		Args: arguments("DATA"),
		RunE: job.run,
	}
	outputFlag(cmd, &job.output, "write the model to `FILE`, .npz or .mat")
	cmd.Flags().StringVar(&job.filled, "filled", "", "write the data with its gaps filled to `FILE`, in any format")
	cmd.Flags().StringVar(&job.filledStd, "filled-std", "", "write every cell's standard deviation to `FILE`, in any format")
	choiceFlag(cmd, &job.layout, "layout", "form of a filled table: the input's rows and columns, or a row for each cell", layoutInput, "long")
	job.series.register(cmd, &job.data.options)
	cmd.Flags().StringVar(&job.init, "init", "", "continue from this `MODEL`")
	outputsFlag(cmd, &job.data.options.Outputs, "these columns of a table of runs are separate results, and the others its parameters")
	job.fit.register(cmd)
	choiceFlag(cmd, &job.method, "method", "paper and als need --rank", methodAuto, methodPaper, methodALS)
	sweepsFlag(cmd, &job.paper.Sweeps)
	job.console = newConsole(cmd).withQuiet()
	job.paperFlags = group(cmd, paperHeading+" (found from the cells unless given)", func() { sliceFlags(cmd, &job.paper) })
	job.data.register(cmd)
	return cmd
}

func (j *completeJob) run(cmd *cobra.Command, args []string) error {
	started, path := time.Now(), args[0]
	if err := j.check(cmd, path); err != nil {
		return err
	}
	defer useThreads(j.fit.fit.Threads)()
	defer j.console.endProgress()
	j.data.options.Smooth = j.fit.smoothModes()
	j.data.options.KeepLayout = j.layout == layoutInput && (hasExtension(j.filled, ".csv", ".tsv") || hasExtension(j.filledStd, ".csv", ".tsv"))
	data, err := j.data.read(j.console, path)
	if err != nil {
		return err
	}
	settings, err := j.settings(data)
	if err != nil {
		return err
	}
	shape := slices.Clone(data.Shape)
	for k, steps := range settings.Ahead {
		shape[k] += steps
	}
	for _, output := range []string{j.filled, j.filledStd} {
		if output == "" {
			continue
		}
		if err := tensorio.CheckFilled(output, shape); err != nil {
			return err
		}
	}
	result, err := deli.Complete(cmd.Context(), data.Entries, settings)
	if err != nil {
		return errors.Join(fmt.Errorf("%s: %w", path, err), saveSoFar(j.console, result, j.output))
	}
	written, err := j.save(data, result)
	if err != nil {
		return err
	}
	report, s := describeRun(j.console, result, started, j.output, written)
	return deliver(j.console, report, report, s)
}

// save writes the outputs that were asked for, and returns the files written.
func (j *completeJob) save(data *tensorio.Data, result *deli.Result) ([]string, error) {
	written, err := j.fit.save(j.console, result, j.output)
	if err != nil || result.Model == nil {
		return written, err
	}
	if data.Shape, data.Modes = result.Entries.Shape, result.Entries.Modes; j.filled != "" { // They have the steps of --ahead.
		if _, err := tensorio.WriteFilled(j.filled, data, result.Model); err != nil {
			return nil, err
		}
		j.console.warn(tensorio.Losses(j.filled, data.Modes)...)
		written = append(written, j.filled)
	}
	if j.filledStd != "" {
		if err := tensorio.WriteStd(j.filledStd, data, result.Model); err != nil {
			return nil, err
		}
		j.console.warn(tensorio.Losses(j.filledStd, result.Model.Modes)...)
		written = append(written, j.filledStd)
	}
	return written, nil
}

func (j *completeJob) check(cmd *cobra.Command, path string) error {
	if err := j.fit.check(cmd, j.method, j.init != ""); err != nil {
		return err
	}
	if _, err := choosePaper(cmd, "method", &j.paper, j.paperFlags); err != nil {
		return err
	}
	if j.method == methodAuto && j.paper.Sweeps != nil {
		return usagef("--sweeps applies only to --method paper and --method als")
	}
	if j.method == methodPaper && j.init != "" {
		return usagef("--init does not apply to --method paper, which makes its own start")
	}
	if j.filled == "" && j.filledStd == "" && cmd.Flags().Changed("layout") {
		return usagef("--layout applies only to --filled and --filled-std; add one of them")
	}
	inputs := []string{path}
	if !sameFile(j.init, j.output) { // The new model may replace the one that it continues from.
		inputs = append(inputs, j.init)
	}
	f := filesOf(cmd)
	return cmp.Or(f.reads(inputs...), f.writesModel(j.output), f.writes(j.filled, j.filledStd, j.fit.outliers))
}

func (j *completeJob) settings(data *tensorio.Data) (*deli.CompleteSettings, error) {
	fit, err := j.fit.settings(data.Shape, data.Modes, j.console)
	if err != nil {
		return nil, err
	}
	if err := j.takeOutputs(data, &fit); err != nil {
		return nil, err
	}
	if j.method == methodAuto && !fit.Unordered && fit.Ridge == nil {
		fit.Smooth = withStepped(fit.Smooth, j.data.options.Step, data.Entries)
	}
	s := &deli.CompleteSettings{Fit: fit, Domain: data.Domain, Sigma: data.Sigma, Dates: j.data.options.Dates}
	if err := j.series.apply(s, data.Entries); err != nil {
		return nil, err
	}
	switch j.method {
	case methodPaper:
		s.Paper = &j.paper
	case methodALS:
		s.ALS = &deli.ALS{Sweeps: j.paper.Sweeps}
	}
	if j.init != "" {
		s.Init, err = readStart(j.init, data)
	}
	return s, err
}

// takeOutputs sets up the fit of runs that have a mode of results: those of --outputs, of a journal, or of a lone parameter.
func (j *completeJob) takeOutputs(data *tensorio.Data, fit *deli.Fit) error {
	named, last := j.data.options.Outputs, len(data.Shape)-1
	has := runs.HasOutputs(data.Modes) && (named != nil || data.Format == tensorio.Journal || data.Shape[last] == 1)
	switch {
	case named != nil && (!has || !slices.Equal(data.Modes[last].Labels, named)):
		return usagef("--outputs names the columns of a table of runs, and the data has no such columns; drop it")
	case named != nil && j.method != methodAuto:
		return usagef("--outputs does not apply to --method %s; drop one of the two", j.method)
	case !has || j.method != methodAuto:
		return nil
	}
	fit.Outputs, fit.Smooth = true, slices.DeleteFunc(fit.Smooth, func(k int) bool { return k == last })
	for k := 0; named != nil && j.fit.smooth == automatic && fit.Ridge == nil && k < last; k++ {
		if data.Modes[k].Numbers() != nil {
			fit.Smooth = append(fit.Smooth, k)
		}
	}
	return nil
}

// readStart reads a model and puts its rows in the order of data's labels.
func readStart(path string, data *tensorio.Data) (*tensor.CP, error) {
	m, err := tensorio.ReadModel(path)
	if err != nil {
		return nil, err
	}
	if m, err = tensorio.AlignModel(m, data); err != nil {
		return nil, fmt.Errorf("--init %s: %w", path, err)
	}
	return &m.CP, nil
}
