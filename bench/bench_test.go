package bench

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/bench/internal/workload"
	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/sdp"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

func must(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// reportError reports a logarithm, as the testing package prints 1e-8 as 0.
func reportError(b *testing.B, distance float64) {
	b.ReportMetric(math.Log10(distance), "log10-error")
}

// job benchmarks run, and reports the cells and the error of its last result.
func job(b *testing.B, truth *planted.Tensor, run func() (*deli.Result, error)) {
	var result *deli.Result
	var err error
	b.ReportAllocs()
	for b.Loop() {
		result, err = run()
		must(b, err)
	}
	distance := math.Inf(1)
	if result.Model != nil {
		distance, err = workload.CleanError(result.Model, truth)
		must(b, err)
	}
	b.ReportMetric(float64(result.Report.Samples)/float64(truth.Shape().Parameters(truth.Rank())), "cells/P")
	reportError(b, distance)
}

func sample(b *testing.B, truth *planted.Tensor, s deli.SampleSettings) {
	job(b, truth, func() (*deli.Result, error) { return deli.Sample(b.Context(), truth.Shape(), truth, &s) })
}

func BenchmarkSample(b *testing.B) {
	for _, c := range []workload.Cube{{N: 100, R: 15, D: 4}, {N: 1000, R: 20, D: 3}, {N: 20000, R: 10, D: 3}, {N: 50, R: 6, D: 8}} {
		b.Run("method=auto/"+c.String(), func(b *testing.B) { sample(b, c.Plant(1), deli.SampleSettings{}) })
	}
	for _, c := range []workload.Cube{{N: 100, R: 15, D: 4}, {N: 400, R: 10, D: 3}} {
		b.Run("method=paper/"+c.String(), func(b *testing.B) { sample(b, c.Plant(1), workload.Paper(c.R, 10)) })
	}
}

func BenchmarkSampleNoisy(b *testing.B) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{100, 100, 100}, Rank: 5, Seed: 1, Noise: 0.01})
	sample(b, truth, deli.SampleSettings{Budget: 10 * truth.Shape().Parameters(5)})
}

func BenchmarkComplete(b *testing.B) {
	for _, c := range []workload.Cube{{N: 100, R: 5, D: 3}, {N: 30, R: 4, D: 4}} {
		for _, rank := range []int{c.R, 0} {
			b.Run(fmt.Sprintf("%v/rank-given=%v", c, rank > 0), func(b *testing.B) {
				truth := c.Plant(1)
				e := truth.Entries(planted.Cells(truth.Shape(), 20*truth.Shape().Parameters(c.R), 1))
				s := &deli.CompleteSettings{Fit: deli.Fit{Rank: rank}}
				job(b, truth, func() (*deli.Result, error) { return deli.Complete(b.Context(), e, s) })
			})
		}
	}
}

func BenchmarkCompletePlan(b *testing.B) {
	truth := workload.Cube{N: 200, R: 8, D: 3}.Plant(1)
	cells, err := deli.Plan(truth.Shape(), &deli.PlanSettings{Rank: truth.Rank()})
	must(b, err)
	e := truth.Entries(cells)
	job(b, truth, func() (*deli.Result, error) { return deli.Complete(b.Context(), e, nil) })
}

// BenchmarkSweeps sorts the entries and runs five sweeps of ALS.
func BenchmarkSweeps(b *testing.B) {
	const entries, sweeps = 500_000, 5
	for _, c := range []workload.Cube{{N: 1000, R: 10, D: 3}, {N: 5000, R: 20, D: 3}, {N: 100, R: 30, D: 4}} {
		b.Run(c.String(), func(b *testing.B) {
			truth, start := c.Plant(1), &c.Plant(2).CP
			e, total := truth.Entries(workload.Scatter(truth.Shape(), entries)), 0.0
			b.ReportAllocs()
			for b.Loop() {
				seconds, err := workload.Sweeps(b.Context(), e, start, 1e-3, sweeps)
				must(b, err)
				total += floats.Sum(seconds)
			}
			b.ReportMetric(1e9*total/float64(b.N*sweeps), "ns/sweep")
		})
	}
}

func BenchmarkSDP(b *testing.B) {
	truth, observed := workload.Matrix(100, 5, 0.5)
	var result *sdp.Result
	var err error
	b.ReportAllocs()
	for b.Loop() {
		result, err = sdp.Complete(b.Context(), observed, nil)
		must(b, err)
	}
	b.ReportMetric(float64(result.Iterations), "iterations")
	reportError(b, workload.Distance(result.X, truth))
}

func BenchmarkReadTNS(b *testing.B) {
	truth := workload.Cube{N: 1000, R: 10, D: 3}.Plant(1)
	path := filepath.Join(b.TempDir(), "entries.tns")
	_, err := tensorio.Write(path, &tensorio.Data{Entries: truth.Entries(workload.Scatter(truth.Shape(), 500_000))})
	must(b, err)
	info, err := os.Stat(path)
	must(b, err)
	b.SetBytes(info.Size())
	b.ReportAllocs()
	for b.Loop() {
		_, err := tensorio.Read(path, nil)
		must(b, err)
	}
}
