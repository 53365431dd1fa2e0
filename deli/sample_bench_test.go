package deli

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/tensordeli/tensordeli/internal/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// stopwatch is an oracle that times another, without the time spent in put.
type stopwatch struct {
	tensor.Oracle
	spent time.Duration
}

func (w *stopwatch) Read(ctx context.Context, cells tensor.Cells, put func(int, []float64) error) error {
	started := time.Now()
	defer func() { w.spent += time.Since(started) }()
	return w.Oracle.Read(ctx, cells, func(start int, values []float64) error {
		paused := time.Now()
		defer func() { w.spent -= time.Since(paused) }()
		return put(start, values)
	})
}

// BenchmarkSample reports the sampler's own time against that of its oracle.
func BenchmarkSample(b *testing.B) {
	for _, c := range [][3]int{{3, 1000, 10}, {3, 1000, 20}, {3, 10_000, 10}, {3, 100_000, 10}, {3, 1_000_000, 10}, {8, 50, 6}} {
		b.Run(fmt.Sprintf("d=%d/n=%d/r=%d", c[0], c[1], c[2]), func(b *testing.B) {
			shape := cube(c[1], c[0])
			truth := planted.New(planted.Spec{Shape: shape, Rank: c[2]})
			oracle := &stopwatch{Oracle: truth}
			var report tensor.Report
			b.ReportAllocs()
			for b.Loop() {
				r, err := Sample(b.Context(), shape, oracle, nil)
				if err != nil || r.Report.Status != tensor.Exact {
					b.Fatalf("not exact: %v", err)
				}
				report = r.Report
			}
			b.ReportMetric(float64(b.Elapsed()-oracle.spent)/float64(oracle.spent), "own/oracle")
			b.ReportMetric(float64(report.Samples)/float64(shape.Parameters(c[2])), "cells/P")
			b.ReportMetric(*report.HoldoutError, "error")
		})
	}
}
