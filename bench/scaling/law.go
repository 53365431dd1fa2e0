package main

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/bench/internal/harness"
	"github.com/tensordeli/tensordeli/bench/internal/workload"
	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
)

// A curve holds the seconds of one part of the work, at each size.
type curve struct {
	name           string
	sizes, seconds []float64
}

func (c *curve) add(size int, seconds float64) {
	c.sizes, c.seconds = append(c.sizes, float64(size)), append(c.seconds, seconds)
}

// exponent returns the least-squares slope of log time against log size. It is
// NaN, which meets no target, if a part never ran.
func (c *curve) exponent() float64 {
	var x, y []float64
	for i, size := range c.sizes {
		x, y = append(x, math.Log(size)), append(y, math.Log(c.seconds[i]))
	}
	_, slope := stat.LinearRegression(x, y, nil, false)
	return slope
}

// fastest repeats a run, and keeps the least time of each of its parts.
func fastest(r *harness.Run, truth *planted.Tensor, s deli.SampleSettings) (best *workload.Timing, err error) {
	err = r.Repeat(func() error {
		t, err := workload.Sample(r, truth, s)
		if err != nil {
			return err
		}
		if best == nil {
			best = t
		}
		best.Own, best.Oracle = min(best.Own, t.Own), min(best.Oracle, t.Oracle)
		for stage, seconds := range t.Stages {
			best.Stages[stage] = min(best.Stages[stage], seconds)
		}
		return nil
	})
	return best, err
}
