package main

import (
	"context"
	"time"

	"github.com/spf13/pflag"

	"github.com/tensordeli/tensordeli/oracle"
	"github.com/tensordeli/tensordeli/tensor"
)

// oracleFlags say where the values of deli sample come from.
type oracleFlags struct {
	command, grid           string
	workers, batch, retries int
	timeout                 time.Duration
}

func (f *oracleFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&f.command, "oracle", "", "shell `command` that reads cells, one a line, and prints their values")
	flags.StringVar(&f.grid, "grid", "", "`file` that names each mode and its values, in place of --shape")
	flags.IntVar(&f.workers, "workers", 0, "most batches to run at once (default 1)")
	flags.IntVar(&f.batch, "batch", 0, "most cells in a batch (default: a round, shared among the workers)")
	flags.DurationVar(&f.timeout, "timeout", 0, "time limit of a batch, such as 90s or 2h")
	flags.IntVar(&f.retries, "retries", 0, "times to run a failed batch again")
}

// modes returns the grid, or nil without --grid.
func (f *oracleFlags) modes() (tensor.Shape, []tensor.Mode, error) {
	if f.grid == "" {
		return nil, nil, nil
	}
	return oracle.ReadGrid(f.grid)
}

// open builds the oracle, around from if that is not nil.
func (f *oracleFlags) open(_ context.Context, _ tensor.Shape, modes []tensor.Mode, from tensor.Oracle, warn func(string)) (o tensor.Oracle, known *tensor.Entries, done func() error, err error) {
	if o = from; o == nil {
		o = oracle.Command{Line: f.command, Modes: modes}
	}
	o = oracle.Retry{Oracle: o, Retries: f.retries, Timeout: f.timeout, Warn: warn}
	return oracle.Parallel{Oracle: o, Workers: f.workers, Batch: f.batch}, nil, func() error { return nil }, nil
}
