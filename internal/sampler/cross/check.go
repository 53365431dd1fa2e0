package cross

import (
	"context"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// mostScouts is the number of checked cells after which a thrifty run stops
// looking for values among zeros.
const mostScouts = 3000

// check judges cp, which is nil for a grid of zeros: first on the earlier
// checks, which are free, and then on fresh cells, which alone give a verdict.
// With the finding unfit, it returns the cells where cp is most wrong. spiked says
// that the grid holds what may be a wrong answer.
func (g *grid) check(ctx context.Context, cp *tensor.CP, thin int, spiked bool) (tensor.Cells, Finding, error) {
	failing, count := g.worst(cp), checkCells(g.shape, max(g.rank, 1))
	if g.held.Len() > 0 {
		count *= 2 // this tensor has hidden a part of itself before
	}
	// Among zeros, a check has to grow until it meets some values.
	for ; failing.Len() == 0; count *= 3 {
		used := g.src.Used()
		fresh := max(count-g.scouts.Len(), slices.Max(g.shape), fewestChecks)
		held, err := g.src.Check(ctx, g.checks, fresh)
		if err != nil {
			return failing, Rough, err
		}
		if scouts := g.scouts; scouts != nil && !g.src.Exhausted() {
			held.Cells.Index, held.Values = append(held.Cells.Index, scouts.Cells.Index...), append(held.Values, scouts.Values...)
		}
		g.scouts = nil
		g.held.Cells.Index, g.held.Values = append(g.held.Cells.Index, held.Cells.Index...), append(g.held.Values, held.Values...)
		evidence := verdict.Measure(cp, held)
		solved := evidence.Meets(g.tol())
		if cp != nil && g.floor == rounding && (!solved || spiked) {
			mended, wrong, err := g.forgive(ctx, cp, held)
			if err != nil {
				return failing, Rough, err
			}
			keys := cellkey.Set(wrong)
			rest := held.Select(func(c int) bool { return !keys[cellkey.Of(held.Cells.At(c))] })
			if evidence := verdict.Measure(mended, rest); evidence.Status == tensor.Exact {
				g.best = Result{CP: mended, Held: rest, Evidence: evidence, Wrong: wrong, Thin: thin}
				return failing, Solved, nil
			}
		}
		if cp != nil && (solved || !(evidence.Error >= g.best.Evidence.Error)) {
			g.best = Result{CP: cp, Held: held, Evidence: evidence, Thin: thin}
		}
		if solved {
			return failing, Solved, nil
		}
		switch failing = g.worst(cp); {
		case failing.Len() > 0:
		case evidence.Error > verdict.ExactError && g.sinksIntoNoise():
			return failing, Smooth, nil
		case evidence.Error > verdict.ExactError:
			return failing, Rough, nil
		case g.src.Used()-used < fresh || g.o.Thrifty && 4*count > mostScouts:
			return failing, Empty, nil
		}
	}
	return failing, unfit, nil
}

// tol returns the error that passes a check. Short values may well be exact, so
// they count as rounded only if the grid shows noise that their step explains.
// A direct solve magnifies that noise a few times.
func (g *grid) tol() float64 {
	if g.o.Tol == 0 && g.o.Thrifty && g.floor > rounding && g.noise() <= g.step {
		return 10 * g.step
	}
	return g.o.Tol
}

// worst returns a few of the checked cells with the largest residuals. It
// returns none if cp is as good as the grid's noise allows: that calls for more
// cells, not for a repair. A nil cp stands for zero.
func (g *grid) worst(cp *tensor.CP) tensor.Cells {
	const count = 4
	enough, tiny := max(verdict.ExactError, g.tol()), g.floor*g.scale
	if g.floor > rounding {
		enough = max(enough, 1e3*g.floor)
	}
	if cp == nil {
		tiny = 0
	}
	if verdict.Measure(cp, &g.held).Error <= enough {
		return tensor.Cells{}
	}
	return measure.Worst(cp, &g.held, count, tiny)
}
