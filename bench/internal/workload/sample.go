package workload

import (
	"context"
	"fmt"
	"time"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// Exact is the error that a timed run on exact data has to reach.
const Exact = 1e-8

// Timing splits the seconds of one call of deli.Sample.
type Timing struct {
	Own, Oracle float64
	Stages      map[string]float64 // of Own, by the stages that Progress names
	CellsPerP   float64
	Error       float64
}

// Sample times deli.Sample on truth. A run that does not recover truth is an
// error, so that nothing looks fast by being wrong.
func Sample(ctx context.Context, truth *planted.Tensor, s deli.SampleSettings) (*Timing, error) {
	watch := &stopwatch{oracle: truth, last: time.Now(), Timing: Timing{Stages: map[string]float64{}}}
	s.Progress = func(p deli.Progress) {
		watch.lap()
		watch.stage = p.Stage
	}
	result, err := deli.Sample(ctx, truth.Shape(), watch, &s)
	if err != nil {
		return nil, err
	}
	watch.lap()
	if result.Model == nil {
		return nil, fmt.Errorf("%v at rank %d gave no model", truth.Shape(), truth.Rank())
	}
	t := &watch.Timing
	t.CellsPerP = float64(result.Report.Samples) / float64(truth.Shape().Parameters(truth.Rank()))
	if t.Error = truth.Distance(&result.Model.CP); !(t.Error <= Exact) {
		return nil, fmt.Errorf("%v at rank %d came back with error %.1e", truth.Shape(), truth.Rank(), t.Error)
	}
	return t, nil
}

// Paper returns the settings of the paper's adaptive method.
func Paper(rank, sweeps int) deli.SampleSettings {
	return deli.SampleSettings{Fit: deli.Fit{Rank: rank}, Paper: &deli.Paper{Sweeps: &sweeps}}
}

// stopwatch is an oracle that charges each moment to the oracle that it wraps
// or to the current stage.
type stopwatch struct {
	Timing
	oracle   tensor.Oracle
	stage    string
	inOracle bool
	last     time.Time
}

func (w *stopwatch) lap() {
	now := time.Now()
	if seconds := now.Sub(w.last).Seconds(); w.inOracle {
		w.Oracle += seconds
	} else {
		w.Own += seconds
		w.Stages[w.stage] += seconds
	}
	w.last = now
}

func (w *stopwatch) pass(toOracle bool) {
	w.lap()
	w.inOracle = toOracle
}

// Read counts the time in put as the library's own.
func (w *stopwatch) Read(ctx context.Context, cells tensor.Cells, put func(int, []float64) error) error {
	w.pass(true)
	defer w.pass(false)
	return w.oracle.Read(ctx, cells, func(start int, values []float64) error {
		w.pass(false)
		defer w.pass(true)
		return put(start, values)
	})
}
