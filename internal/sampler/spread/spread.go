// Package spread samples a tensor that is noisy, or only roughly of low rank. It
// reads evenly spread cells in stages of growing size, and after each gives all
// that it has to the shared fit.
package spread

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/conclude"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/sampler"
	"github.com/tensordeli/tensordeli/internal/sampler/region"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// Recover samples until the model is exact, meets o.Tol or stops improving, or
// the budget, which src must have, is spent. It sets the outcome's Stopped. An
// error comes with the last stage's outcome.
func Recover(ctx context.Context, src *source.Source, o sampler.Options) (*conclude.Outcome, error) {
	cells, given := newStream(src.Shape(), o.Seed), o.Starts
	rng := rand.New(rand.NewPCG(o.Seed, 0x61696d))
	last := &conclude.Outcome{}
	for stage, total := range stages(src, o) {
		var err error
		if stage > 0 && cells.region == nil {
			err = aim(ctx, src, last, (total-src.Used())/2, rng)
		} else if last.CP != nil {
			_, err = feedThin(ctx, src, overRank*last.CP.Rank(), rng)
		}
		if err != nil {
			return last, err
		}
		held, whole, err := read(ctx, src, cells, max(total-src.Used(), 0), o.Options)
		if err != nil {
			return last, err
		}
		o.Starts = append([]*tensor.CP{last.CP}, given...)
		out, err := fitAll(ctx, src, held, cells.region, o)
		settled := err == nil && cells.region != nil && out.CP != nil && out.ExactWhereSettled()
		if settled {
			o.Starts = []*tensor.CP{out.CP}
			out, err = settleEdges(ctx, src, out, held, cells.region, o, rng)
		}
		if err == nil && out.Status() == tensor.Exact {
			err = out.Confirm(ctx, src, rng)
		}
		if err != nil {
			return last, err
		}
		switch {
		case out.Status() == tensor.Exact:
			out.Stopped = tensor.StopExact
		case out.Meets(o.Tol):
			out.Stopped = tensor.StopTol
		case src.Exhausted():
			out.Stopped = tensor.StopExhausted
		case !whole || src.Left() == 0:
			out.Stopped = tensor.StopBudget
		case o.Thrifty && (settled || len(held) == 0 || flat(last.CP, out, src.Entries().Select(func(c int) bool { return c < len(held) && held[c] }), src.Used())):
			out.Stopped = tensor.StopPlateau
		default:
			last = out
			continue
		}
		return out, nil
	}
	return last, nil
}

// stages returns the number of cells after each stage; the last spends the
// budget. They double where any of them may end the run. Otherwise only an exact
// fit does, which is worth few stages.
func stages(src *source.Source, o sampler.Options) []int {
	fewestCells, rank := 1600, o.Rank // a quarter can be held out
	if o.Tol > 0 {
		fewestCells /= 2
	}
	if rank == 0 {
		if rank = 3; len(o.Starts) > 0 {
			rank = o.Starts[0].Rank()
		}
	}
	first := max(src.Used()+fewestCells, 4*src.Shape().Parameters(rank))
	end := int(min(float64(src.Used()+src.Left()), src.Shape().Size()))
	totals := []int{end}
	if o.Thrifty || o.Tol > 0 {
		for total := first; total*3/2 <= end; total *= 2 {
			totals = append(totals, total)
		}
	} else {
		for total := end / 4; total >= first; total /= 4 {
			totals = append(totals, total)
		}
	}
	if half := (src.Used() + end) / 2; len(totals) == 1 && half >= max(src.Used()+fewestCells/2, first*3/4) {
		totals = append(totals, half) // for a model by which to aim the rest
	}
	slices.Sort(totals)
	return totals
}

// read buys the next count cells, or those that the budget allows. It marks, among
// all entries, some new uniform ones to hold out, which no earlier model has seen.
//
// Where cells have failed it reads in a few rounds, and learns from each where not to ask.
func read(ctx context.Context, src *source.Source, s *stream, count int, o fit.Options) (held []bool, whole bool, err error) {
	const firstShare = 4 // the first of those rounds takes a quarter
	held = make([]bool, src.Entries().Len())
	left, parts := min(max((len(held)+count)/14, 300), 4000), []int{count}
	if src.Had() != nil && s.region == nil {
		parts = []int{count / firstShare, count - count/firstShare}
	}
	for _, part := range parts {
		wanted, uniform := s.take(src, part)
		cells := src.Affordable(wanted)
		values, err := src.Read(ctx, cells)
		if err != nil {
			return nil, false, err
		}
		for c, v := range values {
			if !math.IsNaN(v) {
				if held = append(held, uniform[c] && left > 0); uniform[c] {
					left--
				}
			}
		}
		whole = cells.Len() == wanted.Len()
		if s.region, err = region.Learn(ctx, src, o); err != nil {
			return nil, false, err
		}
	}
	return held, whole, nil
}

func fitAll(ctx context.Context, src *source.Source, held []bool, r *region.Region, o sampler.Options) (*conclude.Outcome, error) {
	const fewHeld = 100
	e := src.Entries()
	e.Modes = o.Modes
	switch {
	case measure.RMS(e.Select(func(c int) bool { return !held[c] }).Values) == 0:
		return &conclude.Outcome{}, nil
	case src.Exhausted() && e.Select(func(c int) bool { return held[c] }).Len() < fewHeld:
		// Of a whole tensor any cell can be held out, but the starts have seen some.
		o.Starts = nil
		return conclude.Complete(ctx, e, o.Options)
	}
	return conclude.Sampled(ctx, e, held, r.Filter(), o.Options)
}

// flat reports whether more cells would help too little: twice as many have not,
// or the rank has settled and has so many that 3% is left to gain. Both models
// are measured on the same cells, so that their luck cancels. The new one has been
// refitted to those, which accounts for about half of the margin.
func flat(last *tensor.CP, out *conclude.Outcome, held *tensor.Entries, cells int) bool {
	const margin, plenty = 1.2, 16
	if last == nil || out.Status() != tensor.Approximate {
		return false
	}
	settled := out.CP.Rank() == last.Rank() && cells >= plenty*held.Shape.Parameters(last.Rank())
	return settled || verdict.Measure(last, held).Error < margin*verdict.Measure(out.CP, held).Error
}
