// Package guided samples a smooth function. It fits polynomial factors after each of
// a few rounds, and asks next where that model is least sure.
//
// The cells of a round do not depend on the budget, which only cuts the last one
// short. So a larger budget extends what a smaller one has bought.
package guided

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/conclude"
	"github.com/tensordeli/tensordeli/internal/direct/skeleton"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/fit/poly"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/sampler"
	"github.com/tensordeli/tensordeli/internal/sampler/region"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

const (
	// scouts is the number of cells that show whether a function is smooth.
	scouts = 64
	// Rounds double the cells up to slowFrom, and then treble them.
	slowFrom = 1024
	// One cell in uniformEvery is uniform, and as many are spare: uniform and aimed ones
	// alike, since only the latter test the variance where it is large. The latest spare
	// ones are held out: one cell in heldEvery of all, up to mostHeld.
	uniformEvery, heldEvery, mostHeld = 4, 8, 400
	// A round has stalled if it leaves this share of the error.
	stalled = 0.7
	// patience is the number of such rounds in a row that show more cells to help little.
	patience = 2
	// Beyond dearFrom cells a fit takes long, and the loop has enough to work with. A model
	// that is still rough then has to halve its error in every round.
	dearFrom = 4 * slowFrom
	// roughError is that above which a function that stalls is taken for noisy.
	roughError = 0.01
	// Fibres and a core may do better than a model that has grown large: up to this order,
	// and with so many times the cells left.
	coreOrder, coreShare = 3, 8
	// thriftyError is what a run without a budget or a tolerance is content with.
	thriftyError = 1e-6
)

// A Sampler keeps its model from one call of Recover to the next.
type Sampler struct {
	src *source.Source
	o   sampler.Options
	rng *rand.Rand

	l      *poly.Learner // nil until the function has looked smooth
	p      *pattern.Pattern
	region *region.Region
	// asked counts its own cells. spare lists the entries that may be held out,
	// and held marks those that the model has not seen.
	asked int
	spare []int
	held  []bool
	// miss is the model's error on those.
	miss float64
	// stalls counts the latest rounds that have stalled.
	stalls int
	// lost says that the model is little better than a constant, and noisy that it is
	// worse than roughError.
	lost, noisy bool
}

// New returns a sampler for src, which must have a budget.
func New(src *source.Source, o sampler.Options) *Sampler {
	if o.Enough = o.Tol / 4; o.Thrifty && o.Tol == 0 {
		o.Enough = verdict.ExactError / 10
	}
	return &Sampler{src: src, o: o, rng: rand.New(rand.NewPCG(o.Seed, 0x677569646564))}
}

// Affords reports whether a budget that is too small for a row at every index may
// still serve: the modes must be such as a smooth function has.
func Affords(shape tensor.Shape, modes []tensor.Mode, budget int, o fit.Options) bool {
	for k, side := range shape {
		if side > poly.MostTerms && !slices.Contains(o.Smooth, k) && (k >= len(modes) || modes[k].Numbers() == nil) {
			return false
		}
	}
	return budget >= scouts && suits(shape, modes, o)
}

// suits leaves out a tensor so small that a few rounds would read much of it.
func suits(shape tensor.Shape, modes []tensor.Mode, o fit.Options) bool {
	return shape.Size() >= 8*scouts && poly.Suits(shape, modes, o)
}

// Rough reports whether the error has stalled at a level that speaks of noise.
func (s *Sampler) Rough() bool { return s.lost || s.stalls >= patience && s.noisy }

// GoesBeforeCore reports whether polynomials are untried, at an order that is high for fibres and a core.
func (s *Sampler) GoesBeforeCore() bool { return s.asked == 0 && !s.suitsCore() }

func (s *Sampler) suitsCore() bool { return len(skeleton.LongModes(s.src.Shape())) <= coreOrder }

// Recover samples until the model is exact or meets the tolerance, or the budget is
// spent. It ends sooner if the function is [Sampler.Rough], and if it is impatient or
// thrifty and a round has stalled. The outcome is nil if the function does not look
// smooth, or if nothing has been bought. An error may come with the best outcome so far.
func (s *Sampler) Recover(ctx context.Context, impatient bool) (*conclude.Outcome, error) {
	if !suits(s.src.Shape(), s.o.Modes, s.o.Options) || s.asked > 0 && (s.l == nil || s.Rough()) {
		return nil, nil
	}
	for {
		whole, err := s.round(ctx)
		if s.l == nil {
			return nil, err
		}
		if err != nil {
			return s.soFar(ctx), err
		}
		stop := s.stop(whole, impatient)
		if stop == "" && s.miss > max(s.o.Tol*s.trust(), verdict.ExactError) {
			continue
		}
		out, err := conclude.Guided(ctx, s.p, s.l, s.held, s.EndedRough(), s.o.Options)
		if err == nil && out.Status() == tensor.Exact {
			err = out.Confirm(ctx, s.src, s.rng)
		}
		if err != nil || ctx.Err() != nil {
			return out, cmp.Or(err, ctx.Err())
		}
		if out.Stopped = stop; stop != "" || out.Meets(s.o.Tol) {
			return out, nil
		}
	}
}

// EndedRough reports whether many cells have shown noise, with none left by which another
// strategy could check its model.
func (s *Sampler) EndedRough() bool { return s.Rough() && s.asked > dearFrom && s.src.Left() == 0 }

// trust is the share of the tolerance that the held-out cells must meet. Very few can be
// far too kind.
func (s *Sampler) trust() float64 {
	const enough, little = 32, 0.1
	if s.asked < enough*heldEvery {
		return little
	}
	return 1
}

// stop returns the reason to end after a round, other than having succeeded.
func (s *Sampler) stop(whole, impatient bool) tensor.Stop {
	switch {
	case !whole || s.src.Left() == 0:
		return tensor.StopBudget
	case s.o.Thrifty && s.o.Tol == 0 && s.miss < thriftyError && s.asked > slowFrom/2:
		return tensor.StopPlateau
	case s.src.Left() < s.asked && !s.lost: // too little for another method
	case impatient && s.l.Full() && s.suitsCore() && s.src.Left() > coreShare*s.asked:
		return tensor.StopPlateau
	case s.stalls >= patience && (impatient || s.o.Thrifty || s.Rough()):
		return tensor.StopPlateau
	}
	return ""
}

// soFar returns the outcome of a run that has been interrupted, or nil.
func (s *Sampler) soFar(ctx context.Context) *conclude.Outcome {
	if ctx.Err() == nil {
		return nil
	}
	out, _ := conclude.Guided(ctx, s.p, s.l, s.held, false, s.o.Options) // The interrupt is the error to report.
	return out
}

// round buys the next cells and fits them. It reports whether the budget allowed all.
func (s *Sampler) round(ctx context.Context) (whole bool, err error) {
	before := s.src.Entries().Len()
	wanted, spare, err := s.next()
	if err != nil {
		return false, err
	}
	cells := s.src.Affordable(wanted.Slice(0, min(wanted.Len(), s.src.Left())))
	values, err := s.src.Read(ctx, cells)
	if err != nil {
		return false, err
	}
	for c, v := range values {
		if !math.IsNaN(v) {
			if before++; spare(c) {
				s.spare = append(s.spare, before-1)
			}
		}
	}
	s.asked += cells.Len()
	whole = cells.Len() == wanted.Len() && cells.Len() > 0
	return whole, s.learn(ctx, !whole || s.src.Left() == 0)
}

// learn fits the entries but for the latest spare ones.
func (s *Sampler) learn(ctx context.Context, last bool) (err error) {
	e, all := s.src.Entries(), make([]int, len(s.src.Shape()))
	for k := range all {
		all[k] = k
	}
	e.Modes, s.held = s.o.Modes, make([]bool, e.Len())
	count := min(max(s.asked/heldEvery, scouts/heldEvery), mostHeld, len(s.spare)/2)
	for _, c := range s.spare[len(s.spare)-count:] {
		s.held[c] = true
	}
	keep := func(c int) bool { return !s.held[c] }
	if count == 0 || measure.RMS(e.Select(keep).Values) == 0 {
		return nil
	}
	s.p = pattern.New(e, all)
	s.p.Aimed = true
	if s.l == nil {
		s.o.Positions = s.p.Positions
		l := poly.New(s.p.Shape, s.o.Modes, s.o.Options)
		// Cells that another method has left would mislead the first look.
		scattered := make([]bool, e.Len())
		for _, c := range s.spare {
			scattered[c] = keep(c)
		}
		isScattered := func(c int) bool { return scattered[c] }
		if smooth, err := l.Look(ctx, s.p.Entries, isScattered); err != nil || !smooth || l.HasPlateau() {
			return err
		}
		s.l = l
	}
	held := s.p.Select(func(c int) bool { return s.held[c] })
	before := usualMiss(s.l.Model(), held)
	// Without a tolerance to meet, only the last round's model has to be the best there is.
	s.l.Draft = !last && s.o.Tol == 0 && !s.o.Thrifty
	if err := s.l.Learn(ctx, s.p.Entries, keep); err != nil {
		return err
	}
	// Before a stall is taken for noise, the model has its chance: a draft may have lacked room
	// to grow, and any may be stuck.
	rough, cramped := roughError*measure.Median(held.Values), s.l.Draft && s.l.Full()
	givingUp := s.givesUp(usualMiss(s.l.Model(), held), before, rough)
	if givingUp && cramped {
		s.l.Draft = false
		err = s.l.Learn(ctx, s.p.Entries, keep)
	}
	if err == nil && (givingUp || last && s.asked > scouts) {
		err = s.l.Reconsider(ctx, keep)
	}
	if err != nil {
		return err
	}
	usual := usualMiss(s.l.Model(), held)
	s.miss, s.noisy, givingUp = verdict.Measure(s.l.Model(), held).Error, usual > rough, s.givesUp(usual, before, rough)
	if s.stalls++; usual < stalled*before || s.asked <= scouts || cramped && !s.noisy {
		s.stalls = 0
	}
	if s.lost = s.asked > scouts && 2*usual > usualSpread(held.Values); s.lost || givingUp {
		s.stalls = patience
	}
	s.region, err = region.Learn(ctx, s.src, s.o.Options)
	s.p.CanBeHad = s.region.Filter()
	return err
}

// givesUp reports whether a round that has taken the usual miss from before to now leaves
// the rest to another strategy.
func (s *Sampler) givesUp(now, before, rough float64) bool {
	if s.asked > dearFrom {
		return now > max(rough, conclude.Clearly*before)
	}
	return now > max(rough, stalled*before) && s.stalls+1 >= patience
}

// usualMiss returns the median by which cp misses some entries. A few large values can
// fool the first look, and a few aimed cells can hide a round's gain; neither moves this.
func usualMiss(cp *tensor.CP, e *tensor.Entries) float64 {
	misses, err := cp.Predict(e.Cells)
	if err != nil {
		return math.Inf(1)
	}
	return measure.Median(floats.SubTo(misses, misses, e.Values))
}

// usualSpread is usualMiss for the best constant.
func usualSpread(values []float64) float64 {
	spread := slices.Sorted(slices.Values(values))
	floats.AddConst(-spread[len(spread)/2], spread)
	return measure.Median(spread)
}
