package fit

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

const (
	// nudge is the share of their size by which Slack moves the factors.
	nudge = 0.01
	// unnoticed is how much further a model must have moved at the gaps than at
	// the entries, in squares, to count as free rather than slow to return.
	unnoticed = 1e6
	// slackEntries bounds the data that Slack copies.
	slackEntries = 1 << 20
)

// Slack returns the relative error to expect at the gaps from the freedom that
// the entries leave in cp, or 0 if that is below least. Held-out entries cannot
// show it: they lie where the other entries do.
//
// It moves the factors a little at random, and fits them back to cp's own values
// at the known cells. What is left of the move lies in the null space of the
// Jacobian. Drawn out until the free parameters are off by their typical size,
// it gives the error, to within a factor of a few.
func Slack(ctx context.Context, e *tensor.Entries, cp *tensor.CP, least float64, o Options) (float64, error) {
	if e.Len() > slackEntries {
		return 0, nil
	}
	own := e.Select(func(i int) bool { return !math.IsNaN(e.Values[i]) })
	counts := verdict.Counts(own)
	seen := verdict.SeenShape(counts)
	known := float64(own.Len()) / seen.Size()
	var err error
	if own.Values, err = cp.Predict(own.Cells); err != nil || known >= 1 {
		return 0, err
	}
	p := als.New(own, nil, o.Threads, o.NonNeg)
	home := p.Import(cp)
	moved := nudged(home, counts, o)
	p.Constrain(moved)

	// Whole blocks of a matrix can turn against one another. Noise in n rows
	// turns them by only 1/√n of the nudge.
	faint := least
	if len(seen) == 2 {
		faint /= math.Sqrt(float64(slices.Min(seen)))
	}
	const sweeps, steps = 12, 20
	stepper := p.Alternate(moved)
	for step := range sweeps + steps {
		if step == sweeps {
			stepper = p.Newton(moved, thorough.iterations)
		}
		residual, _, err := stepper.Step(ctx, 0)
		if errors.Is(err, als.ErrDiverged) {
			break
		} else if err != nil {
			return 0, err
		}
		whole, change, err := meanSquares(home, moved, seen)
		// The values at the entries have a mean square of 1.
		atGaps, energy := max(0, change-known*residual), max(0, whole-known)
		if err != nil || !(relative(atGaps, energy, nudge) >= faint) {
			return 0, err
		}
		if step >= sweeps && atGaps > unnoticed*(1-known)*residual {
			if slack := relative(atGaps, energy, stride(home, moved, seen)); slack >= least {
				return slack, nil
			}
			break
		}
	}
	return 0, nil
}

// relative returns the error, at most 1, that a squared change implies once a
// move of the given share of the parameters' size is drawn out to all of it.
func relative(change, energy, share float64) float64 {
	return math.Sqrt(change / (change + share*share*energy))
}

// stride returns how far the row that moved most has moved, over the typical
// size of its factor's rows.
func stride(home, moved *als.Factors, seen tensor.Shape) (share float64) {
	for k, m := range home.Modes {
		typical := mat.Norm(m, 2) / math.Sqrt(float64(seen[k]))
		for i := range m.RawMatrix().Rows {
			share = max(share, floats.Distance(m.RawRowView(i), moved.Modes[k].RawRowView(i), 2)/typical)
		}
	}
	// A matrix's rows turn in blocks, and the leader goes about twice as far as the rest.
	if len(seen) == 2 {
		share /= 2
	}
	return share
}

// nudged returns a copy of f with noise in the rows that have entries.
func nudged(f *als.Factors, counts [][]int32, o Options) *als.Factors {
	moved, rng, seen := f.Clone(), o.rng(), verdict.SeenShape(counts)
	for k, m := range moved.Modes {
		for l := range f.Rank {
			size := nudge * mat.Norm(m.ColView(l), 2) / math.Sqrt(float64(seen[k]))
			for i, count := range counts[k] {
				if count > 0 {
					m.RawRowView(i)[l] += size * rng.NormFloat64()
				}
			}
		}
	}
	return moved
}

// meanSquares returns those of a and of a − b over a tensor with the given
// sides, from the factors' Gram matrices. A difference within rounding is 0.
func meanSquares(a, b *als.Factors, sides tensor.Shape) (whole, difference float64, err error) {
	both := a.Join(b)
	products := mat.NewDense(both.Rank, both.Rank, slices.Repeat([]float64{1}, both.Rank*both.Rank))
	for k, m := range both.Modes {
		gram, err := blas.Mul(m.T(), m)
		if err != nil {
			return 0, 0, err
		}
		gram.Scale(1/float64(sides[k]), gram)
		products.MulElem(products, gram)
	}
	signs := mat.NewVecDense(both.Rank, slices.Concat(slices.Repeat([]float64{1}, a.Rank), slices.Repeat([]float64{-1}, b.Rank)))
	if difference = mat.Inner(signs, products, signs); difference < 1e-13*products.Trace() {
		difference = 0
	}
	return mat.Sum(products.Slice(0, a.Rank, 0, a.Rank)), difference, nil
}
