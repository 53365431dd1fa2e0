package fit

import (
	"context"
	"math"

	"github.com/tensordeli/tensordeli/internal/fit/als"
)

// manyOutliers is the share of the nonzero entries from which those set aside may be a part of
// the tensor that the model lacks.
const manyOutliers = 0.02

// pardon hears again the entries that a model has all but set aside. If it is the
// model that is wrong, nothing would pull it back. So all entries count alike for a
// while, and the evidence then decides.
//
// A nearly exact model starts from where it is, with each row moved by as much as it
// is in doubt. One with many outliers, or that has taken most of the values for uneven
// noise, also starts from nothing.
func (l *Learner) pardon(ctx context.Context, best *model) (*model, error) {
	for misses := 0; misses < patience && l.suspect(best) && !l.tired(); misses++ {
		trial, err := l.retrial(ctx, l.shaken(best))
		if err != nil {
			return nil, err
		}
		if l.betters(trial, best) {
			best, misses = trial, -1
		}
	}
	many := float64(len(best.noise.outliers)) > manyOutliers*float64(l.p.Len()-l.zeros)
	if !many && (best.noise.roots == nil || !l.lost(best)) || l.o.Loss == Robust || l.tired() {
		return best, nil
	}
	trial, err := l.retrial(ctx, nil)
	if err == nil && l.betters(trial, best) {
		best = trial
	}
	return best, err
}

// suspect reports whether m is nearly exact, but only thanks to its weights.
func (l *Learner) suspect(m *model) bool {
	return m.f != nil && m.misfit < leastNoise && !l.solved(m) && (len(m.noise.outliers) > 0 || m.misfit < newtonMisfit*m.residual*m.residual)
}

func (l *Learner) betters(trial, best *model) bool {
	return trial.f != nil && ((best.evidence-trial.evidence)/float64(l.p.Len()) > worthwhile || l.lost(best) && !l.lost(trial))
}

func (l *Learner) shaken(m *model) *als.Factors {
	f := m.f.Clone()
	for k, x := range f.Modes {
		x.Apply(func(i, c int, v float64) float64 {
			return v + l.rng.NormFloat64()*math.Sqrt(m.moments[k].variance.At(i, c))
		}, x)
	}
	l.p.Constrain(f)
	return f
}

// retrial fits with even weights, from f or from nothing, and then as usual.
func (l *Learner) retrial(ctx context.Context, f *als.Factors) (m *model, err error) {
	even := *l
	even.o.Loss, even.o.Watched = Squared, nil
	if m = even.modelOf(f); f == nil {
		m, err = even.climb(ctx, m)
	} else {
		err = even.settle(ctx, m, bold, nil)
	}
	if l.sweeps, l.newtonSteps = even.sweeps, even.newtonSteps; err != nil {
		return nil, err
	}
	return m, l.settle(ctx, m, birth{}, nil)
}
