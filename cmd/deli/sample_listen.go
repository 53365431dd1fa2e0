package main

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/answer"
	"github.com/tensordeli/tensordeli/tensor"
)

// A listener hears of each run of values that an oracle gives.
type listener func(cells tensor.Cells, values []float64)

// overheard is an oracle with a listener.
type overheard struct {
	oracle tensor.Oracle
	hear   listener
}

func (o overheard) Read(ctx context.Context, cells tensor.Cells, put func(start int, values []float64) error) error {
	return o.oracle.Read(ctx, cells, func(start int, values []float64) error {
		o.hear(cells.Slice(start, start+len(values)), values)
		return put(start, values)
	})
}

// listen adds to o the checks of an oracle's answers. Known, which may be nil, has its earlier ones.
func (j *sampleJob) listen(o tensor.Oracle, known *tensor.Entries) tensor.Oracle {
	if j.oracle.from == "" {
		o = watchPenalties(o, known, len(j.oracle.outputs), j.console.warn)
	}
	if j.oracle.command == "" {
		return o
	}
	if j.tol == 0 && j.method == methodAuto {
		o = overheard{o, roundingWatch(j.console.warn)}
	}
	if known != nil && countKnown(known) > 0 {
		return o
	}
	return &untried{oracle: o, console: j.console}
}

// untried is an oracle that has yet to give a number. A round of failed runs
// alone then shows that it is broken, which a single batch cannot.
type untried struct {
	oracle  tensor.Oracle
	console *console
	works   bool
}

func (u *untried) Read(ctx context.Context, cells tensor.Cells, put func(start int, values []float64) error) error {
	err := overheard{u.oracle, func(_ tensor.Cells, values []float64) {
		u.works = u.works || slices.ContainsFunc(values, func(v float64) bool { return !math.IsNaN(v) })
	}}.Read(ctx, cells, put)
	if err != nil || u.works || !slices.ContainsFunc(u.console.warned().Notices, answer.IsFailed) {
		return err
	}
	return fmt.Errorf("the oracle has given no number for any of %d cells; mend it, and start another journal, since one that has these cells takes them for nan", cells.Len())
}
