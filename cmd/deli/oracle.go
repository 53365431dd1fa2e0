package main

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"
	"unicode"

	"github.com/spf13/pflag"

	"github.com/tensordeli/tensordeli/internal/base/memory"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/oracle"
	"github.com/tensordeli/tensordeli/tensor"
)

// oracleFlags say where the values of deli sample come from.
type oracleFlags struct {
	command, ask, journal, tag, grid, series string
	workers, batch, retries, maxArray        int
	timeout                                  time.Duration
	keepGoing, slurm, noJournal              bool
	sbatch, outputs                          []string

	missing []string // the answers that mean nan
	from    string   // the file that stands in for an oracle
	given   func(flag string) bool
}

func (f *oracleFlags) register(flags *pflag.FlagSet) {
	f.given = flags.Changed
	flags.StringVar(&f.command, "oracle", "", "shell command `CMD`, which reads cells, one a line, and prints their values")
	flags.StringVar(&f.ask, "ask", "", "list the cells to measure by hand in this CSV `FILE`, and exit with 4")
	flags.StringVar(&f.journal, "journal", "", "keep every value in this `FILE`, and go on from those that it holds (default: a new one beside the output)")
	flags.BoolVar(&f.noJournal, "no-journal", false, "keep no record of the oracle's values")
	flags.StringVar(&f.tag, "tag", "", "`TEXT` that names the experiment; a journal with another tag is refused")
	flags.StringVar(&f.grid, "grid", "", "`FILE` that names each mode and its values, in place of --shape")
	flags.StringVar(&f.series, "series", "", "one solve gives all values along this `MODE`, on one line; --budget and --batch count solves")
	flags.IntVar(&f.workers, "workers", 0, "run at most `N` batches at once (default 1; with --slurm, no limit)")
	flags.IntVar(&f.batch, "batch", 0, "at most `N` cells in a batch (default: a round, shared among the workers)")
	flags.DurationVar(&f.timeout, "timeout", 0, "`TIME` limit of a batch, such as 90s or 2h")
	flags.IntVar(&f.retries, "retries", 0, "run a failed batch up to `N` more times (default 0; with --slurm, 3)")
	flags.BoolVar(&f.keepGoing, "keep-going", false, "finish the other batches of a round before reporting a failed one")
	flags.BoolVar(&f.slurm, "slurm", false, "run each round as a Slurm job array, with a task for each batch")
	flags.StringArrayVar(&f.sbatch, "sbatch", nil, "`OPTIONS` for sbatch, such as '--partition=short --mem=4G'")
	flags.IntVar(&f.maxArray, "max-array", 0, "at most `N` tasks in Slurm's queue at once (default: the site's limit)")
}

// findSeries returns the series of --series or --outputs, which is zero without those.
func (f *oracleFlags) findSeries(shape tensor.Shape, modes []tensor.Mode) (oracle.Series, error) {
	if f.outputs != nil {
		return oracle.Series{Mode: len(shape) - 1, Length: len(f.outputs)}, nil
	}
	if f.series == "" {
		return oracle.Series{}, nil
	}
	mode, err := findMode("series", f.series, len(shape), modes)
	if err == nil && f.command != "" && modes != nil && modes[mode].Interval != "" {
		err = usagef("--series %s is a range, whose points the oracle would not be told; list them in %s, as in linspace(0, 10, 50)", f.series, f.grid)
	}
	return oracle.Series{Mode: mode, Length: shape[mode]}, err
}

// journals reports whether the run keeps a journal. The values of a file cost nothing, and need none.
func (f *oracleFlags) journals() bool { return f.journal != "" || f.command != "" && !f.noJournal }

// checkMemory refuses a run that has room for its cells, but not for their text
// on the way to a command, or for a journal's record of them.
func (f *oracleFlags) checkMemory(shape tensor.Shape, rank int) error {
	const commandBytes, journalBytes = 60, 80 // for each of a cell's numbers, at the peak of a run
	each := 0
	if f.command != "" {
		each += commandBytes
	}
	if f.journals() {
		each += journalBytes
	}
	cells := shape.Parameters(rank)
	if err := memory.Check(float64(cells) * float64(each*(len(shape)+1))); err != nil {
		return fmt.Errorf("shape %v at rank %d takes %d cells from the oracle: %w; use shorter sides or a lower --rank, or allow the process more memory", shape, rank, cells, err)
	}
	return nil
}

// source returns the oracle that goes inside the journal. Warn must be safe for concurrent use.
func (f *oracleFlags) source(ctx context.Context, t subject, warn func(tensor.Notice)) (tensor.Oracle, error) {
	o := t.file
	if err := cmp.Or(f.checkSource(o != nil), f.checkValues(), f.checkCompany()); err != nil {
		return nil, err
	}
	series, err := f.findSeries(t.shape, t.modes)
	if err != nil {
		return nil, err
	}
	if d := driverOf(ctx); f.command == standardInput {
		d.tell(event{Shape: t.shape, Modes: listModes(t.shape, t.modes)})
		o = driverOracle{d, f.missing, warn}
	}
	command := oracle.Command{Line: f.command, Modes: t.modes, Series: series, Missing: f.missing, Notify: warn}
	if o == nil && f.ask == "" && command.Separator() != " " {
		warn(notice.New("oracle-tabs", `Some values of the grid have blanks, so the oracle's lines have tabs between their fields; split them there, as awk -F '\t' does.`))
	}
	switch {
	case f.ask != "":
		return &oracle.Ask{Path: f.ask, Series: series, Missing: f.missing}, nil
	case f.slurm:
		if f.noJournal {
			warn(notice.New("slurm-no-journal", "with --no-journal, a run that is killed cannot pick up its Slurm array or its values"))
		}
		options, err := splitOptions(strings.Join(f.sbatch, " "))
		slurm := &oracle.Slurm{
			Command: command, Options: options, Batch: f.batch, Workers: f.workers,
			MaxArray: f.maxArray, Timeout: f.timeout, Notify: warn,
		}
		if f.given("retries") {
			slurm.Retries = &f.retries
		}
		return slurm, err
	case o == nil:
		o = command
	}
	if f.retries > 0 || f.timeout > 0 {
		o = oracle.Retry{Oracle: o, Retries: f.retries, Timeout: f.timeout, Notify: warn}
	}
	return oracle.Parallel{Oracle: o, Workers: f.workers, Batch: f.batch, KeepGoing: f.keepGoing, Series: series}, nil
}

// describe names the source of the values for the journal.
func (f *oracleFlags) describe() string {
	if f.ask != "" {
		return "--ask"
	}
	return cmp.Or(f.command, "--from "+f.from)
}

func (f *oracleFlags) checkSource(from bool) error {
	sources := 0
	for _, given := range []bool{from, strings.TrimSpace(f.command) != "", f.ask != ""} {
		if given {
			sources++
		}
	}
	if sources != 1 {
		return usagef("give exactly one source of values: --oracle CMD, --ask FILE or --from FILE")
	}
	return nil
}

func (f *oracleFlags) checkValues() error {
	for _, flag := range []struct {
		name         string
		value, least int
	}{{"workers", f.workers, 1}, {"batch", f.batch, 1}, {"max-array", f.maxArray, 1}, {"retries", f.retries, 0}} {
		if f.given(flag.name) && flag.value < flag.least {
			return usagef("--%s is %d; it must be at least %d", flag.name, flag.value, flag.least)
		}
	}
	switch {
	case f.timeout < 0:
		return usagef("--timeout is %v; give a time such as 90s or 2h", f.timeout)
	case f.given("journal") && f.journal == "":
		return usagef("--journal is empty; give it a file, or leave it out")
	case f.noJournal && f.journal != "":
		return usagef("--no-journal does not go with --journal; give one of the two")
	case f.given("tag") && !f.journals():
		return usagef("--tag needs --journal")
	}
	return nil
}

// checkCompany refuses a flag that would have no effect.
func (f *oracleFlags) checkCompany() error {
	for _, pair := range [][2]string{{"ask", "journal"}, {"no-journal", "oracle"}, {"slurm", "oracle"}, {"sbatch", "slurm"}, {"max-array", "slurm"}} {
		if f.given(pair[0]) && !f.given(pair[1]) {
			return usagef("--%s needs --%s", pair[0], pair[1])
		}
	}
	for _, flag := range []string{"workers", "batch", "timeout", "retries", "keep-going"} {
		if f.ask != "" && f.given(flag) {
			return usagef("--%s has no effect with --ask, which runs no command; fill in as many rows at a time as you like", flag)
		}
	}
	return nil
}

// splitOptions cuts text into words at blanks outside single or double quotes.
func splitOptions(text string) ([]string, error) {
	var words []string
	var word strings.Builder
	var quote rune
	for _, r := range text + " " {
		switch {
		case quote != 0 && r == quote:
			quote = 0
		case quote == 0 && (r == '\'' || r == '"'):
			quote = r
		case quote != 0 || !unicode.IsSpace(r):
			word.WriteRune(r)
		case word.Len() > 0:
			words = append(words, word.String())
			word.Reset()
		}
	}
	if quote != 0 {
		return nil, usagef("--sbatch %s: a %c is not closed", text, quote)
	}
	if len(words) > 0 && !strings.HasPrefix(words[0], "-") {
		return nil, usagef("--sbatch takes options, such as --partition=short, not %q; the script to run goes in --oracle", words[0])
	}
	return words, nil
}
