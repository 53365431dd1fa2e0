package oracle

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/tensordeli/tensordeli/oracle/internal/batch"
	"github.com/tensordeli/tensordeli/oracle/internal/process"
	"github.com/tensordeli/tensordeli/oracle/internal/trial"
	"github.com/tensordeli/tensordeli/tensor"
)

// Tests under synctest run on a clock that advances only while all goroutines wait.

func TestFunc(t *testing.T) {
	f := Func(func(_ context.Context, cell []int32) (float64, error) {
		switch cell[1] {
		case 3:
			return 0, errBroken
		case 5:
			return math.Inf(1), nil
		}
		return truth(cell), nil
	})
	got, err := read(t.Context(), t, f, span(0, 5))
	if wantError(t, err, "[0 3]"); len(got) != 3 || !errors.Is(err, errBroken) {
		t.Errorf("got %v and %v, want the three values before the failure", got, err)
	}
	if got := values(t, f, span(4, 7)); got[0] != 4.5 || !math.IsNaN(got[1]) || got[2] != 6.5 {
		t.Errorf("an infinite value among others gives %v", got)
	}
}

func TestBadSettingsAreErrors(t *testing.T) {
	for _, o := range []tensor.Oracle{
		Func(nil), Parallel{}, Retry{}, &Slurm{}, &Ask{},
		Parallel{Oracle: new(meter), Batch: -1}, Retry{Oracle: new(meter), Retries: -1},
	} {
		if _, err := read(t.Context(), t, o, span(0, 1)); err == nil {
			t.Errorf("%#v gave no error", o)
		}
	}
}

func TestCutCoversAllCellsAndFeedsAllWorkers(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		count, most := rapid.IntRange(1, 200).Draw(t, "count"), rapid.IntRange(0, 50).Draw(t, "batch")
		workers := rapid.IntRange(1, 20).Draw(t, "workers")
		bounds := batch.Cut(count, most, workers)
		if bounds[0] != 0 || bounds[len(bounds)-1] != count || len(bounds)-1 < min(workers, count) {
			t.Fatal(bounds)
		}
		for b := range len(bounds) - 1 {
			if size := bounds[b+1] - bounds[b]; size < 1 || most > 0 && size > most {
				t.Fatal(bounds)
			}
		}
	})
}

// slow answers after a delay that depends on the first cell, or fails at once
// if that is negative.
func slow(delay func(first int) time.Duration) reader {
	return func(ctx context.Context, cells tensor.Cells, put putFunc) error {
		pause := delay(int(truth(cells.At(0))))
		if pause < 0 {
			time.Sleep(-pause)
			return errBroken
		}
		if err := process.Sleep(ctx, pause); err != nil {
			return err
		}
		return new(meter).Read(ctx, cells, put)
	}
}

func TestParallelKeepsEachWorkerBusy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		hourly := slow(func(int) time.Duration { return time.Hour })
		mustRead(t, Parallel{Oracle: hourly, Workers: 4, Batch: 10}, span(0, 115))
		mustRead(t, Parallel{Oracle: hourly, Workers: 4}, span(0, 0))
		if took := time.Since(began); took != 3*time.Hour {
			t.Errorf("12 batches on 4 workers took %v", took)
		}
	})
}

func TestParallelAfterAFailure(t *testing.T) {
	delays := []time.Duration{-time.Second, 2 * time.Second, time.Hour, time.Second}
	o := slow(func(first int) time.Duration { return delays[first] })
	for keepGoing, want := range map[bool][]int{false: {1}, true: {1, 2, 3}} {
		synctest.Test(t, func(t *testing.T) {
			got, err := read(t.Context(), t, Parallel{Oracle: o, Workers: 3, Batch: 1, KeepGoing: keepGoing}, span(0, 4))
			if !errors.Is(err, errBroken) || !slices.Equal(got, want) {
				t.Errorf("KeepGoing %v: got %v and %v, want %v", keepGoing, got, err, want)
			}
		})
	}
}

func TestAFailedPutEndsAllAndIsNotRetried(t *testing.T) {
	var m meter
	var puts atomic.Int32
	o := Parallel{Oracle: Retry{Oracle: &m, Retries: 5}, Workers: 3, Batch: 1, KeepGoing: true}
	err := o.Read(t.Context(), span(0, 100), func(int, []float64) error {
		puts.Add(1)
		return errBroken
	})
	if !errors.Is(err, errBroken) || puts.Load() != 1 || m.asked > 3 {
		t.Errorf("%v, after %d puts and %d cells", err, puts.Load(), m.asked)
	}
}

func TestRetryAsksOnlyForWhatIsMissing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		// Each attempt answers its middle cell, and then hangs.
		var sizes []int
		o := reader(func(ctx context.Context, cells tensor.Cells, put putFunc) error {
			sizes = append(sizes, cells.Len())
			middle := cells.Len() / 2
			if err := put(middle, []float64{truth(cells.At(middle))}); err != nil || cells.Len() == 1 {
				return err
			}
			return process.Sleep(ctx, time.Hour)
		})
		var heard trial.Warnings
		mustRead(t, Retry{Oracle: o, Retries: 3, Timeout: time.Minute, Notify: heard.Note}, span(0, 4))
		if !slices.Equal(sizes, []int{4, 3, 2, 1}) || len(heard) != 3 || !heard.Has("oracle-retry") {
			t.Errorf("attempts of %v cells, with warnings %q", sizes, heard)
		}
		_, err := read(t.Context(), t, Retry{Oracle: o, Retries: 2, Timeout: time.Minute}, span(0, 4))
		wantError(t, err, "`Timeout` 1m")
	})
}

func TestAnOracleThatBreaksItsContractIsCaught(t *testing.T) {
	for word, o := range map[string]reader{
		"none for cell [0 0]": func(context.Context, tensor.Cells, putFunc) error { return nil },
		"position 1":          func(_ context.Context, _ tensor.Cells, put putFunc) error { return put(1, []float64{1, 2}) },
	} {
		_, err := read(t.Context(), t, Retry{Oracle: o}, span(0, 2))
		wantError(t, err, word)
	}
}
