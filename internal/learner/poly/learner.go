package poly

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/internal/learner/kernel"
	"github.com/tensordeli/tensordeli/internal/noise"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/tensor"
)

// A Learner keeps the best fit of its folds, since one may have been stuck.
type Learner struct {
	o        fit.Options
	best     *fitter
	outliers map[uint64]bool // of the last fit
	folds    []*fitter       // those that began from nothing
}

// New returns a learner for a problem that [Suits].
func New(o fit.Options) *Learner { return &Learner{o: o} }

// A step takes seconds beyond mostEntries. Runs at arbitrary values share no index, which makes them dearer,
// so the form of their model is learnt from mostRuns.
const mostEntries, mostRuns = 1 << 15, 1 << 12

// Suits reports whether polynomials can stand in for a free row at every index. The options
// must leave the fit free, and a mode of names must be short enough for a full basis.
func Suits(p *pattern.Pattern, o fit.Options) bool {
	for k, side := range p.Shape {
		if side > mostDegrees && !slices.Contains(o.Smooth, k) && (o.Unordered || p.Named(k)) {
			return false
		}
	}
	return o.Ridge == nil && len(o.NonNeg) == 0 && (!o.Unordered || len(o.Smooth) > 0) && (p.Known <= mostEntries || p.Runs())
}

// Covers reports whether every mode that is too long for a full basis is among those that are ordered.
func Covers(shape tensor.Shape, ordered []int) bool {
	for k, side := range shape {
		if side > mostDegrees && !slices.Contains(ordered, k) {
			return false
		}
	}
	return true
}

// glance is the number of scattered entries that show whether a function is smooth.
const glance = 192

// LooksSmooth reports whether the first of some scattered entries seem to be those of a smooth function.
func LooksSmooth(ctx context.Context, p *pattern.Pattern, scattered []int, o fit.Options) (bool, error) {
	if len(scattered) == 0 || !Suits(p, o) {
		return false, nil
	}
	l, turns := newFitter(p, o), inTurn(p.Len(), scattered, o.Seed)
	smooth, err := l.look(ctx, func(c int) bool { return turns[c] < min(glance, len(scattered)) })
	return smooth && !l.hasPlateau(), err
}

// Fit is that of [learner.Learner].
func (l *Learner) Fit(ctx context.Context, t learner.Task) (_ *learner.Posterior, err error) {
	if !t.Screened && l.o.Loss != fit.Squared && (l.best == nil || t.Held != nil) {
		if t.Outliers, err = kernel.Outliers(ctx, t, l.o); err != nil {
			return nil, err
		}
	}
	f, named, aside := (*fitter)(nil), cellkey.Set(t.Outliers), make([]bool, t.Len())
	var used []int
	for c := range aside {
		if t.Uses(c) {
			aside[len(used)], used = named[cellkey.Of(t.Cells.At(c))] || l.outliers[cellkey.Of(t.Cells.At(c))], append(used, c)
		}
	}
	if aside = aside[:len(used)]; !slices.Contains(aside, false) {
		return nil, nil
	}
	e := t.Select(t.Uses)
	fitted := func(aside []bool) (squares []float64, err error) {
		keeps := make([]bool, t.Len())
		for at, c := range used {
			keeps[c] = !aside[at]
		}
		if f, err = l.fitted(ctx, t, keeps); err != nil || f.best == nil {
			return make([]float64, len(aside)), unlessDiverged(err)
		}
		return f.squares(e, aside)
	}
	if l.o.Loss == fit.Squared {
		_, err = fitted(aside)
	} else {
		_, err = noise.Hear(aside, l.o.Tails(noise.Heavy), fitted)
	}
	if f.best == nil || err != nil && ctx.Err() == nil {
		return nil, err
	}
	if l.best == nil || t.Warm || t.Held == nil || f.leftOut() < math.Sqrt(plunge)*l.best.leftOut() {
		l.best = f
	}
	post := f.posterior(t.Draws())
	post.Outliers = e.Select(func(c int) bool { return aside[c] }).Cells
	if l.outliers = cellkey.Set(post.Outliers); t.Held == nil {
		for _, other := range l.folds {
			if plunge*other.leftOut() < f.leftOut() {
				post.Others = append(post.Others, other.posterior(0).CP)
			}
		}
		l.folds = nil
	} else if !t.Warm {
		l.folds = append(l.folds, f)
	}
	return post, err
}

// fitted returns a fit of the entries that keeps marks. It leaves l as it is.
func (l *Learner) fitted(ctx context.Context, t learner.Task, keeps []bool) (*fitter, error) {
	turns, most := inTurn(t.Len(), t.Typical, l.o.Seed), t.Len()
	upTo := func(count int) func(int) bool { return func(c int) bool { return keeps[c] && turns[c] < count } }
	if t.Runs() {
		most = min(most, mostRuns)
	}
	if l.best == nil || t.Held != nil && !t.Warm {
		f := newFitter(t.Pattern, l.o)
		whole, err := f.inParts(ctx, t, turns, most, upTo)
		if err == nil && whole && !t.Draft && (l.best == nil || l.best.leftOut() < plunge*plunge*f.leftOut()) { // Later folds are further tries themselves, unless one is plainly stuck.
			err = f.reconsider(ctx, upTo(most))
		}
		return f, err
	}
	f := new(*l.best)
	if f.data, f.draft = t.Entries, t.Draft; t.Held == nil {
		return f, f.refit(ctx, upTo(mostEntries))
	}
	// A model that gains fast need not begin again, unless it is the last that the budget allows.
	f.isTypical = nil
	if err := f.grow(ctx, upTo(most)); err != nil || t.Draft || l.o.Enough > 0 && f.leftOut() < math.Sqrt(plunge)*l.best.leftOut() {
		return f, err
	}
	return f, f.reconsider(ctx, upTo(most))
}

// inParts learns from nothing, on growing parts of the entries whose turns are under most. The typical ones come first.
// It stops once the error at the held entries is over the task's goal, and has stopped falling fast, and reports whether it got to the end.
func (l *fitter) inParts(ctx context.Context, t learner.Task, turns []int, most int, upTo func(int) func(int) bool) (whole bool, err error) {
	const first, growth, fast = 64, 3, 0.6
	watched := t.Watched()
	count := first * t.Len() / max(t.Known-watched.Len(), 1)
	if len(t.Typical) >= max(2*watched.Len(), 1) { // Otherwise too few of them are left to start from.
		l.isTypical = func(c int) bool { return c < len(turns) && turns[c] < len(t.Typical) }
		count = max(count, min(glance, len(t.Typical)))
	}
	for count < t.Len() && t.Select(upTo(count)).Len() < first/2 { // The first turns may all be held out.
		count += first
	}
	if smooth, err := l.look(ctx, upTo(count)); err != nil || l.best == nil || !smooth && len(l.o.Smooth) < len(t.Shape) && t.Goal > 0 {
		return false, err
	}
	miss := func() float64 { return measure.Error(l.posterior(0).CP, watched, 1) }
	for last := miss(); ; {
		if count *= growth; 3*count > 2*most {
			count = most
		}
		l.draft = count < most || t.Draft
		if err := l.grow(ctx, upTo(count)); err != nil || count == most {
			return true, err
		}
		now := miss()
		if t.Goal > 0 && !(now < t.Goal) && now > fast*last {
			return false, nil
		}
		last = now
	}
}

// inTurn returns a random turn for each of count entries. Those listed have the first.
func inTurn(count int, listed []int, seed uint64) []int {
	turns, later := rand.New(rand.NewPCG(seed, 0x7061727473)).Perm(count), make([]int, count)
	for c, turn := range turns {
		later[turn] = c
	}
	for turn, c := range listed {
		other := later[turn]
		later[turns[c]], turns[other], turns[c] = other, turns[c], turn
	}
	return turns
}

// squares is the result of a [noise.Fit]. Without an entry of leverage h, its residual would be 1/(1 − h) times
// as large, and so would the variance. Where the entries are many, their leverages count as 0.
func (l *fitter) squares(e *tensor.Entries, aside []bool) ([]float64, error) {
	const rounding, least = 1e-12, 0.02 // of the mean square, for less than which no entry is an outlier; of 1 − h
	m, doubts := l.best, make([]float64, e.Len())
	squares, err := l.posterior(0).CP.Predict(e.Cells)
	if err == nil && e.Len() <= mostRuns {
		at := *l
		at.place(e.Cells)
		doubts, err = at.doubts(m, at.factors(m, m.coefficients), at.cells)
	}
	for c, fitted := range squares {
		miss, own := (e.Values[c]-fitted)/l.scale, math.Pow(l.root(fitted), -2)
		variance := own + doubts[c]
		if !aside[c] {
			own = min(own, math.Pow(l.root(e.Values[c]), -2))
			variance = max(own-doubts[c], least*own)
		}
		squares[c] = miss * miss / (m.noise*variance + rounding)
	}
	return squares, err
}
