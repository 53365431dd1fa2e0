// Package poly fits factors that are short series in orthogonal polynomials. It is
// the prior for smooth functions: a mode then costs a few coefficients, not a
// number for each index, and all of them together are few enough for
// Gauss–Newton with their whole covariance. docs/fit.md explains the model.
package poly

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/tensor"
)

// A fitter holds the best model so far of a growing set of entries.
type fitter struct {
	// draft keeps the model small, while it only has to guide the next round.
	draft bool
	// isTypical passes the entries that are like the gaps; nil passes all. The error left out is
	// taken on those: an entry on a design's fibre is foretold by its neighbours, and no gap is.
	isTypical func(int) bool

	o    fit.Options
	axes []axis
	rng  *rand.Rand

	data *tensor.Entries
	// The entries in use, with the roots of their weights, and their values times those over scale.
	// Their cells are on a shape that may lack the indices which they do not use.
	cells    tensor.Cells
	shape    tensor.Shape
	y, roots []float64
	// bases hold each mode's polynomials at those indices as rows, and byIndex as columns.
	bases, byIndex []*mat.Dense
	typical        []int // places among the entries in use
	scale          float64
	looking        bool // the model is that of a first look

	best *model
	// rival, if set, is a model of the same entries that this one is to beat.
	rival *model
	steps int
}

func newFitter(p *pattern.Pattern, o fit.Options) *fitter {
	l := &fitter{o: o, data: p.Entries, rng: rand.New(rand.NewPCG(o.Seed, 0x706f6c79))}
	for k := range p.Shape {
		l.axes = append(l.axes, newAxis(p, k, o))
	}
	return l
}

// place makes cells those in use.
func (l *fitter) place(cells tensor.Cells) {
	l.cells, l.shape, l.bases, l.byIndex = tensor.Cells{Order: cells.Order, Index: slices.Clone(cells.Index)}, nil, nil, nil
	for k, a := range l.axes {
		byIndex := a.at(l.cells, k)
		l.shape, l.bases, l.byIndex = append(l.shape, byIndex.RawMatrix().Rows), append(l.bases, mat.DenseCopyOf(byIndex.T())), append(l.byIndex, byIndex)
	}
}

// Beyond peak times the values' root mean square, an entry's variance grows with that power of
// its value: a peak is also narrow, so even the relative error is larger there. Its few cells would
// otherwise set the noise for all, and make the series ring.
// A first look compares the misses with how the weighted values vary. So it goes by the relative
// error, under which a larger value does not count as a smaller one.
const peak, peakPower, lookPower = 2, 3, 2

func (l *fitter) power() float64 {
	if l.looking {
		return lookPower
	}
	return peakPower
}

// root returns that of the weight of a value.
func (l *fitter) root(value float64) float64 {
	if l.o.Loss == fit.Squared {
		return 1
	}
	return math.Pow(max(1, math.Abs(value)/l.scale/peak), -l.power()/2)
}

// surpriseShare of the mean square by which a model misses is the least noise from which it goes on.
const surpriseShare = 0.1

// refit goes on, with no more components, with those of the entries that pass keep;
// nil keeps all.
func (l *fitter) refit(ctx context.Context, keep func(int) bool) error {
	used := func(c int) bool { return !math.IsNaN(l.data.Values[c]) && (keep == nil || keep(c)) }
	e := l.data.Select(used)
	l.typical = nil
	for c, at := 0, 0; at < e.Len(); c++ {
		if !used(c) {
			continue
		}
		if l.isTypical == nil || l.isTypical(c) {
			l.typical = append(l.typical, at)
		}
		at++
	}
	l.scale = cmp.Or(l.scale, measure.RMS(e.Values), 1)
	l.place(e.Cells)
	l.y, l.roots = e.Values, make([]float64, e.Len())
	for c, v := range l.y {
		l.roots[c] = l.root(v)
		l.y[c] = v / l.scale * l.roots[c]
	}
	m, steps := l.first(), 2*usualSteps
	if l.best != nil {
		// The model has not seen the new entries, so they show how good it really is.
		// Under its old noise it would take up every degree to meet them.
		m, steps = l.best.clone(), 2*checkEvery
		surprise := l.miss(m)
		m.noise = max(m.noise, surpriseShare*surprise*surprise)
	} else if !l.looking || l.o.Rank > 0 || l.o.MaxRank > 0 {
		// A factor without order gets its high degrees at once. A first look would then often take
		// noise for a smooth function, so it leaves them to the components that are added later,
		// unless a bound on the rank allows too few of those.
		l.revive(m, true)
	}
	err := l.settle(ctx, m, usualYouth, steps)
	if err == nil {
		l.best = m
	} else if l.best != nil {
		return unlessDiverged(err)
	}
	return err
}

// look takes the entries that pass keep, and reports whether a smooth
// function of very low rank explains most of how they vary. It is quick.
func (l *fitter) look(ctx context.Context, keep func(int) bool) (bool, error) {
	const fewest, rank, unexplained = 16, 2, 0.25
	l.looking = true
	if err := l.learn(ctx, min(rank, l.highestRank()), keep); err != nil {
		return false, unlessDiverged(err)
	}
	return len(l.y) >= fewest && l.best.missed < unexplained*stat.Variance(l.y, nil) && len(l.smooth()) > 0, nil
}

// hasPlateau reports whether a quarter of the values in use are the same. Such a function has
// a step or a kink, so cells should not be chosen for polynomials. Faces that have that value
// throughout do not count: a smooth factor that ends at zero makes one.
func (l *fitter) hasPlateau() bool {
	const fewest = 3 // entries, to speak for a face
	level, _ := stat.Mode(l.y, nil)
	onFace := make([]bool, len(l.y))
	for k, side := range l.shape {
		for _, end := range []int{0, side - 1} {
			var face []int
			for c := range l.y {
				if int(l.cells.At(c)[k]) == end {
					face = append(face, c)
				}
			}
			if len(face) >= fewest && !slices.ContainsFunc(face, func(c int) bool { return l.y[c] != level }) {
				for _, c := range face {
					onFace[c] = true
				}
			}
		}
	}
	var same, inside int
	for c, y := range l.y {
		if onFace[c] {
			continue
		}
		if inside++; y == level {
			same++
		}
	}
	return 4*same >= inside
}

// grow takes the entries that pass keep, and adds components to the model so
// far while they lower the error left out.
func (l *fitter) grow(ctx context.Context, keep func(int) bool) error {
	l.looking = false
	return l.learn(ctx, l.highestRank(), keep)
}

// reconsider learns the same entries again from nothing, and keeps that model if it is
// better. One that has grown with the entries can be stuck where the first few led it.
// Only few entries are worth the time: many soon pull it out.
func (l *fitter) reconsider(ctx context.Context, keep func(int) bool) error {
	if len(l.y) > 2*small || l.leftOut() <= max(l.o.Enough, exactError) {
		return nil
	}
	fresh := new(*l)
	fresh.best, fresh.rival = nil, l.best
	if err := fresh.learn(ctx, l.highestRank(), keep); err != nil {
		return unlessDiverged(err)
	}
	if fresh.rival = nil; fresh.best.missed < plunge*l.best.missed {
		*l = *fresh
	}
	return nil
}

// leftOut returns the relative error that leaving out one entry at a time suggests.
func (l *fitter) leftOut() float64 { return math.Sqrt(l.best.missed) / measure.RMS(l.y) }
