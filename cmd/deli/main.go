// Command deli recovers a tensor of low CP rank from few of its entries.
// Run "deli --help" for its commands; docs/command.md is the reference.
package main

import (
	"context"
	"io"
	"math"
	"os"
	"os/signal"
	"runtime/debug"
	"slices"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/internal/base/memory"
	"github.com/tensordeli/tensordeli/internal/base/unfinished"
)

func init() {
	cobra.EnableCommandSorting = false // The three jobs come first.
}

func main() {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // Catching it would undo nohup.
		signals = append(signals, syscall.SIGHUP)
	}
	ctx := heed(signals)
	// A reader that has left must not end a run. Ignoring the signal, unlike
	// catching it, would be handed down to the oracle's own pipelines.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	limitHeap()
	os.Exit(run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// heed returns a context that the first signal cancels, which asks for a clean
// end. A later one ends the process at once.
func heed(signals []os.Signal) context.Context {
	const (
		echo    = time.Second            // Programs such as timeout send the first signal twice.
		tidying = 500 * time.Millisecond // A disk that hangs must not hold the process.
	)
	ctx, cancel := context.WithCancel(context.Background())
	caught := make(chan os.Signal, 1)
	signal.Notify(caught, signals...)
	go func() {
		<-caught
		first := time.Now()
		cancel()
		go unfinished.Abandon()
		for time.Since(first) < echo {
			<-caught
		}
		time.AfterFunc(tidying, func() { os.Exit(exitInterrupted) })
		unfinished.Discard()
		os.Exit(exitInterrupted)
	}()
	return ctx
}

// limitHeap has garbage collected before it fills what the process may have,
// and not only once the heap has doubled. GOMEMLIMIT overrules it.
func limitHeap() {
	const share = 0.75 // The rest is for OpenBLAS, and for gaps in the heap.
	if room := share * memory.Available(); room < math.MaxInt64 && os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(int64(room))
	}
}

// run carries out one command line and returns its exit code.
func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := rootCommand()
	root.SetArgs(append([]string{}, args...)) // Given nil, cobra would read os.Args.
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	refuseUnknownTopics(root)
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	ctx, driver := addDriver(context.WithValue(ctx, filesKey{}, &files{}), root)
	parsed := false
	root.PersistentPreRunE = func(cmd *cobra.Command, args []string) error {
		if parsed = true; driver.present {
			if slices.Contains(args, standardInput) {
				return usagef("--driven takes standard input for itself; give a file in place of -")
			}
			go driver.listen(ctx, stdin, stop)
		}
		return refuseEmpty(cmd)
	}
	cmd, err := root.ExecuteContextC(ctx)
	if err != nil && !parsed {
		err = usageError{err}
	}
	return conclude(ctx, cmd, err)
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "deli",
		Short: "Fill gaps in data, and model a costly function from few runs",
		Long: `Tensor Deli fills the gaps in data with several axes, models a costly function
from few runs, and says how far to trust the result. Modes and indices count from 0.

Exit codes: 0 done, 1 error, 2 wrong usage, 3 undetermined,
4 cells are waiting to be measured, 130 interrupted.`,
		Example: `  deli complete data.csv -o model.npz
  deli report model.npz data.csv -o report.html
  deli sample --shape 100,100,100 --oracle ./solver -o model.npz`,
		Version:       buildVersion().Version,
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	for _, cmd := range []*cobra.Command{
		sampleCommand(), planCommand(), completeCommand(), componentsCommand(),
		predictCommand(), optimumCommand(), sensitivityCommand(), projectCommand(), scoreCommand(), reportCommand(),
		infoCommand(), convertCommand(), versionCommand(),
	} {
		cmd.SetUsageFunc(groupedUsage)
		root.AddCommand(cmd)
	}
	return root
}
