package main

import (
	"cmp"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/runs"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// planInfo is what "deli plan --json" prints.
type planInfo struct {
	Shape  tensor.Shape `json:"shape"`
	Rank   int          `json:"rank"`
	Design string       `json:"design"`
	Cells  int          `json:"cells"`
	warnings
}

type planJob struct {
	console        *console
	settings       deli.PlanSettings
	shape          tensor.Shape
	budget         budget
	paper          deli.Paper
	paperFlags     []string
	design, output string
	grid           string
	lone           bool // the grid has one parameter
}

func planCommand() *cobra.Command {
	job := planJob{design: "skeleton"}
	cmd := &cobra.Command{
		Use:   "plan (--shape N,N,... --rank R | --grid FILE --budget N) -o FILE",
		Short: "List the cells to measure, all in advance",
		Long: `List the cells to measure, all in advance, as a CSV file with an empty last
column. Filled in, the file is all that deli complete needs.

With --grid and --budget but no --rank, the runs fill the space, which suits a
smooth function.`,
		Example: `  deli plan --shape 40,50,60 --rank 4 -o plan.csv
  deli plan --shape 40,50,60 --rank 4 --budget 3% -o plan.csv
  deli plan --grid grid.txt --budget 60 -o plan.csv`,
		Args: arguments(),
		RunE: job.run,
	}
	flags := cmd.Flags()
	outputFlag(cmd, &job.output, "write the plan to `FILE`")
	flags.Var(parsed(&job.shape, "N,N,...", parseShape), "shape", "sides of the tensor")
	flags.StringVar(&job.grid, "grid", "", "take each mode's name and values from `FILE`, in place of --shape")
	flags.Var(parsed(&job.settings.Rank, "R", parseRank), "rank", "highest rank that the plan must recover")
	flags.Var(parsed(&job.budget, "N|X%", parseBudget), "budget", "cells to list; extra ones guard against noise and lost measurements")
	choiceFlag(cmd, &job.design, "design", "pattern of the cells", "skeleton", methodPaper)
	seedFlag(cmd, &job.settings.Seed)
	job.console = newConsole(cmd).withQuiet()
	job.paperFlags = group(cmd, "The paper's design", func() { designFlags(cmd, &job.paper) })
	return cmd
}

func (j *planJob) run(cmd *cobra.Command, _ []string) error {
	shape, modes, err := j.prepare(cmd)
	if err != nil {
		return err
	}
	cells, err := interruptible(cmd.Context(), func() (tensor.Cells, error) { return deli.Plan(shape, &j.settings) })
	if err != nil {
		return err
	}
	if err := j.keepMeasurements(); err != nil {
		return err
	}
	if j.lone {
		err = tensorio.WriteSeriesPlan(j.output, cells, shape, modes, 1)
	} else {
		err = tensorio.WritePlan(j.output, cells, modes)
	}
	if err != nil {
		return err
	}
	shape = runs.CoarseShape(shape, modes)
	s := headline("Fill in the last column of %s, then give it to deli complete.", j.output)
	s.add("shape", "%v", shape)
	if j.settings.Rank > 0 {
		s.add("rank", "up to %d", j.settings.Rank)
	}
	s.add("design", "%s", j.design)
	s.add("cells", "%s", share(cells.Len(), shape, modes))
	return j.console.result(planInfo{shape, j.settings.Rank, j.design, cells.Len(), j.console.warned()}, s)
}

// prepare checks the flags, completes the settings, and returns the tensor to plan for.
func (j *planJob) prepare(cmd *cobra.Command) (tensor.Shape, []tensor.Mode, error) {
	paper, paperErr := choosePaper(cmd, "design", &j.paper, j.paperFlags)
	shape, modes, shapeErr := shapeOrGrid(j.shape, j.grid)
	var rankErr error
	switch {
	case j.settings.Rank > 0:
	case j.grid == "" || cmd.Flags().Changed("design"):
		rankErr = require(cmd, "rank")
	case j.budget.amount == 0:
		rankErr = usagef("give --budget, the number of runs that should fill the space; or --rank, the highest rank that the plan must recover")
	default:
		j.design = "hypercube"
	}
	if err := cmp.Or(rankErr, require(cmd, "output"), paperErr, shapeErr); err != nil {
		return nil, nil, err
	}
	j.lone = len(shape) == 1
	shape, modes, err := withOutputs(shape, modes, nil)
	if err != nil {
		return nil, nil, err
	}
	if j.settings.Rank > 0 { // These designs need entries at every index.
		shape, modes = runs.Coarse(shape, modes)
	}
	j.settings.Paper, j.settings.Modes = paper, modes
	j.settings.Budget, err = j.budget.cells(runs.CoarseShape(shape, modes))
	return shape, modes, cmp.Or(err, filesOf(cmd).reads(j.grid), filesOf(cmd).writes(j.output))
}

// keepMeasurements copies aside the file that the plan is about to replace,
// unless it is a blank plan. One that cannot be read may be a filled-in plan
// with a typing error.
func (j *planJob) keepMeasurements() error {
	if info, err := os.Stat(j.output); err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
		return nil //nolint:nilerr // There is nothing to keep.
	}
	if data, err := tensorio.Read(j.output, nil); err == nil && countKnown(data.Entries) == 0 {
		return nil
	}
	old, err := os.Open(j.output)
	if err != nil {
		return err
	}
	defer old.Close()
	path, err := writeNew(stem(j.output)+".old", func(w io.Writer) error {
		_, err := io.Copy(w, old)
		return err
	}, filepath.Ext(j.output))
	if err == nil {
		j.console.warn(notice.New("plan-kept", "%s was no blank plan and may hold measurements, so it is kept as %s.", j.output, path))
	}
	return err
}
