// Package series samples a tensor of which one solve gives a whole fibre. It reads
// evenly spread fibres in rounds of growing size, and after each gives all that
// it has to the shared fit. Solves are held out whole.
package series

import (
	"context"
	"math/rand/v2"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/conclude"
	"github.com/tensordeli/tensordeli/internal/fit/poly"
	"github.com/tensordeli/tensordeli/internal/sampler"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/tensor"
)

const (
	// holdEvery is the number of solves of which one is held out.
	holdEvery = 10
	// Fewest is the least budget: one solve to hold out, beside those to fit.
	Fewest = holdEvery
	// firstRound has a few solves to hold out.
	firstRound = 5 * holdEvery
	// perUnknown is how many numbers a fit to scattered fibres takes for each unknown.
	perUnknown = 4
)

// Cost returns the solves and rounds to expect for a tensor of exactly this rank.
func Cost(shape tensor.Shape, mode, rank, budget int) (solves, rounds int) {
	need := min(Solves(shape, mode, rank, perUnknown), budget)
	for solves, rounds = firstRound, 1; solves < need; solves *= 2 {
		rounds++
	}
	return min(solves, budget), rounds
}

// Solves returns how many solves give so many numbers for each unknown of the
// other modes. However long a series is, it gives no more of them than the rank.
func Solves(shape tensor.Shape, mode, rank, each int) int {
	unknowns := float64(rank) * (conclude.Rows(shape) - float64(shape[mode]))
	return int(min(float64(each)*unknowns/float64(min(rank, shape[mode])), source.MaxCells))
}

// Recover reads fibres along mode until the model is exact or meets o.Tol, or the
// budget, which src must have, is spent. In that case it sets the outcome's Stopped.
func Recover(ctx context.Context, src *source.Source, mode int, o sampler.Options) (*conclude.Outcome, error) {
	side, next := src.Shape()[mode], newStream(src.Shape(), mode, o.Seed)
	unread := int(min(src.Shape().Size()/float64(side), source.MaxCells))
	held, out := map[uint64]bool{}, &conclude.Outcome{}
	for count, nextFit := firstRound, 0; ; count = src.Used() / side {
		through := src.Draw(min(count, src.SolvesLeft(mode), unread), -1, next)
		values, err := src.ReadSolves(ctx, source.Fibres{Mode: mode, Through: through})
		if err != nil {
			return out, err
		}
		if values == nil {
			out.Stopped = tensor.StopBudget
			return out, nil
		}
		unread -= values.RawMatrix().Cols
		for c := 1; c < through.Len(); c += holdEvery {
			held[cellkey.Fibre(through.At(c), mode)] = true
		}
		// Without a tolerance only an exact model ends the run, which is worth few fits.
		if o.Tol == 0 && src.Used() < nextFit && src.SolvesLeft(mode) > 0 && unread > 0 && through.Len() == values.RawMatrix().Cols {
			continue
		}
		nextFit = 8 * src.Used()
		next, err := fitAll(ctx, src, mode, held, o)
		if err != nil {
			return out, err
		}
		if out = next; out.Meets(o.Tol) {
			return out, nil
		}
	}
}

// fitAll fits what src has read. The fibres whose keys are held give the verdict.
func fitAll(ctx context.Context, src *source.Source, mode int, held map[uint64]bool, o sampler.Options) (*conclude.Outcome, error) {
	e := src.Entries()
	e.Modes = o.Modes
	marks := make([]bool, e.Len())
	for c := range marks {
		marks[c] = held[cellkey.Fibre(e.Cells.At(c), mode)]
	}
	if measure.RMS(e.Select(func(c int) bool { return !marks[c] }).Values) == 0 {
		return &conclude.Outcome{Method: "series"}, nil
	}
	o.Series = &mode
	out, err := conclude.Sampled(ctx, e, marks, nil, o.Options)
	if err == nil {
		out.Method = "series"
	}
	return out, err
}

// newStream returns an endless sequence of cells at index 0 of mode. Every other
// mode goes through all of its indices, in random order, before it repeats one. After
// the first round, the cells that will not be held out instead favour the ends of each
// mode, as polynomials need.
// It depends on the shape and the seed alone, so a larger budget extends a smaller.
func newStream(shape tensor.Shape, mode int, seed uint64) func(cell []int32, place int) {
	rng, left, drawn := rand.New(rand.NewPCG(seed, 0x736572696573)), make([][]int, len(shape)), 0
	return func(cell []int32, place int) {
		drawn++
		for k, n := range shape {
			if k == mode {
				continue
			}
			if drawn > firstRound && place%holdEvery != 1 {
				cell[k] = int32(poly.Arcsine(rng, n))
				continue
			}
			if len(left[k]) == 0 {
				left[k] = rng.Perm(n)
			}
			cell[k], left[k] = int32(left[k][0]), left[k][1:]
		}
	}
}
