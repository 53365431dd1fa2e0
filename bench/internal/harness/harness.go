// Package harness is the frame of the commands that measure against targets:
// it selects rows, prints their figures as a Markdown table and fails on a miss.
package harness

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strings"

	"github.com/klauspost/cpuid/v2"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/kernels"
)

// ErrSkipped marks a row that cannot run here, which is not a failure.
var ErrSkipped = errors.New("skipped")

// A Row is a measurement that can be run alone.
type Row struct {
	Name    string
	Measure func(r *Run) error
}

// A Program is a command.
type Program struct {
	Name string // its folder under bench
	Rows []Row
	// Jobs are the parts of rows that need a process of their own; see [Run.Child].
	Jobs map[string]func(r *Run) (any, error)
}

// Run is what a row is given.
type Run struct {
	context.Context
	Tiny bool   // use toy sizes, and judge nothing
	Out  string // the folder for plots, which may not exist yet
	Temp string // a folder that is removed at the end

	program *Program
	row     string
	table   io.Writer
	failed  []string
}

// Size returns full, or tiny in a run with toy sizes.
func Size[T any](r *Run, full, tiny T) T {
	if r.Tiny {
		return tiny
	}
	return full
}

// Main runs the command and exits.
func (p *Program) Main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := p.Run(ctx, os.Args[1:], os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v\n", p.Name, err)
		os.Exit(1)
	}
}

// Run measures the rows that args name, or all. A row that fails or misses a
// target does not stop the others.
func (p *Program) Run(ctx context.Context, args []string, table io.Writer) error {
	r := &Run{Context: ctx, program: p, table: table}
	flags := flag.NewFlagSet(p.Name, flag.ExitOnError)
	flags.BoolVar(&r.Tiny, "tiny", false, "use toy sizes and judge nothing, to check the set-up")
	flags.StringVar(&r.Out, "out", "out", "`folder` for plots")
	job := flags.String("job", "", "run one `job` for a parent process")
	flags.Usage = func() {
		fmt.Fprintf(flags.Output(), "usage: %s [flags] [row ...]\nrows: %s\n", p.Name, p.names())
		flags.PrintDefaults()
	}
	if err := flags.Parse(args); err != nil {
		return err
	}
	if *job != "" {
		return r.serve(*job)
	}
	rows, err := p.choose(flags.Args())
	if err != nil {
		return err
	}
	if r.Temp, err = os.MkdirTemp("", "deli-bench-"); err != nil {
		return err
	}
	defer os.RemoveAll(r.Temp)
	return r.measure(rows)
}

func (p *Program) names() string {
	var names []string
	for _, row := range p.Rows {
		names = append(names, row.Name)
	}
	return strings.Join(names, " ")
}

func (p *Program) choose(names []string) (rows []Row, err error) {
	if len(names) == 0 {
		return p.Rows, nil
	}
	for _, name := range names {
		at := slices.IndexFunc(p.Rows, func(row Row) bool { return row.Name == name })
		if at < 0 {
			return nil, fmt.Errorf("there is no row %q; choose from: %s", name, p.names())
		}
		rows = append(rows, p.Rows[at])
	}
	return rows, nil
}

func (r *Run) measure(rows []Row) error {
	fmt.Fprintf(r.table, "%s, %d cores, %s, back end %s, kernels %s\n\n| Row | Figure | Measured | Target | Verdict |\n|---|---|---|---|---|\n",
		cpuid.CPU.BrandName, runtime.GOMAXPROCS(0), runtime.Version(), blas.Backend(), kernels.Name())
	var broken []error
	for _, row := range rows {
		r.row = row.Name
		switch err := row.Measure(r); {
		case r.Err() != nil:
			return r.Err()
		case errors.Is(err, ErrSkipped):
			r.line(err.Error(), "", "", "skipped")
		case err != nil:
			r.line("see the error at the end", "", "", "FAILED")
			broken = append(broken, fmt.Errorf("row %s: %w", row.Name, err))
		}
	}
	if len(r.failed) > 0 {
		broken = append(broken, fmt.Errorf("missed a target in: %s", strings.Join(slices.Compact(r.failed), " ")))
	}
	return errors.Join(broken...)
}

// Note reports a figure that has no target.
func (r *Run) Note(figure, format string, args ...any) {
	r.line(figure, fmt.Sprintf(format, args...), "", "")
}

// AtMost reports a figure that must not exceed target.
func (r *Run) AtMost(figure string, value, target float64) {
	r.judge(figure, value, fmt.Sprintf("≤ %.3g", target), value <= target)
}

// AtLeast reports a figure that must reach target.
func (r *Run) AtLeast(figure string, value, target float64) {
	r.judge(figure, value, fmt.Sprintf("≥ %.3g", target), value >= target)
}

func (r *Run) judge(figure string, value float64, target string, met bool) {
	verdict := "met"
	if r.Tiny {
		verdict = "not judged"
	} else if !met {
		verdict = "MISSED"
		r.failed = append(r.failed, r.row)
	}
	r.line(figure, fmt.Sprintf("%.2f", value), target, verdict)
}

func (r *Run) line(figure, value, target, verdict string) {
	fmt.Fprintf(r.table, "| %s | %s | %s | %s | %s |\n", r.row, figure, value, target, verdict)
}
