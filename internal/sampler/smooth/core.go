package smooth

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/internal/sampler"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/tensor"
)

// readCore reads the tensor at the pivots: all of it, or uniform cells where
// that is many more than a fit needs, as at high orders.
func readCore(ctx context.Context, src *source.Source, spans []*span, rng *rand.Rand) (*tensor.Entries, error) {
	core := &tensor.Entries{Cells: tensor.Cells{Order: len(spans)}}
	for _, s := range spans {
		core.Shape = append(core.Shape, len(s.pivots))
	}
	left := src.Left() - min(checks, src.Left()/4)
	count := int(min(core.Shape.Size(), float64(min(left, 12*core.Shape.Parameters(slices.Max(core.Shape)+len(spans))))))
	cells, seen := tensor.Cells{Order: len(spans)}, map[[tensor.MaxOrder]int32]bool{}
	for len(seen) < count {
		var cell [tensor.MaxOrder]int32
		for k, n := range core.Shape {
			cell[k] = int32(rng.IntN(n))
		}
		if !seen[cell] {
			seen[cell] = true
			for k, s := range spans {
				core.Cells.Index, cells.Index = append(core.Cells.Index, cell[k]), append(cells.Index, int32(s.pivots[cell[k]]))
			}
		}
	}
	values, err := src.Read(ctx, cells)
	if err != nil {
		return nil, err
	}
	core.Values = values
	return core.Select(func(c int) bool { return !math.IsNaN(values[c]) }), nil
}

// split raises the rank of a model of the core until its misfit meets the goal
// or stops falling. The core has no noise to overfit, so no cells are held out.
func split(ctx context.Context, core *tensor.Entries, goal float64, o sampler.Options, rng *rand.Rand) (best *tensor.CP, misfit float64, err error) {
	if !slices.ContainsFunc(core.Values, func(v float64) bool { return v != 0 }) {
		return nil, 0, nil
	}
	var first, last *tensor.CP
	misfit = 3 // above that of no model
	fall := descent{mark: misfit, pooled: o.Tol > 0}
	for rank := 1; rank <= highestRank(core, o) && misfit > goal && !fall.stalled(); rank++ {
		if o.Progress != nil {
			o.Progress("choosing the rank", rank, 0)
		}
		var lowest float64
		if last, lowest, err = bestOf(ctx, core, starts(core.Shape, first, last, rng), max(goal, misfit/3), o.Threads); last == nil || err != nil {
			return best, misfit, err
		}
		if rank == 1 {
			first = last
		}
		// Below its widest side, a core has components to come whatever the misfit does.
		fall.add(lowest, rank < slices.Max(core.Shape) && misfit > 1e-3)
		if lowest < misfit {
			best, misfit = last, lowest
		}
	}
	return best, misfit, nil
}

// A descent follows the misfit from rank to rank.
type descent struct {
	mark   float64 // the misfit to improve on
	misses int
	// pooled lets the small gains of several ranks count as one. They take long,
	// which is worth it where missing a tolerance would cost more cells.
	pooled bool
}

// add notes the misfit at the next rank, which is no miss if it is excused.
func (d *descent) add(misfit float64, excused bool) {
	const worthwhile = 0.7
	if d.misses++; misfit < worthwhile*d.mark || excused {
		d.misses = 0
	}
	if d.misses == 0 || !d.pooled {
		d.mark = min(d.mark, misfit)
	}
}

func (d *descent) stalled() bool { return d.misses >= 3 }

// highestRank keeps a sampled core well overdetermined.
func highestRank(core *tensor.Entries, o sampler.Options) int {
	const limit = 48
	rank := int(min(limit, core.Shape.Size()/float64(slices.Max(core.Shape))))
	for _, bound := range []int{o.Rank, o.MaxRank} {
		if bound > 0 {
			rank = min(rank, bound)
		}
	}
	for rank > 1 && float64(core.Len()) < core.Shape.Size() && 2*core.Shape.Parameters(rank) > core.Len() {
		rank--
	}
	return rank
}

// starts returns models of one more component than last: last with a weak one
// added, and fresh ones, since last may be on its way to a limit that it never
// reaches. All new columns lie near those of first, the best single component.
func starts(shape tensor.Shape, first, last *tensor.CP, rng *rand.Rand) []*tensor.CP {
	if first == nil {
		ones := &tensor.CP{Weights: []float64{1}}
		for _, n := range shape {
			ones.Factors = append(ones.Factors, mat.NewDense(n, 1, slices.Repeat([]float64{1}, n)))
		}
		return []*tensor.CP{near(ones, 1, 0.3, rng)}
	}
	rank := last.Rank() + 1
	grown := near(first, rank, 1, rng)
	copy(grown.Weights, last.Weights)
	grown.Weights[rank-1] = 1e-3 * last.Weights[rank-2]
	for k, f := range grown.Factors {
		f.Copy(last.Factors[k])
	}
	return []*tensor.CP{grown, near(first, rank, 0.3, rng), near(first, rank, 1, rng)}
}

// near returns rank components that scatter about the single one of centre.
func near(centre *tensor.CP, rank int, distance float64, rng *rand.Rand) *tensor.CP {
	cp := &tensor.CP{Weights: slices.Repeat([]float64{centre.Weights[0] / float64(rank)}, rank)}
	for _, c := range centre.Factors {
		side, _ := c.Dims()
		f, step := mat.NewDense(side, rank, nil), distance*mat.Norm(c, 2)/math.Sqrt(float64(side))
		f.Apply(func(i, _ int, _ float64) float64 { return c.At(i, 0) + step*rng.NormFloat64() }, f)
		cp.Factors = append(cp.Factors, f)
	}
	return cp
}

// bestOf polishes starts until one has a low enough misfit, and returns the best in
// normal form, or nil if all diverge.
func bestOf(ctx context.Context, core *tensor.Entries, starts []*tensor.CP, enough float64, threads int) (best *tensor.CP, misfit float64, err error) {
	misfit = math.Inf(1)
	for _, start := range starts {
		result, err := als.Polish(ctx, core, start, threads)
		if ctx.Err() != nil {
			return nil, 0, ctx.Err()
		} else if err != nil {
			continue
		}
		if e := measure.Error(result, core, 1); e < misfit {
			best, misfit = result.Normalized(), e
		}
		if misfit <= enough {
			break
		}
	}
	return best, misfit, nil
}
