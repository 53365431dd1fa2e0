package main

import (
	"context"
	"fmt"

	"github.com/tensordeli/tensordeli/bench/internal/chart"
	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// The first two experiments share their setting: 100⁴, weights 1/l², two
// slices, δ = 8, and γ from 0.1 to 0.8.

func (l *lab) fourModeRanks() []int { return pick(l, []int{5, 10, 15}, []int{3}) }

// overGamma returns the medians at each γ.
func (l *lab) overGamma(ctx context.Context, rank int, adaptive bool) ([]point, error) {
	if points := l.adaptive[rank]; adaptive && points != nil {
		return points, nil
	}
	n, method := pick(l, 100, 40), trial.nonadaptive
	if adaptive {
		method = trial.adaptive
	}
	var points []point
	for _, gamma := range l.gammas() {
		p, err := l.repeat(0, func(seed uint64) (point, error) {
			truth := planted.New(planted.Spec{Shape: tensor.Shape{n, n, n, n}, Rank: rank, Alpha: 2, Seed: seed})
			paper := deli.Paper{Slices: 2, Gamma: gamma, Delta: 8, Completer: deli.Leverage()}
			m, err := method(trial{truth.Shape(), truth, rank, seed, paper, adaptive}, ctx)
			return m.point(truth.Distance), err
		})
		if err != nil {
			return nil, err
		}
		points = append(points, p)
	}
	if adaptive {
		l.adaptive[rank] = points
	}
	return points, nil
}

func (l *lab) gammas() []float64 {
	return pick(l, []float64{0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8}, []float64{0.3, 0.8})
}

// samples draws the adaptive method's error against its cells: before and
// after ALS, and for ALS alone.
func (l *lab) samples(ctx context.Context) (chart.Figure, error) {
	var charts []chart.Chart
	l.row("rank", "γ", "cells", "adaptive", "with ALS", "ALS alone")
	for _, rank := range l.fourModeRanks() {
		points, err := l.overGamma(ctx, rank, true)
		if err != nil {
			return chart.Figure{}, err
		}
		for i, p := range points {
			l.row(rank, l.gammas()[i], p.cells, p.direct, p.swept, p.alone)
		}
		best := points[len(points)-1]
		l.claim(best.swept <= 1e-5 && best.swept < best.alone/100, "samples: rank %d ends at %.2g, and ALS alone at %.2g", rank, best.swept, best.alone)
		x := thousands(points)
		charts = append(charts, errorChart(rank, "cells (thousands)",
			chart.Dashed("adaptive", chart.Blue, x, column(points, direct)),
			chart.Solid("adaptive + ALS", chart.Blue, x, column(points, swept)),
			chart.Solid("ALS alone", chart.Grey, x, column(points, alone))))
	}
	return chart.Row(charts, true), nil
}

// nonadaptive compares the two ways to sample.
func (l *lab) nonadaptive(ctx context.Context) (chart.Figure, error) {
	var charts []chart.Chart
	l.row("rank", "γ", "cells", "nonadaptive", "with ALS", "adaptive with ALS")
	for _, rank := range l.fourModeRanks() {
		chosen, err := l.overGamma(ctx, rank, true)
		if err != nil {
			return chart.Figure{}, err
		}
		planned, err := l.overGamma(ctx, rank, false)
		if err != nil {
			return chart.Figure{}, err
		}
		for i, p := range planned {
			l.row(rank, l.gammas()[i], p.cells, p.direct, p.swept, chosen[i].swept)
		}
		best := planned[len(planned)-1]
		l.claim(best.swept <= 1e-5, "nonadaptive: rank %d ends at %.2g", rank, best.swept)
		charts = append(charts, errorChart(rank, "cells (thousands)",
			chart.Solid("adaptive + ALS", chart.Blue, thousands(chosen), column(chosen, swept)),
			chart.Dashed("nonadaptive", chart.Orange, thousands(planned), column(planned, direct)),
			chart.Solid("nonadaptive + ALS", chart.Orange, thousands(planned), column(planned, swept))))
	}
	return chart.Row(charts, true), nil
}

func thousands(points []point) []float64 {
	return column(points, func(p point) float64 { return p.cells / 1000 })
}

func errorChart(rank int, x string, curves ...chart.Curve) chart.Chart {
	return chart.Chart{Title: fmt.Sprintf("rank %d", rank), X: x, Y: "relative error", Curves: curves}
}
