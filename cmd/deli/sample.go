package main

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/page"
	"github.com/tensordeli/tensordeli/internal/runs"
	"github.com/tensordeli/tensordeli/oracle"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

type sampleJob struct {
	console                   *console
	fit                       fitFlags
	data                      dataFlags
	oracle                    oracleFlags
	paper                     deli.Paper
	paperFlags                []string
	budget                    budget
	goal                      goal
	tol                       float64
	method, completer, output string
	runs                      string // the file of --data
	dryRun                    bool
}

var completers = map[string]func() deli.SliceCompleter{
	"balcan-zhang": deli.BalcanZhang,
	"leverage":     deli.Leverage,
	"ks":           deli.KrishnamurthySingh,
}

func sampleCommand() *cobra.Command {
	job := sampleJob{method: methodAuto, completer: "balcan-zhang"}
	cmd := &cobra.Command{
		Use:   "sample (--from FILE | --shape N,N,... (--oracle CMD | --ask FILE))",
		Short: "Recover a tensor by asking for as few cells as possible",
		Long: `Recover a tensor by asking for as few cells as possible. deli pays for a cell
only once, and stays within the budget.

Each line of the oracle's standard input holds one cell's indices, from 0. The
oracle answers line for line with the values, or nan where it cannot measure.
With --series, a line leaves that mode out, and is answered with all its values.
With --outputs, it is answered with each of those results.
Every value is kept in a journal, which is a new one beside the output unless
--journal names it. Then the same command line goes on where a run stopped.`,
		Example: `  deli sample --shape 100,100,100 --rank 5 --dry-run
  deli sample --shape 100,100,100 --oracle ./solver --journal run.journal -o model.npz
  deli sample --grid grid.txt --series time --oracle ./solver --budget 300 -o model.npz
  deli sample --grid grid.txt --data runs.csv --ask next.csv --journal lab.journal --budget 20
  deli sample --grid grid.txt --oracle ./solver --goal min --budget 60 -o model.npz
  deli sample --shape 8,10,12 --ask todo.csv --journal lab.journal -o model.npz
  deli sample --from cube.npy --budget 4.5% -o model.npz`,
		Args: arguments(),
		RunE: job.run,
	}
	flags := cmd.Flags()
	outputFlag(cmd, &job.output, "write the model to `FILE`, .npz or .mat")
	flags.Var(parsed(&job.data.options.Shape, "N,N,...", parseShape), "shape", "sides of the tensor")
	flags.Var(parsed(&job.budget, "N|X%", parseBudget), "budget", "most cells or solves to use, journalled ones included (default: see --dry-run)")
	flags.Var(parsed(&job.tol, "X", parseNonNegative), "tol", "stop once the expected error is at most X")
	goalFlag(cmd, &job.goal, "seek the least or the greatest value instead of the whole function")
	flags.BoolVar(&job.dryRun, "dry-run", false, "print the expected cells, rounds and budget, and ask for nothing")
	job.fit.register(cmd)
	choiceFlag(cmd, &job.method, "method", "paper needs --rank", methodAuto, methodPaper)
	job.console = newConsole(cmd).withQuiet()
	group(cmd, "Where values come from", func() {
		flags.StringVar(&job.oracle.from, "from", "", "take the values from the data in `FILE`")
		job.oracle.register(flags)
		outputsFlag(cmd, &job.oracle.outputs, "one solve gives these results, on one line; --budget and --batch count solves")
		flags.StringVar(&job.runs, "data", "", "steer by the earlier runs in `FILE`, a table or a journal; they do not count against --budget")
	})
	job.paperFlags = group(cmd, paperHeading, func() {
		designFlags(cmd, &job.paper)
		choiceFlag(cmd, &job.completer, "completer", "how a slice is completed", "balcan-zhang", "leverage", "ks")
		sweepsFlag(cmd, &job.paper.Sweeps)
	})
	job.data.register(cmd)
	return cmd
}

// A subject is the tensor to sample.
type subject struct {
	shape tensor.Shape
	modes []tensor.Mode
	file  tensor.Oracle // nil without --from
}

func (j *sampleJob) run(cmd *cobra.Command, _ []string) error {
	if err := j.check(cmd); err != nil {
		return err
	}
	defer useThreads(j.fit.fit.Threads)()
	defer j.console.endProgress()
	if j.oracle.from == "" {
		t, err := j.describe()
		if err != nil {
			return err
		}
		return j.sample(cmd, t)
	}
	j.data.options.Smooth = j.fit.smoothModes()
	file, err := interruptible(cmd.Context(), func() (*tensorio.File, error) {
		return tensorio.Open(j.oracle.from, &j.data.options)
	})
	if err != nil {
		return err
	}
	defer file.Close()
	j.console.warn(file.Notices...)
	if err := filesOf(cmd).reads(file.Sources...); err != nil {
		return err
	}
	return j.sample(cmd, subject{file.Shape, file.Modes, file})
}

func (j *sampleJob) check(cmd *cobra.Command) error {
	var err error
	if j.oracle.from == "" {
		j.oracle.missing = j.data.options.Missing
		if j.runs == "" {
			err = refuse(cmd, "applies only to --from and --data", slices.DeleteFunc(slices.Clone(j.data.names), func(name string) bool { return name == "missing" })...)
		}
	} else {
		err = refuse(cmd, "does not go with --from; use --labels to label the modes of a file", "grid")
		err = cmp.Or(err, refuse(cmd, "does not go with --from; name the file's mode of results with --series", "outputs"))
	}
	if err == nil && j.oracle.outputs != nil {
		err = refuse(cmd, "does not go with --outputs: a solve gives one series, or one value of each output", "series")
	}
	if err == nil && j.runs != "" && sameFile(j.runs, j.oracle.journal) {
		err = usagef("--data names the journal, whose runs are used anyway; drop --data")
	}
	if err == nil && j.method == methodPaper {
		err = refuse(cmd, "does not apply to --method paper, whose parameters fix its cells", "tol", "data", "outputs", "goal")
	}
	if err == nil && j.goal.Goal != deli.GoalNone {
		err = refuse(cmd, "does not go with --goal, which spends its --budget on the best value and not on the model's error", "tol")
	}
	if err == nil && j.oracle.command == standardInput {
		err = checkDriverOracle(cmd)
	}
	if err = cmp.Or(err, j.fit.check(cmd, j.method, false)); err != nil {
		return err
	}
	f := filesOf(cmd)
	return cmp.Or(f.reads(j.oracle.from, j.runs, j.oracle.grid, j.oracle.journal), f.writesModel(j.output), f.writes(j.fit.outliers, j.oracle.ask))
}

// describe returns the tensor of --shape or --grid, and --outputs.
func (j *sampleJob) describe() (t subject, err error) {
	if t.shape, t.modes, err = shapeOrGrid(j.data.options.Shape, j.oracle.grid); err != nil {
		return t, err
	}
	parameters := len(t.shape)
	if parameters == 1 && (j.oracle.series != "" || j.method == methodPaper) {
		return t, usagef("%s has one parameter, and --series and --method paper need two or more; add another, or drop the flag", j.oracle.grid)
	}
	if t.shape, t.modes, err = withOutputs(t.shape, t.modes, j.oracle.outputs); err != nil {
		return t, err
	}
	if len(t.shape) > parameters {
		j.oracle.outputs = t.modes[parameters].Labels
	}
	series, err := j.oracle.findSeries(t.shape, t.modes)
	shape, modes := runs.Coarse(t.shape, t.modes)
	switch {
	case j.fit.fit.Ridge != nil || j.fit.nonNeg != "" || j.method == methodPaper: // These need entries at every index.
		t.shape, t.modes = shape, modes
	case series.Length > 0 && modes != nil:
		t.shape[series.Mode], t.modes[series.Mode] = shape[series.Mode], modes[series.Mode]
	}
	return t, err
}

func (j *sampleJob) settings(cmd *cobra.Command, t subject) (*deli.SampleSettings, error) {
	j.paper.Completer = completers[j.completer]()
	paper, paperErr := choosePaper(cmd, "method", &j.paper, j.paperFlags)
	fit, fitErr := j.fit.settings(t.shape, t.modes, j.console)
	if fit.Outputs = j.oracle.outputs != nil; fit.Outputs && j.fit.smooth == everyMode {
		fit.Smooth = fit.Smooth[:len(t.shape)-1]
	}
	if fit.Outputs && len(t.shape) == 2 && j.fit.smooth == automatic && fit.Ridge == nil && t.modes[0].Numbers() != nil {
		fit.Smooth = []int{0} // Nothing else could speak for a lone parameter's other values.
	}
	coarse := runs.CoarseShape(t.shape, t.modes)
	cells, budgetErr := j.budget.cells(coarse)
	s := &deli.SampleSettings{Fit: fit, Budget: cells, Tol: j.tol, Modes: t.modes, Paper: paper, Goal: j.goal.Goal}
	series, seriesErr := j.oracle.findSeries(t.shape, t.modes)
	if series.Length > 0 {
		s.Series = &series.Mode
		s.Budget, budgetErr = j.budget.count(coarse, series.Length, "solve")
	}
	err := cmp.Or(paperErr, fitErr, seriesErr, budgetErr)
	if err == nil && s.Goal != deli.GoalNone {
		s.GoalOutput, err = j.goal.find(j.oracle.outputs)
	}
	if err == nil {
		s.Data, err = j.readRuns(t, s.Series)
	}
	return s, err
}

func (j *sampleJob) sample(cmd *cobra.Command, t subject) error {
	started := time.Now()
	settings, err := j.settings(cmd, t)
	if err != nil {
		return err
	}
	// Settings that cannot work are refused here, before a journal is made.
	cost, err := deli.Estimate(t.shape, settings)
	if err != nil {
		return err
	}
	if j.dryRun {
		return j.printCost(runs.CoarseShape(t.shape, t.modes), t.modes, cost)
	}
	if err := j.oracle.checkMemory(runs.CoarseShape(t.shape, t.modes), max(settings.Rank, 1)); err != nil {
		return err
	}
	result, kept, err := j.measure(cmd.Context(), t, settings)
	err = errors.Join(err, coarsen(result, t))
	var written []string
	if err == nil {
		written, err = j.fit.save(j.console, result, j.output)
	} else {
		err = errors.Join(err, saveSoFar(j.console, result, j.output))
	}
	if err != nil {
		if j.console.endProgress(); kept != "" {
			cmd.PrintErrf("The values that were paid for are kept; add --journal %s to go on from them.\n", kept)
		}
		return err
	}
	report, s := describeRun(j.console, result, started, j.output, written)
	if j.runs != "" {
		s.add("earlier runs", "from %s, which are not counted above", j.runs)
	}
	if kept != "" {
		s.add("journal", "%s; a later run goes on from it if --journal names it", kept)
	}
	return deliver(j.console, report, report, s)
}

// measure samples the oracle. Kept is the journal that it has begun, if the user named none.
func (j *sampleJob) measure(ctx context.Context, t subject, settings *deli.SampleSettings) (_ *deli.Result, kept string, err error) {
	o, err := j.oracle.source(ctx, t, func(n tensor.Notice) { j.console.warn(n) })
	if err != nil {
		return nil, "", err
	}
	path := j.oracle.journal
	if path == "" && j.oracle.journals() {
		if path, err = j.beginJournal(); err != nil {
			return nil, "", err
		}
		defer func() { kept = keepIfUsed(path) }()
	}
	var earlier *tensor.Entries
	if path != "" {
		var journal *oracle.Journal
		if journal, err = j.openJournal(ctx, path, o, t); err != nil {
			return nil, "", err
		}
		defer func() {
			err = errors.Join(err, journal.Close())
			j.rescue(path, journal.Unsaved())
		}()
		o, settings.Known = journal, blankMissing(journal.Entries(), j.oracle.missing)
		if earlier, err = j.takeEarlier(path, blankMissing(journal.Earlier(), j.oracle.missing), settings); err != nil {
			return nil, "", err
		}
	}
	result, err := deli.Sample(ctx, t.shape, j.listen(o, settings.Known), settings)
	countEarlier(result, earlier, settings.Series)
	return result, "", err
}

// estimate is what "deli sample --dry-run --json" prints.
type estimate struct {
	Shape tensor.Shape `json:"shape"`
	deli.Cost
	warnings
}

func (j *sampleJob) printCost(shape tensor.Shape, modes []tensor.Mode, cost deli.Cost) error {
	assumed := ""
	if j.fit.fit.Rank == 0 {
		assumed = " (--rank gives the figures for another)"
	}
	s := headline("Expected for a tensor of exactly rank %d%s:", cost.Rank, assumed)
	if runs.HasRange(modes) && j.method == methodAuto {
		s = headline("Expected at most, since a smooth function may meet --tol or be exact sooner:")
	}
	s.add("shape", "%v", shape)
	budget := share(cost.Budget, shape, modes)
	if cost.Solves > 0 {
		s.add("solves", "%s", page.Count(cost.Solves))
		budget = page.Count(cost.Budget) + " solves"
	}
	s.add("cells", "%s", share(cost.Cells, shape, modes))
	s.add("rounds", "%d", cost.Rounds)
	s.add("budget", "%s, the most that noise or a higher rank can take", budget)
	return j.console.result(estimate{shape, cost, j.console.warned()}, s)
}
