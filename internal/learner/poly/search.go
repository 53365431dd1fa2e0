package poly

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/tensordeli/tensordeli/blas"
)

const (
	// A try helps if it leaves this share of the mean square error, and plunges if it leaves that.
	helps, plunge = 0.8, 0.25
	// small is the number of terms under which steps cost next to nothing.
	small = 300
	// exactError is that at which only rounding is left.
	exactError = 1e-12
)

// learn refits, and then adds degrees and components while that helps. Degrees are the
// cheaper, so they have their turn whenever it may be they that are lacking, and a last
// one when the model is full.
func (l *fitter) learn(ctx context.Context, limit int, keep func(int) bool) error {
	if err := l.refit(ctx, keep); err != nil {
		return err
	}
	record, lastTurn := l.best.missed, false
	for m, misses, degrees := l.best, 0, len(l.best.terms) < small; misses < l.patience() && l.leftOut() > max(l.o.Enough, exactError); {
		// A third more, and after misses more at once, with longer to find their place.
		count := min(max(1, m.rank/3)<<(misses/2), limit-m.rank)
		full := len(m.terms) >= l.mostTerms()
		if degrees {
			count = 0
		} else if l.rival != nil && len(m.terms) >= max(small, len(l.rival.terms)) && record > plunge*l.rival.missed {
			break // It has had as much room as its rival.
		} else if full && !l.draft && !lastTurn {
			m, count, degrees, lastTurn = l.best, 0, true, true
		} else if full || count <= 0 {
			break
		}
		m = l.grown(m, count)
		if err := l.settle(ctx, m, usualYouth*(1+min(misses, 2)), usualSteps); err != nil {
			return unlessDiverged(err)
		}
		before := record
		if record = min(record, m.missed); m.missed < l.best.missed {
			l.best = m
		}
		switch {
		case degrees:
			m, degrees = l.best, m.missed < plunge*before
		case m.missed < helps*before:
			if err := l.shrink(ctx); err != nil {
				return err
			}
			m, misses, degrees = l.best, 0, l.best != m
		default:
			misses++
		}
	}
	return nil
}

func (l *fitter) highestRank() int {
	const usual = 40
	return cmp.Or(l.o.Rank, l.o.MaxRank, usual)
}

// patience returns the tries in a row that may fail to help. A small model can afford
// more, and may be stuck where it needs several components at once.
func (l *fitter) patience() int {
	if len(l.best.terms) < small && !l.draft {
		return 4
	}
	return 2
}

// mostTerms is the number from which a model gets no more components, since a step
// takes time in its cube. It grows as the cube root of the entries.
func (l *fitter) mostTerms() int {
	const least, each, draftShare = 700, 50, 0.5
	most := max(least, each*math.Cbrt(float64(len(l.y))))
	if l.draft {
		most *= draftShare
	}
	return int(most)
}

// The steps of one run: before anything is learnt from new terms or held against them;
// after that, unless the error still plunges; and between the checks of that error.
const usualYouth, usualSteps, checkEvery = 3, 9, 3

// settle takes about so many steps after the young ones. It learns the priors and the noise at
// each check, or for a small model at each step. It ends sooner if the error left out has stopped falling.
func (l *fitter) settle(ctx context.Context, m *model, young, steps int) error {
	const mostSteps, stalled = 60, 0.95
	curvature := borrow()
	defer curvature.release()
	l.choose(m)
	for age, last := -young, math.Inf(1); ctx.Err() == nil; age++ {
		factors, h := l.factors(m, m.coefficients), curvature.matrix(len(m.terms), len(m.terms))
		if err := l.curvature(h, m, factors); err != nil {
			return err
		}
		if check := age%checkEvery == 0; age >= 0 && (check || len(m.terms) < small) {
			settled, err := l.appraise(m, factors, h, check)
			if err != nil || check && (m.missed > last*stalled || age >= steps && m.missed > last*plunge || age >= mostSteps) {
				return err
			}
			if m.learnPriors(settled); check {
				last = m.missed
			}
		}
		if l.steps++; l.o.Progress != nil {
			l.o.Progress(fmt.Sprintf("fitting rank %d, error %.2g, step", m.rank, math.Sqrt(m.noise)), l.steps, 0)
		}
		if l.step(m, factors, h); age >= 0 {
			m.balance()
			m.prune(len(l.y))
			l.revive(m, false)
			l.choose(m)
		}
	}
	return ctx.Err()
}

// unlessDiverged passes over a try that has left the range of a float. The best model
// so far stands.
func unlessDiverged(err error) error {
	if errors.Is(err, blas.ErrNotFinite) {
		return nil
	}
	return err
}
