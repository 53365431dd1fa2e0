package main

import (
	"context"
	"math"
	"math/rand/v2"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/bench/internal/chart"
	"github.com/tensordeli/tensordeli/bench/internal/harness"
	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

const (
	ourName = "Tensor Deli"
	ksName  = "Krishnamurthy–Singh"
)

// cube returns the test tensor of both comparisons, with weights 1/l.
func cube(n, rank int, noise float64) planted.Spec {
	return planted.Spec{Shape: tensor.Shape{n, n, n}, Rank: rank, Alpha: 1, Noise: noise}
}

// contest runs both methods on the same tensors, on the given number of cores.
func (l *lab) contest(ctx context.Context, spec planted.Spec, threads int) (ours, theirs point, err error) {
	on := func(method func(context.Context, planted.Spec) (point, error)) (point, error) {
		return l.repeat(threads, func(seed uint64) (point, error) {
			seeded := spec
			seeded.Seed = seed
			return method(ctx, seeded)
		})
	}
	if ours, err = on(runDeli); err != nil {
		return ours, theirs, err
	}
	theirs, err = on(runRecursive)
	return ours, theirs, err
}

// runDeli is the adaptive method with Krishnamurthy–Singh slices and ten sweeps.
func runDeli(ctx context.Context, spec planted.Spec) (point, error) {
	truth, started := planted.New(spec), time.Now()
	result, err := deli.Sample(ctx, spec.Shape, truth, &deli.SampleSettings{
		Fit:   deli.Fit{Rank: spec.Rank, Seed: spec.Seed, Threads: 1},
		Paper: &deli.Paper{Slices: 2, Gamma: 0.7, Delta: 8, Completer: deli.KrishnamurthySingh()},
	})
	if err != nil {
		return point{}, err
	}
	p := point{seconds: time.Since(started).Seconds(), cells: float64(result.Report.Samples), rounds: float64(result.Report.Rounds), swept: 1}
	if result.Model != nil {
		p.swept = truth.Distance(&result.Model.CP)
	}
	return p, nil
}

// runRecursive probes 70% of a fibre and 10% of a slice, as the paper's authors did.
func runRecursive(ctx context.Context, spec planted.Spec) (point, error) {
	truth := planted.New(spec)
	probes := planted.Cells(spec.Shape, 20000, spec.Seed+1)
	want := truth.Clean(probes)
	sigma := spec.Noise * floats.Norm(want, 2) / math.Sqrt(float64(len(want)))

	started := time.Now()
	src, err := source.New(spec.Shape, truth, 0, nil)
	if err != nil {
		return point{}, err
	}
	dense, err := recursive{src, rand.New(rand.NewPCG(spec.Seed, 1)), []float64{0.7, 0.1}, sigma}.complete(ctx, nil)
	if err != nil {
		return point{}, err
	}
	p := point{seconds: time.Since(started).Seconds(), cells: float64(src.Samples()), rounds: float64(src.Rounds())}

	got := make([]float64, len(want))
	for c := range got {
		cell := probes.At(c)
		got[c] = dense[int(cell[0])+spec.Shape[0]*(int(cell[1])+spec.Shape[1]*int(cell[2]))]
	}
	p.direct = floats.Distance(got, want, 2) / floats.Norm(want, 2)
	return p, nil
}

// againstKS compares error, time and cells as n grows, at rank n/10. It runs
// one trial at a time, on one core, for the clock's sake.
func (l *lab) againstKS(ctx context.Context) (chart.Figure, error) {
	defer harness.UseCores(1)()
	sides := pick(l, []float64{50, 60, 70, 80, 90, 100, 110, 120}, []float64{50, 60})
	var ours, theirs []point
	l.row("n", "error", "cells", "rounds", "seconds", "KS error", "KS cells", "KS rounds", "KS seconds")
	for _, n := range sides {
		a, b, err := l.contest(ctx, cube(int(n), int(n)/10, 0), 1)
		if err != nil {
			return chart.Figure{}, err
		}
		l.row(n, a.swept, a.cells, a.rounds, a.seconds, b.direct, b.cells, b.rounds, b.seconds)
		l.claim(a.swept <= 1e-9 && a.cells < b.cells, "ks: n=%v gives %.2g from %v cells, against %v cells", n, a.swept, a.cells, b.cells)
		ours, theirs = append(ours, a), append(theirs, b)
	}
	versus := func(title, y string, a, b []float64) chart.Chart {
		return chart.Chart{Title: title, X: "side n", Y: y, Curves: []chart.Curve{chart.Solid(ourName, chart.Blue, sides, a), chart.Solid(ksName, chart.Orange, sides, b)}}
	}
	return chart.Row([]chart.Chart{
		versus("error", "relative error", column(ours, swept), column(theirs, direct)),
		versus("time", "seconds", column(ours, seconds), column(theirs, seconds)),
		versus("samples", "cells (thousands)", thousands(ours), thousands(theirs)),
	}, false), nil
}

// noise compares the errors, against the clean tensor, as the noise falls.
func (l *lab) noise(ctx context.Context) (chart.Figure, error) {
	const n = 50
	ratios := pick(l, []float64{10, 20, 30, 40, 50, 60}, []float64{20, 60})
	var charts []chart.Chart
	l.row("rank", "SNR (dB)", "error", "% of cells", "KS error", "KS % of cells")
	for _, rank := range pick(l, []int{4, 6, 8}, []int{4}) {
		var ours, theirs []point
		var levels []float64
		for _, snr := range ratios {
			level := math.Pow(10, -snr/20)
			a, b, err := l.contest(ctx, cube(n, rank, level), 0)
			if err != nil {
				return chart.Figure{}, err
			}
			l.row(rank, snr, a.swept, 100*a.cells/(n*n*n), b.direct, 100*b.cells/(n*n*n))
			l.claim(a.swept < 3*level, "noise: rank %d at %v dB gives %.2g", rank, snr, a.swept)
			ours, theirs, levels = append(ours, a), append(theirs, b), append(levels, level)
		}
		charts = append(charts, errorChart(rank, "signal-to-noise ratio (dB)",
			chart.Solid(ourName, chart.Blue, ratios, column(ours, swept)),
			chart.Solid(ksName, chart.Orange, ratios, column(theirs, direct)),
			chart.Dashed("size of the noise", chart.Grey, ratios, levels)))
	}
	return chart.Row(charts, true), nil
}
