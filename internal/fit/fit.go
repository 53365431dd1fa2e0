// Package fit learns a model of some entries. One variational loop updates the
// factors, a prior for each mode and the noise, and drops the components that
// the evidence does not support; new ones are added until none stays. No entry
// is held out for any of this. docs/fit.md explains the model.
package fit

import (
	"context"
	"errors"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/internal/noise"
	"github.com/tensordeli/tensordeli/tensor"
)

// Loss says what the noise may be like.
type Loss int

// The losses, as in package deli.
const (
	Auto Loss = iota
	Squared
	Robust
)

// Options say what to fit. The zero value chooses everything.
type Options struct {
	Rank, MaxRank, Threads int
	Ridge                  *float64
	NonNeg                 []int
	// Smooth lists the modes that are ordered. Unordered says that no other is.
	Smooth    []int
	Unordered bool
	// Positions holds the rising coordinates of each mode's indices. It, or an
	// item of it, is nil for even steps.
	Positions [][]float64
	Loss      Loss
	// LowRank keeps a model from having a local term.
	LowRank bool
	Seed    uint64
	// Series, if set, is a mode whose fibres are each known as a whole.
	// Outputs says that its indices are separate results.
	Series  *int
	Outputs bool
	// Enough is the error at the entries below which the fit need not go.
	Enough float64
	// Starts are models to try beside the loop's own; some may be nil.
	Starts []*tensor.CP
	// Earlier, if set, has learnt most of the same entries. Where a fit is costly and that
	// one has found no units, none are tried.
	Earlier *Learner
	// Watched are entries on which each rank's error is noted. They decide nothing, unless Rival is set: that returns
	// another learner's error there, and a search that cannot reach it ends.
	Watched *tensor.Entries
	Rival   func() float64
	// Sigma, if set, holds the known standard deviations of some entries, and Sigmas has those by the cells of a fit.
	Sigma  *tensor.Entries
	Sigmas noise.Sigmas
	// Domain, if set, marks the cells that exist.
	Domain   *tensor.Mask
	Progress func(stage string, done, total int)
}

// A Learner holds some entries and the best model of them so far.
type Learner struct {
	p     *als.Problem
	o     Options
	axes  []*axis
	units noise.Scales // what the values have been divided by
	// manyZeros says that zeros are common. Any model meets them, so they tell nothing of
	// how far out another entry lies.
	manyZeros bool
	zeros     int
	spread    float64 // the variance of the values
	rng       *rand.Rand
	// last is the last mode of a sweep. In a projection it is the only one, and
	// known is the prior of the rows that the model had there.
	last  int
	known *prior

	best       *model
	unfoldings []*unfolding
	ranks      map[int]tensor.RankTrial
	capped     bool
	// sweeps counts all, and newtonSteps those with a step of Gauss–Newton.
	sweeps, newtonSteps int
}

var errNoEntries = errors.New("there is no known cell to fit")

func newLearner(p *als.Problem, o Options) (*Learner, error) {
	if p.Len() == 0 {
		return nil, errNoEntries
	}
	if o.Ridge != nil && o.Loss == Auto {
		o.Loss = Squared
	}
	order := len(p.Shape)
	l := &Learner{p: p, o: o, units: make(noise.Scales, order), rng: o.rng(), last: order - 1, ranks: map[int]tensor.RankTrial{}}
	l.spread = stat.Variance(p.Entries().Values, nil)
	l.zeros = floats.Count(func(v float64) bool { return v == 0 }, p.Entries().Values)
	l.manyZeros = 10*l.zeros > p.Len()
	for k, side := range p.Shape {
		l.axes = append(l.axes, o.axis(k, side))
	}
	return l, nil
}

// longestOrdered bounds a mode in which order is looked for, since each of its
// rows then takes three r×r matrices.
const longestOrdered = 1 << 15

// Tails returns the heaviest that the noise may have, for a learner that usually allows the given ones.
func (o *Options) Tails(usual noise.Tails) noise.Tails {
	if o.Loss == Robust {
		return noise.Light
	}
	return usual
}

func (o *Options) rng() *rand.Rand { return rand.New(rand.NewPCG(o.Seed, 0x666974)) }

func (o *Options) progress(stage string, done, total int) {
	if o.Progress != nil {
		o.Progress(stage, done, total)
	}
}

func (l *Learner) frozen(k int) bool { return l.known != nil && k != l.last }

// Learn fits the entries of e that pass keep; nil keeps all. The error of an interrupt comes with the
// best model so far, if there is one.
func Learn(ctx context.Context, e *tensor.Entries, keep func(int) bool, o Options) (*Learner, error) {
	l, err := learnIn(ctx, make(noise.Scales, len(e.Shape)), e, keep, o)
	if err != nil || l.solved(l.best) || o.Earlier != nil && o.Earlier.units.Even() && costly(l.p, 0) {
		return l, err
	}
	// Indices of very different sizes may be in different units, or just be weak.
	if units := unitsOf(e, o); !units.Even() {
		o.Sigmas = o.Sigmas.Over(e.Cells, units)
		divided, err := learnIn(ctx, units, e, keep, o)
		if err != nil {
			return l, err
		}
		if divided.evidenceOfValues() < l.evidenceOfValues() {
			return divided, nil
		}
	}
	return l, nil
}

func learnIn(ctx context.Context, units noise.Scales, e *tensor.Entries, keep func(int) bool, o Options) (*Learner, error) {
	l, err := newLearner(als.New(divide(units, e), keep, o.Threads, o.NonNeg), o)
	if err != nil {
		return nil, err
	}
	l.units = units
	best, err := l.search(ctx)
	if err != nil && (ctx.Err() == nil || l.best == nil) {
		return nil, err
	} else if err != nil {
		return l, err
	}
	l.best = best
	return l, l.applyRidge(ctx)
}

// search climbs from the best of the starts, and from nothing if they all fail.
func (l *Learner) search(ctx context.Context) (best *model, err error) {
	empty := l.modelOf(nil)
	best = empty
	for _, start := range l.o.Starts {
		if start == nil || l.solved(best) {
			continue
		}
		m := l.modelOf(l.p.Import(&tensor.CP{Weights: start.Weights, Factors: scaleRows(l.units, start.Factors, -1)}))
		if err := l.settle(ctx, m, birth{}, nil); err != nil {
			return nil, err
		}
		if l.record(m); m.evidence < best.evidence {
			best = m
		}
	}
	started := best != empty
	if best, err = l.climb(ctx, best); err != nil {
		return nil, err
	}
	if started && l.lost(best) {
		fresh, err := l.climb(ctx, empty)
		if err != nil {
			return nil, err
		}
		if fresh.evidence < best.evidence {
			best = fresh
		}
	}
	if best, err = l.pardon(ctx, best); err != nil {
		return nil, err
	}
	if best.f == nil {
		return l.token(ctx, best)
	}
	return l.descend(ctx, best)
}

// token returns a model of one component, for entries that support none. The
// verdict will say what it is worth.
func (l *Learner) token(ctx context.Context, empty *model) (*model, error) {
	m, _, err := l.grown(ctx, empty, 1, usual)
	l.p.Weigh(empty.noise.roots)
	for sweep := 0; sweep < usual.sweeps && err == nil; sweep++ {
		_, err = l.sweep(ctx, m, m.noise.level*bold.share, true, nil)
	}
	if err != nil {
		return nil, err
	}
	m.evidence, m.settled = l.observe(m), true
	return m, nil
}

// modelOf returns a model with the given factors, which may be nil, and with the
// priors and the noise that they show.
func (l *Learner) modelOf(f *als.Factors) *model {
	order := len(l.axes)
	m := &model{f: f, priors: make([]*prior, order), moments: make([]*moments, order)}
	m.noise.Shape = l.plainNoise()
	for k := 0; k < order && f != nil; k++ {
		if m.priors[k] = learnPrior(f.Modes[k], nil, l.axes[k]); l.known != nil && k == l.last {
			m.priors[k] = l.known.widened(f.Modes[k], nil, l.axes[k])
		}
	}
	l.reweigh(m)
	return m
}

// plainNoise returns the shape of which nothing has been learnt.
func (l *Learner) plainNoise() noise.Shape {
	return noise.Shape{ByIndex: make(noise.Scales, len(l.axes)), Sigmas: l.o.Sigmas, Extra: 1}
}

// reweigh fits the noise of m to the entries now in use, in the shape that it has.
func (l *Learner) reweigh(m *model) {
	m.noise.roots, m.noise.outliers, m.noise.offset, m.noise.caution = nil, nil, 0, 1
	m.evidence = l.observe(m)
	if l.weigh(m); m.noise.roots != nil {
		m.evidence = l.observe(m)
	}
}

// Model returns the best model so far, which Learn has made.
func (l *Learner) Model() *tensor.CP { return l.export(l.best) }

// export returns m in the units of the entries.
func (l *Learner) export(m *model) *tensor.CP {
	cp := l.p.Export(m.f)
	cp.Factors = scaleRows(l.units, cp.Factors, 1)
	return cp
}

// Refit goes on with the entries that pass keep; nil keeps all.
func (l *Learner) Refit(ctx context.Context, keep func(int) bool) error {
	l.p.Use(keep)
	l.unfoldings = nil
	l.reweigh(l.best)
	return l.refit(ctx)
}

func (l *Learner) refit(ctx context.Context) (err error) {
	m := l.best
	if l.o.Ridge != nil {
		return l.applyRidge(ctx)
	}
	// Without noise, nothing would draw a row with too few entries to its prior.
	if l.known == nil && m.misfit < leastNoise && l.freedom(m) < float64(l.p.Shape.Parameters(m.rank()))-0.5 {
		m.noise.level = 1e3 * leastNoise * m.energy
	}
	if err = l.settle(ctx, m, birth{}, nil); err == nil && m.f == nil {
		l.best, err = l.token(ctx, m)
	}
	return err
}

// applyRidge replaces the priors by a given ridge, and then fills up a given rank.
func (l *Learner) applyRidge(ctx context.Context) (err error) {
	if l.o.Ridge == nil {
		return nil
	}
	m := l.best
	if missing := min(l.o.Rank, l.possibleRank()) - m.rank(); missing > 0 && !l.solved(m) && l.known == nil {
		if m, _, err = l.grown(ctx, m, missing, usual); err != nil {
			return err
		}
	}
	if m.f == nil {
		return nil
	}
	penalty := als.Ridge(m.f, *l.o.Ridge)
	for k := range penalty {
		if l.frozen(k) {
			penalty[k] = nil
		}
	}
	l.p.Weigh(m.noise.roots)
	_, settled, err := l.p.Descend(ctx, m.f, als.Thorough, func(float64) als.Penalty { return penalty })
	if err != nil {
		return err
	}
	if l.known == nil {
		m.keep(living(m.f))
	}
	l.best = l.modelOf(m.f)
	l.best.settled = settled
	return nil
}

// living lists the components that a ridge has not shrunk to nothing.
func living(f *als.Factors) (alive []int) {
	const negligible = 1e-13
	for c, size := range f.Balance() {
		if size > negligible {
			alive = append(alive, c)
		}
	}
	return alive
}
