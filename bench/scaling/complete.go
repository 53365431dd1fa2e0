package main

import (
	"cmp"
	"fmt"
	"math"

	"github.com/tensordeli/tensordeli/bench/internal/harness"
	"github.com/tensordeli/tensordeli/bench/internal/workload"
	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// completed is what a job of the row complete returns.
type completed struct {
	Shape                tensor.Shape
	Entries, Rank        int
	Seconds, Error, Peak float64 // Peak is that of the first run
}

// completeGrown returns a job, as a process has only one peak. The sides and the
// entries both grow by a factor, so the entries for each parameter stay the same.
func completeGrown(factor int) func(*harness.Run) (any, error) {
	const noise = 0.1
	return func(r *harness.Run) (_ any, err error) {
		n, rank := factor*harness.Size(r, 200, 20), harness.Size(r, 5, 2)
		c := completed{Shape: tensor.Shape{n, n, n}, Entries: factor * harness.Size(r, 1_000_000, 3000)}
		truth := planted.New(planted.Spec{Shape: c.Shape, Rank: rank, Seed: 1, Scale: math.Sqrt(c.Shape.Size() / float64(rank)), Noise: noise})
		e := truth.Entries(workload.Scatter(c.Shape, c.Entries))
		var model *tensor.Model
		c.Seconds, err = r.Best(func() error {
			result, err := deli.Complete(r, e, nil)
			if err == nil {
				model, c.Peak = result.Model, cmp.Or(c.Peak, harness.PeakBytes())
			}
			return err
		})
		if err != nil {
			return nil, err
		}
		if model == nil {
			return nil, fmt.Errorf("%d entries of %v gave no model", c.Entries, c.Shape)
		}
		if c.Error, err = workload.CleanError(model, truth); err != nil {
			return nil, err
		}
		// Nothing may look fast by giving up. A third of the noise adds 5% to the RMSE.
		if c.Rank = model.Rank(); !(c.Error <= noise/3) {
			return nil, fmt.Errorf("%d entries of %v gave rank %d and error %.2g", c.Entries, c.Shape, c.Rank, c.Error)
		}
		return c, nil
	}
}

// measureComplete gives Complete no setting, not even the rank.
func measureComplete(r *harness.Run) error {
	times := curve{name: "whole call"}
	for _, job := range []string{"complete-1", "complete-10", "complete-100"} {
		var c completed
		if err := r.Child(job, "", &c); err != nil {
			return err
		}
		times.add(c.Entries, c.Seconds)
		what := fmt.Sprintf("%d entries of %v", c.Entries, c.Shape)
		r.Note(what, "%.3g s, rank %d, error %.2g", c.Seconds, c.Rank, c.Error)
		r.AtMost(what+": peak bytes an entry, the entries included", c.Peak/float64(c.Entries), 80)
	}
	r.AtMost("exponent in the entries", times.exponent(), 1.1)
	return draw(r, "complete", "Complete with no settings", "entries", []curve{times})
}
