package deli_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// BenchmarkPlanAccuracy gives the table in docs/plan.md. Each case plans, fills
// in and completes ten tensors, and reports errors against the clean ones.
func BenchmarkPlanAccuracy(b *testing.B) {
	cube := tensor.Shape{100, 100, 100}
	for _, c := range []struct {
		name   string
		spec   planted.Spec
		times  int // the default number of cells
		blanks float64
	}{
		{"exact", planted.Spec{Shape: cube, Rank: 10, Alpha: 2}, 1, 0},
		{"blanks", planted.Spec{Shape: cube, Rank: 10, Alpha: 2}, 1, 0.02},
		{"noise", planted.Spec{Shape: cube, Rank: 10, Alpha: 1, Noise: 0.01}, 1, 0},
		{"noise-blanks-3x", planted.Spec{Shape: cube, Rank: 10, Alpha: 1, Noise: 0.01}, 3, 0.05},
		{"merged", planted.Spec{Shape: slices.Repeat(tensor.Shape{8}, 6), Rank: 12, Alpha: 2}, 1, 0},
		{"order-12", planted.Spec{Shape: slices.Repeat(tensor.Shape{50}, 12), Rank: 4, Alpha: 2}, 1, 0},
		{"order-20", planted.Spec{Shape: slices.Repeat(tensor.Shape{10}, 20), Rank: 4, Alpha: 2}, 1, 0},
		{"zeros", planted.Spec{Shape: tensor.Shape{50, 50, 50, 50}, Rank: 6, Zeros: 0.3}, 1, 0},
		{"zeros-3x", planted.Spec{Shape: tensor.Shape{50, 50, 50, 50}, Rank: 6, Zeros: 0.3}, 3, 0},
	} {
		b.Run(c.name, func(b *testing.B) {
			const runs = 10
			budget := c.times * (3*c.spec.Shape.Parameters(c.spec.Rank)/2 + 400)
			for b.Loop() {
				var distances []float64
				exact := 0
				for seed := range uint64(runs) {
					c.spec.Seed = seed
					truth, e := filledPlan(b, c.spec, deli.PlanSettings{Rank: c.spec.Rank, Budget: budget, Seed: seed})
					m := completedPlan(b, withBlanks(e, c.blanks, seed))
					if distances = append(distances, truth.Distance(&m.CP)); m.Report.Status == tensor.Exact {
						exact++
					}
				}
				slices.Sort(distances)
				b.ReportMetric(float64(budget), "cells")
				b.ReportMetric(float64(exact), "exact-of-10")
				b.ReportMetric(math.Log10((distances[runs/2-1]+distances[runs/2])/2), "log10-median-error")
				b.ReportMetric(math.Log10(distances[runs-1]), "log10-worst-error")
			}
		})
	}
}

func withBlanks(e *tensor.Entries, share float64, seed uint64) *tensor.Entries {
	rng := rand.New(rand.NewPCG(seed, 2))
	for c := range e.Values {
		if rng.Float64() < share {
			e.Values[c] = math.NaN()
		}
	}
	return e
}
