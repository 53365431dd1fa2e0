// Package kernel is the learner for few entries: a Gaussian process whose kernel is a product over
// the modes, as package local defines it. Its parameters maximise the likelihood of the entries.
package kernel

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/local"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/tensor"
)

// A Learner keeps its parameters, and what it has found of each entry that stood out.
type Learner struct {
	o      fit.Options
	modes  []mode
	theta  []float64
	learnt int // the number of entries that those were learnt from
	// outliers is true at those, and false at the entries that were heard and stayed.
	outliers map[uint64]bool
	// quick says that a glance is enough.
	quick bool
}

// New returns a learner.
func New(o fit.Options) *Learner { return &Learner{o: o, outliers: map[uint64]bool{}} }

// Outliers returns those of a task's entries, as a glance shows them. A learner of many parameters can bend to meet
// an outlier, and then shows no sign of it.
func Outliers(ctx context.Context, t learner.Task, o fit.Options) (tensor.Cells, error) {
	l := New(o)
	l.quick, t.Goal = true, 0
	post, err := l.Fit(ctx, t)
	if post == nil {
		return tensor.Cells{}, err
	}
	return post.Outliers, err
}

// Suits reports whether the entries of p are few, or else are runs at arbitrary values.
func Suits(p *pattern.Pattern) bool {
	const fewest, most = 5, 4000
	return p.Known >= fewest && (p.Known <= most || p.Runs())
}

const (
	// A search is first made on so many entries, and then on two blocks of so many. The points of names take larger ones.
	glance, blockSize, forPoints = 192, 600, 1300
	// The evaluations of a first search, and of one that goes on.
	firstSteps, laterSteps = 50, 25
	// usualAnchors stand for entries that are too many to be anchors themselves.
	usualAnchors = local.MostAnchors / 2
	// plenty entries for each parameter leave it too little room to remember any of them.
	plenty = 10
)

var errHopeless = errors.New("the goal is out of reach")

// Fit is that of [learner.Learner].
func (l *Learner) Fit(ctx context.Context, t learner.Task) (*learner.Posterior, error) {
	e := pattern.Shuffled(t.Select(t.Uses), l.o.Seed)
	if e.Len() < 2 || slices.Min(e.Values) == slices.Max(e.Values) {
		return nil, nil
	}
	// Parameters that have seen the held entries would flatter them, unless they are few beside the entries.
	// Nor would a few more entries move those.
	keeps := e.Len() >= plenty*(len(l.theta)-len(l.modes)) && l.theta != nil && (t.Held == nil || !t.Warm || l.learnt >= 2*l.blockSize())
	if !keeps && t.Held != nil && !t.Warm {
		l.theta = nil
	}
	h := &hearing{l: l, t: t, e: e, keeps: keeps}
	aside, err := h.run(ctx)
	process := h.process
	if errors.Is(err, errHopeless) || err == nil && process.Process.Scale == 0 {
		l.theta = nil
		return nil, nil
	}
	if err == nil && h.kept.Len() > process.Process.Len() && !l.quick {
		process.Process, err = process.extended(ctx, h.kept, l.o.Threads)
	}
	if err != nil {
		return nil, err
	}
	process.Log = t.Logarithmic
	for a, miss := range process.misses {
		process.Process.Surprises = append(process.Process.Surprises, measure.Square(miss/(process.stds[a]+math.SmallestNonzeroFloat64)))
	}
	post := &learner.Posterior{Local: process.Term, Outliers: e.Select(func(c int) bool { return aside[c] }).Cells, Smooth: l.smooth(), Settled: true}
	post.Residual, err = miss(post, head(h.kept, 0, usualAnchors))
	return post, err
}

// miss returns the root mean square by which a model misses some entries.
func miss(post *learner.Posterior, e *tensor.Entries) (float64, error) {
	values, err := post.Values(e.Cells)
	for c := range values {
		values[c] -= e.Values[c]
	}
	return measure.RMS(values), err
}

func (l *Learner) blockSize() int {
	if len(l.theta) > at(len(l.modes)) {
		return forPoints
	}
	return blockSize
}

// anchors returns the first entries of e: all of them if a process may have so many, unless a glance is enough.
func (l *Learner) anchors(e *tensor.Entries) *tensor.Entries {
	if e.Len() > local.MostAnchors || l.quick {
		return head(e, 0, usualAnchors)
	}
	return e
}

// search returns one on up to so many blocks of a size.
func (l *Learner) search(e *tensor.Entries, blocks, size int) search {
	e, _, _ = standardized(head(e, 0, blocks*size))
	s, count := search{threads: l.o.Threads}, max(1, (2*e.Len()+size)/(2*size))
	for b := range count {
		s.blocks = append(s.blocks, newBlock(l.modes, l.theta, head(e, b*e.Len()/count, (b+1)*e.Len()/count)))
	}
	return s
}

// learn sets the parameters. It goes on from those that there are, unless they take the entries for noise:
// a gross outlier may have led there. Otherwise it begins with a glance from two starts, and reports
// whether that leaves hope for the goal.
func (l *Learner) learn(ctx context.Context, e *tensor.Entries, t learner.Task) bool {
	if l.learnt = e.Len(); l.o.Progress != nil {
		l.o.Progress("fitting a Gaussian process", 0, 0)
	}
	if l.theta != nil && l.hopeless(e, t) {
		return false
	}
	if l.theta != nil && (l.quick || len(l.theta) > at(len(l.modes)) || !l.lost(e)) {
		if !l.quick {
			l.theta, _ = l.search(e, 2, l.blockSize()).descend(ctx, l.theta, laterSteps)
		}
		return true
	}
	l.modes = newModes(t.Pattern, l.o)
	s := l.search(e, 1, glance)
	long, _ := s.descend(ctx, start(len(l.modes), longRate), firstSteps)
	if l.theta = long; l.lost(e) {
		s = l.search(e, 1, blockSize/2)
		_, least := s.descend(ctx, long, 1)
		if short, cost := s.descend(ctx, start(len(l.modes), shortRate), firstSteps); cost < least {
			l.theta = short
		}
	}
	if l.hopeless(e, t) {
		return false
	}
	if !l.quick && (l.givePoints() || e.Len() > glance) {
		l.theta, _ = l.search(e, 2, l.blockSize()).descend(ctx, l.theta, firstSteps)
	}
	return true
}

// lost reports whether the parameters leave much of how the entries vary unexplained.
func (l *Learner) lost(e *tensor.Entries) bool {
	const much = 0.4
	e = head(e, 0, blockSize)
	c, err := condition(l.modes, l.theta, e)
	_, _, spread := standardized(e)
	return err != nil || measure.RMS(c.misses) > much*spread
}

// hopeless reports whether a glance has left the process too far from the task's goal.
func (l *Learner) hopeless(e *tensor.Entries, t learner.Task) bool {
	const far, little = 3, 0.9
	watched := t.Watched()
	if t.Goal == 0 || watched.Len() == 0 || e.Len() <= glance { // A few held entries may mislead, and the rest of such a fit is quick.
		return false
	}
	c, err := condition(l.modes, l.theta, head(e, 0, usualAnchors/2))
	if err != nil {
		return true
	}
	rms, err := miss(&learner.Posterior{Local: c.Term}, watched)
	// A process that foretells them no better than their mean adds nothing either.
	_, _, spread := standardized(watched)
	return err != nil || rms > min(far*t.Goal*measure.RMS(watched.Values), little*spread)
}

// ordered reports whether neighbours in mode k are alike, or the mode does not matter.
func (l *Learner) ordered(k int) bool {
	const alike = 0.1 // the most by which their correlation may fall short of that of an index with itself
	m := l.modes[k]
	if m.kind != unknown || len(m.positions) < 2 {
		return m.kind == numbers
	}
	column := local.NewColumn(mode{positions: []float64{0, 1 / float64(len(m.positions)-1)}}.places(nil, nil, k))
	likeness := m.likeness(l.theta, k)
	likeness.Weight = 1
	column.Use(likeness)
	next := []float64{1}
	column.Times(next, column.Places.RawRowView(1))
	return next[0] > 1-alike
}

func (l *Learner) smooth() (modes []int) {
	for k := range l.modes {
		if l.ordered(k) {
			modes = append(modes, k)
		}
	}
	return modes
}

// givePoints gives each index of a short mode without order a point to learn, and reports whether there is such a mode.
func (l *Learner) givePoints() (given bool) {
	const fewest, most, spread = 3, 64, 0.15
	rng := rand.New(rand.NewPCG(l.o.Seed, 0x706f696e7473))
	for k, m := range l.modes {
		if side := len(m.positions); side >= fewest && side <= most && !l.ordered(k) {
			l.modes[k].kind, l.modes[k].points, given = names, len(l.theta), true
			l.theta[at(k)+sameAt] = min(l.theta[at(k)+sameAt], start(1, longRate)[at(0)+sameAt])
			for range side * width {
				l.theta = append(l.theta, spread*rng.NormFloat64())
			}
		}
	}
	return given
}
