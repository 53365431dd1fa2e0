// Command paper reruns the experiments of the paper, prints their medians and
// draws their figures. It fails if a result contradicts the experiment's claim.
//
//	go run ./bench/paper [-quick] [-trials N] [-out DIR] [-data DIR] [EXPERIMENT...]
//
// docs/paper.md describes the experiments.
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/tensordeli/tensordeli/bench/internal/chart"
	"github.com/tensordeli/tensordeli/internal/base/parallel"
)

type experiment struct {
	name string
	run  func(*lab, context.Context) (chart.Figure, error)
}

var experiments = []experiment{
	{"samples", (*lab).samples},
	{"nonadaptive", (*lab).nonadaptive},
	{"ks", (*lab).againstKS},
	{"noise", (*lab).noise},
	{"fluorescence", (*lab).fluorescence},
	{"pines", (*lab).pines},
}

// lab holds what the experiments share.
type lab struct {
	quick     bool
	trials    int
	out, data string
	table     *tabwriter.Writer
	failed    []error         // the claims that did not hold
	adaptive  map[int][]point // by rank; two figures show these runs
}

func main() {
	debug.SetGCPercent(400) // The trials hold little and allocate much.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Args[1:], os.Stdout)
	stop()
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "paper:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, stdout io.Writer) error {
	l := &lab{table: tabwriter.NewWriter(stdout, 0, 0, 2, ' ', 0), adaptive: make(map[int][]point)}
	flags := flag.NewFlagSet("paper", flag.ContinueOnError)
	flags.BoolVar(&l.quick, "quick", false, "run small forms of the experiments")
	flags.IntVar(&l.trials, "trials", 0, "trials for each point (default 10, or 1 with -quick)")
	flags.StringVar(&l.out, "out", "out/paper", "folder for the figures")
	flags.StringVar(&l.data, "data", cmp.Or(os.Getenv("DELI_DATA"), "../shared/data"), "folder with dorrit.mat and Indian_pines_corrected.npy")
	if err := flags.Parse(args); err != nil {
		return err
	}
	if l.trials = cmp.Or(l.trials, pick(l, 10, 1)); l.trials < 1 {
		return fmt.Errorf("-trials is %d; it must be at least 1", l.trials)
	}
	chosen, err := choose(flags.Args())
	if err != nil {
		return err
	}
	if err := os.MkdirAll(l.out, 0o750); err != nil {
		return err
	}
	for _, e := range chosen {
		l.row("\n== " + e.name)
		fig, err := e.run(l, ctx)
		switch {
		case err == nil:
			err = fig.Save(filepath.Join(l.out, "paper-"+e.name+".png"))
		case errors.Is(err, fs.ErrNotExist) && flags.NArg() == 0 && os.Getenv("DELI_REQUIRE") == "":
			l.row("skipped: " + err.Error())
			err = nil
		}
		if err = cmp.Or(err, l.table.Flush()); err != nil {
			return fmt.Errorf("%s: %w", e.name, err)
		}
	}
	return errors.Join(l.failed...)
}

// choose returns the named experiments, or all for no name.
func choose(names []string) ([]experiment, error) {
	var known []string
	for _, e := range experiments {
		known = append(known, e.name)
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("there is no experiment %q; choose from %s", name, strings.Join(known, ", "))
		}
	}
	return slices.DeleteFunc(slices.Clone(experiments), func(e experiment) bool {
		return len(names) > 0 && !slices.Contains(names, e.name)
	}), nil
}

// pick returns a parameter of the full run or of the quick one.
func pick[T any](l *lab, full, quick T) T {
	if l.quick {
		return quick
	}
	return full
}

// row adds a row to the experiment's table. Errors show when it is flushed.
func (l *lab) row(cells ...any) {
	words := make([]string, len(cells))
	for i, cell := range cells {
		if words[i] = fmt.Sprint(cell); isFraction(cell) {
			words[i] = fmt.Sprintf("%.3g", cell)
		}
	}
	_, _ = fmt.Fprintln(l.table, strings.Join(words, "\t"))
}

func isFraction(cell any) bool {
	v, ok := cell.(float64)
	return ok && v < 1000
}

// claim records a failure unless holds.
func (l *lab) claim(holds bool, format string, args ...any) {
	if !holds {
		l.failed = append(l.failed, fmt.Errorf(format, args...))
	}
}

// A point holds the figures of one trial, or their medians over the trials.
type point struct {
	cells, rounds, seconds float64
	// Relative errors: of the method, of ten ALS sweeps from its result, and
	// of ten from the SVD start on the same entries.
	direct, swept, alone float64
}

// repeat runs the trials on at most the given number of cores, 0 for all, and
// returns the median of each figure.
func (l *lab) repeat(threads int, trial func(seed uint64) (point, error)) (point, error) {
	points := make([]point, l.trials)
	err := parallel.For(threads, l.trials, func(_, i int) (err error) {
		points[i], err = trial(uint64(i))
		return err
	})
	median := func(of func(point) float64) float64 {
		values := column(points, of)
		slices.Sort(values)
		return (values[(l.trials-1)/2] + values[l.trials/2]) / 2
	}
	return point{median(cells), median(rounds), median(seconds), median(direct), median(swept), median(alone)}, err
}

func column(points []point, of func(point) float64) []float64 {
	values := make([]float64, len(points))
	for i, p := range points {
		values[i] = of(p)
	}
	return values
}

func cells(p point) float64   { return p.cells }
func rounds(p point) float64  { return p.rounds }
func seconds(p point) float64 { return p.seconds }
func direct(p point) float64  { return p.direct }
func swept(p point) float64   { return p.swept }
func alone(p point) float64   { return p.alone }
