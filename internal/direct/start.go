// Package direct solves for a tensor directly where the pattern of its known
// entries allows it: in plans, in journals, and in data with dense slices, many
// whole fibres or few gaps. It is told nothing but the entries, in any order.
//
// It looks for a core, a block of rows × columns × slices that is full or evenly
// filled. The core's unfolding gives the rank, and Jennrich's method the factor
// rows of the core's indices. Every other row follows by least squares from the
// entries whose other rows are known by then. Memory is linear in the entries.
package direct

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/tensor"
)

const (
	// windowCells is the size of the box in which dense data is searched.
	windowCells = 1 << 17
	// usualSide is the side to which a large core is cut where that saves much
	// work. Only a given rank raises it.
	usualSide = 64
	// lowRank is that up to which a block with gaps is solved faster than plentiful entries are fitted.
	lowRank = 8
	// triedCores is the number of groupings that are solved before giving up.
	triedCores = 2
	// heldEntries is the number of entries that models are compared on.
	heldEntries = 100
	// leastFill keeps a block, stored with its gaps, linear in its entries.
	leastFill = 0.02
	// goodEnough is the relative residual at which no other attempt is made.
	goodEnough = 1e-7
)

// A Solution is a model that was solved for.
type Solution struct {
	CP *tensor.CP // nil if there is none
	// Exact says that it meets the entries, and Sure that they determine each row
	// that has any.
	Exact, Sure bool
}

// Start returns a model of the entries that pass keep; nil keeps all. It is exact for exact
// data, and for a design otherwise a start for a fit. It has at most the given rank; if that
// is 0 it estimates one, up to maxRank unless that is 0 too. There is none where the
// pattern has no core.
func (l Layout) Start(ctx context.Context, keep func(int) bool, rank, maxRank int, seed uint64) (Solution, error) {
	e := l.e
	if l.scattered(e) {
		return Solution{}, ctx.Err()
	}
	if keep != nil {
		e = e.Select(keep)
	}
	s := search{e: e, given: rank, limit: cmp.Or(rank, maxRank, tensor.MaxRank), rng: rand.New(rand.NewPCG(seed, 0x616c67))}
	s.ordinary = !l.Designed
	if err := s.run(ctx); err != nil {
		return Solution{}, err
	}
	const rounding = 1e-12
	if s.solved && s.noise > rounding {
		if polished, err := als.Polish(ctx, e, s.best, 0); err == nil {
			s.consider(polished, s.sure)
		}
	}
	return Solution{s.best, s.solved, s.sure}, ctx.Err()
}

// exactModel returns a direct solve of e if that is exact, and else nil.
func exactModel(e *tensor.Entries) *tensor.CP {
	s := search{e: e, limit: tensor.MaxRank, rng: rand.New(rand.NewPCG(0, 0)), direct: true}
	if err := s.run(context.Background()); err != nil || !s.solved {
		return nil
	}
	return s.best
}

// handles returns the cores worth solving, with the entries that they refer to.
func handles(e *tensor.Entries, rank int) ([]*core, *tensor.Entries) {
	s := look(e)
	dense := s.density >= denseShare
	switch {
	case s.scattered(e):
		return nil, nil
	case s.plentiful(e):
		e = s.window(e, windowCells, max(usualSide, 2*rank))
	case floats.HasNaN(e.Values):
		all := e
		e = all.Select(func(entry int) bool { return !math.IsNaN(all.Values[entry]) })
	}
	if e.Len() == 0 {
		return nil, nil
	}
	cores := findCores(e, s.sides)
	if !s.lumpy && !dense {
		cores = slices.DeleteFunc(cores, func(c *core) bool { return c.fill() < 0.85 || c.surprise(s) <= 0 && c.depth < 3 })
	}
	return cores, e
}

// remote returns up to most entries, rising, that have two or more indices outside
// c. No fibre through c has such an entry, so the solve can do without them.
func remote(e *tensor.Entries, c *core, most int) []int {
	inside := make([][]bool, len(e.Shape))
	for axis, modes := range c.modes {
		for _, k := range modes {
			inside[k] = make([]bool, e.Shape[k])
			for _, cell := range c.tuples[axis] {
				inside[k][cell[k]] = true
			}
		}
	}
	all := linesWhere(e.Len(), func(entry int) bool {
		outside := 0
		for k, i := range e.Cells.At(entry) {
			if !inside[k][i] {
				outside++
			}
		}
		return outside > 1 && !math.IsNaN(e.Values[entry])
	})
	some := make([]int, min(most, len(all)))
	for i := range some {
		some[i] = all[i*len(all)/len(some)]
	}
	return some
}

func listed(rising []int, entry int) bool {
	_, found := slices.BinarySearch(rising, entry)
	return found
}

// A search keeps the best model that the cores give.
type search struct {
	e            *tensor.Entries
	values       []float64 // those that the cores' members refer to
	count        int       // of the values of e that are not NaN
	scale        float64
	given, limit int
	rng          *rand.Rand
	ordinary     bool // there is no design, so the fit needs no start
	direct       bool // only an exact model is wanted, from a block without gaps

	held   []int // entries that no solve uses
	best   *tensor.CP
	lowest float64 // its penalised mean square
	noise  float64 // its relative residual
	solved bool
	sure   bool
}

func (s *search) run(ctx context.Context) error {
	cores, source := handles(s.e, s.given)
	if len(cores) == 0 {
		return nil
	}
	s.values, s.held, s.lowest = source.Values, remote(s.e, cores[0], heldEntries), math.Inf(1)
	for _, v := range s.e.Values {
		if !math.IsNaN(v) {
			s.scale = max(s.scale, math.Abs(v))
			s.count++
		}
	}
	for _, c := range cores[:min(len(cores), triedCores)] {
		if s.solved || s.scale == 0 || 2*c.depth < cores[0].depth || s.best != nil && c.depth < s.best.Rank() {
			break
		}
		if err := s.solve(ctx, c); err != nil && !errors.Is(err, als.ErrDiverged) {
			return err
		}
	}
	return nil
}

// solve tries the part of a core without gaps, which is cheap and exact, and
// then the whole with its gaps filled, which stands more losses and noise.
func (s *search) solve(ctx context.Context, c *core) error {
	if c.fill() >= denseShare {
		full := c.trimmed(2*c.depth+usualSide, maxFullSlices).withoutGaps().trimmed(math.MaxInt, maxFullSlices)
		if full.side(columnAxis) > 0 {
			if err := s.solveFull(ctx, newBlock(full, s.values, s.scale), c.fill() >= 1 && !s.direct); err != nil {
				return err
			}
		}
	}
	if s.solved || s.direct || c.fill() >= 1 || c.fill() < leastFill {
		return nil
	}
	side, depth := float64(max(usualSide, 2*s.given))/c.fill(), maxSlices
	if len(c.members) > fewEntries {
		depth = maxSlices / 2
	}
	b := newBlock(c.trimmed(int(side), depth), s.values, s.scale)
	limit := s.limit
	if s.given == 0 && s.count > 5*s.e.Shape.Parameters(usualSide/2) {
		// The fit has entries enough to find more.
		if limit = min(limit, usualSide/2); s.ordinary {
			limit = min(limit, lowRank)
		}
	}
	guess, err := b.complete(ctx, limit, s.rng)
	if err != nil || s.ordinary && guess.noise > math.Sqrt(goodEnough) {
		return err
	}
	return s.tryFrom(ctx, b, guess)
}

// solveFull tries a block without gaps. Unless it is all of its core, it is
// used only where it promises an exact model.
func (s *search) solveFull(ctx context.Context, b *block, whole bool) error {
	guess, err := b.rank(s.limit)
	if err != nil {
		return err
	}
	if guess.noise > exactResidual {
		// A block with no row to spare cannot show its rank; the other entries can.
		rank := min(b.capacity(), s.limit)
		tight := s.count <= 4*s.e.Shape.Parameters(rank)+fewEntries
		if rank == b.capacity() && (tight || rank == s.given) && s.e.Shape.Parameters(rank) <= s.count {
			trial := *s
			if err := trial.try(ctx, b, estimate{rank, 0}); err != nil {
				return err
			}
			if trial.solved || rank == s.given {
				*s = trial
			}
		}
		if s.solved || !whole {
			return nil
		}
	}
	return s.tryFrom(ctx, b, guess)
}

// tryFrom tries the estimated rank, and then lower ones until the entries are
// fitted about as well as the block. The core of a smooth function has a higher
// rank than its fibres can carry or Jennrich's method can separate.
func (s *search) tryFrom(ctx context.Context, b *block, guess estimate) error {
	for guess.rank > 0 {
		if err := s.try(ctx, b, guess); err != nil || s.solved || s.direct || s.given > 0 {
			return err
		}
		lower, err := b.rank(guess.rank - 1 - guess.rank/6)
		if err != nil || s.best != nil && s.noise <= 3*lower.noise {
			return err
		}
		guess = lower
	}
	return nil
}

// try decomposes a block, extends the result to all rows, and considers the model.
func (s *search) try(ctx context.Context, b *block, guess estimate) error {
	if guess.rank == 0 {
		return nil
	}
	axes, err := b.decompose(ctx, guess, s.rng)
	if axes == nil {
		return err
	}
	p, err := s.unmerge(ctx, b.core, axes, guess.noise)
	if err != nil {
		return err
	}
	if err := p.propagate(ctx, s.e, s.held, s.scale, guess.noise); err != nil {
		return err
	}
	s.consider(&tensor.CP{Weights: slices.Repeat([]float64{s.scale}, p.rank), Factors: p.factors}, !p.guessed)
	return nil
}

// consider keeps cp if it is the best model so far. A high rank fits the fibres
// whatever it does elsewhere, so entries that the solve did not use count too.
func (s *search) consider(cp *tensor.CP, sure bool) {
	if cp.Validate() != nil {
		return
	}
	noise := measure.Error(cp, s.e, 1)
	if !(noise < 1) {
		return
	}
	score := penalised(noise*noise, min(s.e.Shape.Parameters(cp.Rank()), s.count-1), s.count, 3)
	if unused := measure.Error(cp, s.e.Select(func(entry int) bool { return listed(s.held, entry) }), 1); !math.IsNaN(unused) {
		noise, score = max(noise, unused), score+unused*unused
	}
	if score < s.lowest {
		s.best, s.lowest, s.noise, s.solved, s.sure = cp, score, noise, noise <= goodEnough, sure
	}
}
