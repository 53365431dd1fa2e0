package fit

import (
	"cmp"
	"context"
	"math"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/tensor"
)

const (
	// worthwhile is the evidence for each entry that more components must gain for
	// the search to go on. It stands for half a percent of the error.
	worthwhile = 1e-2
	// lostMisfit is that of a model that has found little. Components act as noise
	// for one another until the rank holds them all, so the search then tries
	// twice as many each time, and more often.
	lostMisfit = 0.3
	// The tries in a row that may fail to help.
	patience, patienceIfLost = 2, 5
)

// solved reports whether m meets all entries to ten digits, or as well as is
// enough, with and without their weights.
func (l *Learner) solved(m *model) bool {
	return max(math.Sqrt(m.misfit), m.residual) < max(1e-10, l.o.Enough) && len(m.noise.outliers) == 0
}

// tired reports whether the search should end for its cost. Exact data at its rank takes
// a few dozen steps of Gauss–Newton, each of which is worth many sweeps.
func (l *Learner) tired() bool {
	const mostSteps = 150
	return l.newtonSteps > mostSteps
}

// lost reports whether m has found little, of the values or of how they vary.
func (l *Learner) lost(m *model) bool {
	return m.misfit > lostMisfit || m.residual*m.residual > lostMisfit*l.spread
}

// climb returns the best model that more components lead to. A hurried rise may meet the
// caller's bound with a component still astray, and so is repeated while that helps.
func (l *Learner) climb(ctx context.Context, start *model) (*model, error) {
	limit := l.highestRank()
	// The way to the true rank often leads over a higher one.
	ceiling := min(limit+max(2, limit/8), l.possibleRank())
	if l.o.Rank == 0 && l.o.MaxRank == 0 && costly(l.p, limit) {
		ceiling = min(limit+1, ceiling)
	}
	best, err := l.rise(ctx, start, false, ceiling)
	for again := l.o.Rank+l.o.MaxRank > 0; err == nil && again && l.capped && l.hurried(best); {
		var other *model
		other, err = l.rise(ctx, best, true, ceiling)
		if l.capped = true; err != nil {
			break
		}
		if again = best.evidence-other.evidence > worthwhile*float64(l.p.Len()); other.evidence < best.evidence {
			best = other
		}
	}
	return best, err
}

// rise adds components up to a ceiling, and lets the loop keep those that it wants, until that has stopped
// helping. It returns the best model on the way, cut to the highest rank. A start that is
// full has just lost some.
func (l *Learner) rise(ctx context.Context, best *model, full bool, ceiling int) (*model, error) {
	limit := l.highestRank()
	count := max(l.firstRank(), best.rank()/2)
	for misses := 0; !l.solved(best) && best.rank() < ceiling && !l.tired(); {
		b, before := []birth{usual, bold}[misses%2], best.rank()
		if 5*(before+count) > 4*ceiling && l.hurried(best) {
			count = ceiling - before // One step, not a long and a short one.
		}
		trial, silent, err := l.grown(ctx, best, min(count, ceiling-before), b)
		if err != nil {
			return nil, err
		}
		if silent && full && l.patience(best) == 1 {
			break
		}
		tried := trial.rank()
		if err := l.settle(ctx, trial, b, best); err != nil {
			return nil, err
		}
		gain := (best.evidence - trial.evidence) / float64(l.p.Len())
		if l.record(trial); gain > 0 {
			best = trial
		}
		if best.f != nil && best.rank() <= limit && (l.best == nil || best.evidence < l.best.evidence) {
			l.best = best // for an interrupt
		}
		// A model with a parameter for every other entry can be nearly exact at any rank.
		if best.misfit < newtonMisfit && 2*l.freedom(best) > float64(l.p.Len()) {
			break
		}
		if l.outrun(best) {
			break
		}
		lost := l.lost(best)
		full = trial.rank() < tried && !lost
		if misses++; gain > worthwhile && trial.rank() > before || gain > falling {
			misses, count = 0, l.nextCount(best, best.rank()-before, full, gain)
		} else if lost && (misses%2 == 0 || best.f == nil) {
			count *= 2
		}
		if misses >= patienceIfLost || !lost && (misses >= l.patience(best)) {
			break
		}
	}
	if l.capped = best.rank() > limit; l.capped {
		l.trim(best, limit)
	} else if !best.draft {
		return best, nil
	}
	if err := l.settle(ctx, best, birth{}, nil); err != nil || !l.capped || best.rank() == limit || l.hurried(best) {
		return best, err
	}
	// The cut has cost more components, which had leant on those that went. So this rise stays under the limit.
	best, err := l.rise(ctx, best, false, limit)
	l.capped = true
	return best, err
}

// outrun reports whether a rival is so far ahead of m that twice its last gain at the watched entries would not come near,
// or is ahead at all once those gains have stalled.
// Low ranks are cheap, and are tried before the rival is asked.
func (l *Learner) outrun(m *model) bool {
	const cheap, margin, stalled = 9, 1.3, 0.9
	if l.o.Rival == nil || m.rank() < cheap {
		return false
	}
	now, before := math.Inf(1), 1.0
	for rank, trial := range l.ranks {
		if now = min(now, trial.HoldoutError); 3*rank <= 2*m.rank() {
			before = min(before, trial.HoldoutError)
		}
	}
	return now > newtonMisfit && (now*measure.Square(now/before) > margin*l.o.Rival() || now > stalled*before && now > l.o.Rival())
}

// descend drops one component, then two, and so on, while that helps. The loop misses spare
// ones that have taken over a part of the others' work.
func (l *Learner) descend(ctx context.Context, best *model) (*model, error) {
	for count := 1; best.rank() > 1 && !l.outrun(best) && (!l.capped || !l.hurried(best)) && (!l.tired() || l.solved(best)); {
		trial := best.clone()
		if l.trim(trial, best.rank()-count+1); trial.rank() > max(1, best.rank()-count) {
			if err := l.dropSpare(ctx, trial); err != nil {
				return nil, err
			}
		}
		if err := l.settle(ctx, trial, birth{}, best); err != nil {
			return nil, err
		}
		// A spare component costs at least 1 for each of its parameters.
		gain := best.evidence - trial.evidence
		much := gain > min(worthwhile*float64(l.p.Len()), float64(count*l.p.Shape.Parameters(1)))
		if l.record(trial); gain > 0 {
			best = trial
		}
		switch {
		case much:
			count = min(2*count, 1+best.rank()/16)
		case count > 1:
			count = 1
		default:
			return best, nil
		}
	}
	return best, nil
}

// highestRank is the caller's bound, or one that keeps a sweep affordable.
func (l *Learner) highestRank() int {
	const most, least, sweepWork = 100, 32, 1e10
	affordable := int(min(most, max(least, math.Sqrt(sweepWork/float64(l.p.Len()*len(l.p.Shape))))))
	return min(cmp.Or(l.o.Rank, l.o.MaxRank, affordable), l.possibleRank())
}

// possibleRank is the highest that the shape needs and the entries could bear.
// A prior can make up for some of them.
func (l *Learner) possibleRank() int {
	const parametersAnEntry = 4
	shape, longest := l.p.Shape, 1
	for _, side := range shape {
		longest = max(longest, side)
	}
	fibres := math.Round(shape.Size() / float64(longest))
	return int(max(1, min(fibres, tensor.MaxRank, float64(parametersAnEntry*l.p.Len()/shape.Parameters(1)))))
}

// record notes how m does on the watched entries.
func (l *Learner) record(m *model) {
	if m.f == nil || l.o.Watched == nil {
		return
	}
	miss := measure.Error(l.export(m), l.o.Watched, l.o.Threads)
	if old, tried := l.ranks[m.rank()]; !math.IsNaN(miss) && (!tried || miss < old.HoldoutError) {
		l.ranks[m.rank()] = tensor.RankTrial{Rank: m.rank(), Ridge: l.ridge(m), HoldoutError: miss}
	}
}

// ridge returns the plain ridge that stands for the priors of m: the noise over
// the mean square of the balanced factors.
func (l *Learner) ridge(m *model) float64 {
	if l.o.Ridge != nil {
		return *l.o.Ridge
	}
	if m.f == nil || m.misfit <= exactMisfit {
		return 0
	}
	f, squares := m.f.Clone(), 0.0
	f.Balance()
	for _, v := range f.Data {
		squares += v * v
	}
	return m.noise.level / m.energy * float64(len(f.Data)) / max(squares, tiny)
}
