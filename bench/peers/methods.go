package main

import (
	"fmt"
	"math"

	"github.com/tensordeli/tensordeli/bench/internal/harness"
	"github.com/tensordeli/tensordeli/bench/internal/workload"
	"github.com/tensordeli/tensordeli/deli"
)

// measurePaper compares the two samplers at their defaults, the oracle's time
// included. Only the paper's method is told the rank.
func measurePaper(r *harness.Run) error {
	cube := harness.Size(r, workload.Cube{N: 1000, R: 20, D: 3}, workload.Cube{N: 40, R: 3, D: 3})
	truth := cube.Plant(1)
	var seconds []float64
	for _, method := range []struct {
		name     string
		settings deli.SampleSettings
	}{
		{"default sampler", deli.SampleSettings{}},
		{"paper's method", deli.SampleSettings{Fit: deli.Fit{Rank: cube.R}, Paper: &deli.Paper{}}},
		{"paper's method, --sweeps 0", workload.Paper(cube.R, 0)},
	} {
		var t *workload.Timing
		best := math.Inf(1)
		err := r.Repeat(func() (err error) {
			if t, err = workload.Sample(r, truth, method.settings); err == nil {
				best = min(best, t.Own+t.Oracle)
			}
			return err
		})
		if err != nil {
			return err
		}
		r.Note(fmt.Sprintf("%v: %s", cube, method.name), "%.3g s, %.2f P cells, error %.0e", best, t.CellsPerP, t.Error)
		seconds = append(seconds, best)
	}
	r.AtLeast("times faster than the paper's method", seconds[1]/seconds[0], 30)
	r.Note("times faster than that with --sweeps 0", "%.2f", seconds[2]/seconds[0])
	return nil
}
