package fit

import (
	"context"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/tensor"
)

// search chooses the start, the rank and the ridge of a fit on tuning entries.
type search struct {
	p      *als.Problem
	o      Options
	rng    *rand.Rand
	tune   *tensor.Entries // scaled like p's values
	energy float64         // sum of their squares
	best   map[int]*candidate
	stride float64 // by which tuneRidge moves next
	capped bool    // the error was still falling at the highest rank allowed

	unfoldings []*unfolding
	scratch    []float64
}

func newSearch(p *als.Problem, tune *tensor.Entries, o Options) *search {
	s := &search{p: p, o: o, rng: o.rng(), best: map[int]*candidate{}, stride: 3}
	s.tune = tune.Select(func(i int) bool { return !math.IsNaN(tune.Values[i]) })
	for i := range s.tune.Values {
		s.tune.Values[i] /= p.Scale
	}
	if s.energy = floats.Dot(s.tune.Values, s.tune.Values); s.energy == 0 {
		s.energy = float64(max(s.tune.Len(), 1))
	}
	return s
}

func (s *search) record(c *candidate) {
	if c.f != nil {
		s.best[c.rank()] = better(s.best[c.rank()], c)
	}
}

func (s *search) trials() (trials []tensor.RankTrial) {
	for _, rank := range slices.Sorted(maps.Keys(s.best)) {
		if c := s.best[rank]; s.tune.Len() > 0 && !math.IsInf(c.err, 0) {
			trials = append(trials, tensor.RankTrial{Rank: rank, Ridge: c.ridge, HoldoutError: c.err})
		}
	}
	return trials
}

func (s *search) run(ctx context.Context) (*candidate, error) {
	c, err := s.given(ctx)
	switch {
	case err != nil:
	case s.solved(c):
		c, err = s.smallest(ctx, c)
	case s.o.Rank > 0:
		c, err = s.atRank(ctx, c)
	default:
		if c, err = s.climb(ctx, c); err == nil {
			c, err = s.smallest(ctx, c)
		}
	}
	if err != nil {
		return nil, err
	}
	return s.tuneRidge(ctx, c, true)
}

// given returns the best fit from the caller's starts, or nil.
func (s *search) given(ctx context.Context) (best *candidate, err error) {
	for _, start := range s.o.Starts {
		if start == nil || s.solved(best) {
			continue
		}
		c := &candidate{f: s.p.Import(start), strength: firstStrength}
		s.rate(c)
		// Where rows have few entries to spare, a ridge raises the held-out error,
		// which raises the ridge. A fit that ends worse than it began takes less.
		for ; c.strength > 0.01; c.strength /= 10 {
			next, err := s.resized(ctx, c, max(s.o.Rank, min(c.rank(), s.highestRank())))
			if err != nil {
				return nil, err
			}
			if best = better(best, next); next.err <= c.err || s.solved(next) || next.rank() < c.rank() && c.rank() > s.highestRank() {
				break
			}
		}
	}
	return best, nil
}

// resized fits rank components, from those of c: the weakest are dropped, or
// new ones seeded from the residual.
func (s *search) resized(ctx context.Context, c *candidate, rank int) (*candidate, error) {
	var f *als.Factors
	var err error
	if rank <= c.rank() {
		f, err = prune(c.f, rank)
	} else if f, err = s.spectral(ctx, c.f, rank-c.rank()); err == nil && c.f != nil {
		f = c.f.Join(f)
	}
	if err != nil {
		return nil, err
	}
	return s.try(ctx, f, c.strength, brief)
}

// grown is resized to a higher rank. A strong ridge would kill the new components
// before they had found their place, so they begin under the first strength.
func (s *search) grown(ctx context.Context, c *candidate, rank int) (*candidate, error) {
	young, err := s.resized(ctx, &candidate{f: c.f, strength: min(c.strength, firstStrength)}, rank)
	if err != nil || c.strength <= firstStrength || young.f == nil || s.solved(young) {
		return young, err
	}
	held, err := s.try(ctx, young.f.Clone(), c.strength, brief)
	return better(young, held), err
}

// restart returns the better of c, which may be nil, and fits from fresh
// starts: a spectral one, which suits factors of mean zero, and a uniform one,
// which suits positive data.
func (s *search) restart(ctx context.Context, c *candidate, rank int) (*candidate, error) {
	if s.solved(c) {
		return c, nil
	}
	next, err := s.resized(ctx, &candidate{strength: firstStrength}, rank)
	if err != nil {
		return nil, err
	}
	if c = better(c, next); s.solved(c) {
		return c, nil
	}
	if next, err = s.try(ctx, s.random(rank, s.rng.Float64), c.strength, brief); err != nil {
		return nil, err
	}
	if c = better(c, next); c.err < lost || sweepWork(s.p, rank) > cheapWork {
		return c, nil
	}
	// With barely enough entries, a fit needs a stronger ridge to find anything.
	f, err := s.spectral(ctx, nil, rank)
	if err != nil {
		return nil, err
	}
	if next, err = s.try(ctx, f, 3*firstStrength, patient); err != nil || next.err > lost {
		return c, err
	}
	return next, nil
}

// highestRank bounds the search: by the caller, by the entries, by the shape,
// and by the cost of a sweep.
func (s *search) highestRank() int {
	if s.o.Rank > 0 {
		return s.o.Rank
	}
	limit := s.o.MaxRank
	if limit == 0 {
		limit = int(min(128, max(32, math.Sqrt(1e10/float64(s.p.Len()*len(s.p.Shape))))))
	}
	rank, parameters := 1, s.p.Shape.Parameters
	for rank < limit && parameters(rank+1) > parameters(rank) && parameters(rank+1) <= s.p.Len() {
		rank++
	}
	return rank
}

// climb raises the rank by a third at a time, each fit starting from the last,
// until that has stopped helping. best may be nil.
func (s *search) climb(ctx context.Context, best *candidate) (*candidate, error) {
	const worthwhile, astray = 0.99, 1.03
	last, highest, rank := &candidate{strength: firstStrength}, s.highestRank(), 0
	if best != nil && best.err < lost {
		last, rank = best, best.rank()
	}
	for misses := 0; rank < highest && !s.solved(best) && misses < s.patience(best, rank); {
		rank = min(highest, rank+max(1, (rank+1)/3))
		s.o.progress("choosing the rank", rank, 0)
		c, err := s.grown(ctx, last, rank)
		helped := func() bool { return best == nil || c.err < worthwhile*best.err }
		// Growth is usually enough. Fresh starts and other ridges are for where it fails.
		work := sweepWork(s.p, rank)
		affordable := work < cheapWork || misses == 0 && work < 10*cheapWork
		if err == nil && (!helped() || rank == 1) && (affordable || c.err > lost) {
			c, err = s.restart(ctx, c, rank)
		}
		if err == nil && !helped() && c.err < lost {
			c, err = s.tuneRidge(ctx, c, true)
		}
		if err == nil && best != nil && c.err < best.err/10 {
			c, err = s.trim(ctx, c, math.Sqrt(c.err*best.err))
		}
		if err != nil {
			return nil, err
		}
		if misses++; helped() {
			misses = 0
		}
		s.capped = misses == 0 && 10*c.rank() >= 9*highest && rank == highest && rank > 1 && !s.solved(c)
		// A fit that has gone astray is no base for the next.
		if last, best = c, better(best, c); best.err < 0.6 && c.err > astray*best.err {
			last = best
		}
		collect(s.p.Len())
	}
	return best, nil
}

// lost is the error above which a fit has found next to nothing.
const lost = 0.9

// patience is the number of ranks in a row that may fail to help. Components
// act as noise for one another until the rank holds them all, so a search that
// has found little goes on for longer.
func (s *search) patience(best *candidate, rank int) int {
	switch {
	case best == nil || best.err > 0.6:
		return 6
	case sweepWork(s.p, rank) < cheapWork:
		return 3
	}
	return 2
}

// trim drops components one by one while the error stays under ceiling, and
// returns the best fit on the way. A plunge of the error means that the true
// rank has been reached or passed. Spare components then cling to a few entries
// each, and keep the fit from becoming exact.
func (s *search) trim(ctx context.Context, c *candidate, ceiling float64) (best *candidate, err error) {
	for best = c; c.rank() > 1 && c.err < ceiling && !s.solved(c); best = better(best, c) {
		if c, err = s.resized(ctx, c, c.rank()-1); err != nil {
			return nil, err
		}
	}
	return best, nil
}

// smallest returns the fit of lowest rank that is about as good as best.
func (s *search) smallest(ctx context.Context, best *candidate) (*candidate, error) {
	c := best
	for _, rank := range slices.Sorted(maps.Keys(s.best)) {
		if rank < c.rank() && s.aboutAsGood(s.best[rank], best) {
			c = s.best[rank]
		}
	}
	for step := 1 + c.rank()/16; c.rank() > step && step > 0; {
		s.o.progress("lowering the rank", c.rank(), 0)
		next, err := s.resized(ctx, c, c.rank()-step)
		if err != nil {
			return nil, err
		}
		if s.aboutAsGood(next, best) {
			c, best = next, better(best, next)
			step = min(step, 1+c.rank()/16)
		} else {
			step /= 2
		}
	}
	return c, nil
}

// atRank returns the best fit at the given rank; best may be nil. Where fresh
// starts leave an error, it grows the rank from 1, and then overshoots it and
// drops the weakest components: both get out of most local minima.
func (s *search) atRank(ctx context.Context, best *candidate) (*candidate, error) {
	rank := s.o.Rank
	s.o.progress("fitting", 0, 3)
	best, err := s.restart(ctx, best, rank)
	var path []int
	for r := 1; r < rank; r *= 2 {
		path = append(path, r)
	}
	for round, path := range [][]int{append(path, rank), {min(rank+2+rank/8, tensor.MaxRank), rank}} {
		if err != nil || s.solved(best) {
			break
		}
		s.o.progress("fitting", round+1, 3)
		c := &candidate{strength: firstStrength}
		if round > 0 {
			c = best
		}
		for _, r := range path {
			if c, err = s.resized(ctx, c, r); err != nil {
				return nil, err
			}
			if s.solved(c) && c.rank() <= rank {
				break
			}
		}
		best = better(best, c)
		collect(s.p.Len())
	}
	// A rank that is too high may be all that stands in the way of an exact fit.
	const nearlyExact = 5e-3
	if err == nil && best.err < nearlyExact {
		var trimmed *candidate
		if trimmed, err = s.trim(ctx, best, 10*best.err); s.solved(trimmed) {
			best = trimmed
		}
	}
	if err == nil && s.solved(best) {
		return s.smallest(ctx, best)
	}
	return best, err
}
