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
	"github.com/tensordeli/tensordeli/tensor"
)

// A Learner holds the best model so far of a growing set of entries.
type Learner struct {
	// Draft keeps the model small, while it only has to guide the next round.
	Draft bool
	// Typical passes the entries that are like the gaps; nil passes all. The error left out is
	// taken on those: an entry on a design's fibre is foretold by its neighbours, and no gap is.
	Typical func(int) bool

	o     fit.Options
	shape tensor.Shape
	// bases hold each mode's polynomials as rows, and byIndex as columns.
	bases, byIndex []*mat.Dense
	nominal        []bool
	rng            *rand.Rand

	data *tensor.Entries
	// The entries in use, with the roots of their weights, and their values times those over scale.
	cells    tensor.Cells
	y, roots []float64
	typical  []int // places among those
	scale    float64
	looking  bool // the model is that of a first look

	best  *model
	full  bool
	steps int
}

// longest is the longest side that gets a basis.
const longest = 1 << 14

// Suits reports whether polynomials can stand in for the loop's priors: the options
// must leave the fit free, and a mode of names must be short enough for a full basis.
func Suits(shape tensor.Shape, modes []tensor.Mode, o fit.Options) bool {
	for k, side := range shape {
		named := slices.Contains(o.Smooth, k)
		if side > longest || side > MostTerms && !named && (o.Unordered || isNominal(modes, k)) {
			return false
		}
	}
	return o.Ridge == nil && len(o.NonNeg) == 0 && o.Loss != fit.Robust && (!o.Unordered || len(o.Smooth) > 0)
}

func isNominal(modes []tensor.Mode, k int) bool {
	return k < len(modes) && len(modes[k].Labels) > 0 && modes[k].Numbers() == nil
}

// New returns a Learner without entries, for a problem that [Suits]. o must have Positions.
func New(shape tensor.Shape, modes []tensor.Mode, o fit.Options) *Learner {
	l := &Learner{o: o, shape: shape, rng: rand.New(rand.NewPCG(o.Seed, 0x706f6c79))}
	for k, side := range shape {
		l.bases = append(l.bases, newBasis(side, o.Positions[k]))
		l.byIndex = append(l.byIndex, mat.DenseCopyOf(l.bases[k].T()))
		l.nominal = append(l.nominal, !slices.Contains(o.Smooth, k) && (o.Unordered || isNominal(modes, k)))
	}
	return l
}

// Copy returns a Learner that can be refitted and leave l as it is.
func (l *Learner) Copy() *Learner {
	c := *l
	return &c
}

// Beyond peak times the values' root mean square, an entry's variance grows with that power of
// its value: a peak is also narrow, so even the relative error is larger there. Its few cells would
// otherwise set the noise for all, and make the series ring.
// A first look compares the misses with how the weighted values vary. So it goes by the relative
// error, under which a larger value does not count as a smaller one.
const peak, peakPower, lookPower = 2, 3, 2

func (l *Learner) power() float64 {
	if l.looking {
		return lookPower
	}
	return peakPower
}

// surpriseShare of the mean square by which a model misses is the least noise from which it goes on.
const surpriseShare = 0.1

// Refit goes on, with no more components, with those of the entries that pass keep;
// nil keeps all.
func (l *Learner) Refit(ctx context.Context, keep func(int) bool) error {
	used := func(c int) bool { return !math.IsNaN(l.data.Values[c]) && (keep == nil || keep(c)) }
	e := l.data.Select(used)
	l.typical = nil
	for c, at := 0, 0; at < e.Len(); c++ {
		if !used(c) {
			continue
		}
		if l.Typical == nil || l.Typical(c) {
			l.typical = append(l.typical, at)
		}
		at++
	}
	l.scale = cmp.Or(l.scale, measure.RMS(e.Values), 1)
	l.cells, l.y, l.roots = e.Cells, e.Values, make([]float64, e.Len())
	for c, v := range l.y {
		if l.roots[c] = 1; l.o.Loss != fit.Squared {
			l.roots[c] = math.Pow(max(1, math.Abs(v)/l.scale/peak), -l.power()/2)
		}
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
		l.revive(m)
	}
	err := l.settle(ctx, m, usualYouth, steps)
	if err == nil {
		l.best = m
	} else if l.best != nil {
		return unlessDiverged(err)
	}
	return err
}

// Look takes the entries of e that pass keep, and reports whether a smooth
// function of very low rank explains most of how they vary. It is quick.
func (l *Learner) Look(ctx context.Context, e *tensor.Entries, keep func(int) bool) (bool, error) {
	const fewest, rank, unexplained = 16, 2, 0.25
	l.data, l.looking = e, true
	if err := l.learn(ctx, min(rank, l.highestRank()), keep); err != nil {
		return false, unlessDiverged(err)
	}
	return len(l.y) >= fewest && l.best.missed < unexplained*stat.Variance(l.y, nil) && len(l.smooth()) > 0, nil
}

// HasPlateau reports whether a quarter of the values in use are the same. Such a function has
// a step or a kink, so cells should not be chosen for polynomials. Faces that have that value
// throughout do not count: a smooth factor that ends at zero makes one.
func (l *Learner) HasPlateau() bool {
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

// Learn takes the entries of e that pass keep, and adds components to the model so
// far while they lower the error left out.
func (l *Learner) Learn(ctx context.Context, e *tensor.Entries, keep func(int) bool) error {
	l.data, l.looking = e, false
	return l.learn(ctx, l.highestRank(), keep)
}

// Reconsider learns the same entries again from nothing, and keeps that model if it is
// better. One that has grown with the entries can be stuck where the first few led it.
// Only few entries are worth the time: many soon pull it out.
func (l *Learner) Reconsider(ctx context.Context, keep func(int) bool) error {
	if len(l.y) > 2*small || l.leftOut() <= max(l.o.Enough, exactError) {
		return nil
	}
	fresh := l.Copy()
	fresh.best = nil
	if err := fresh.learn(ctx, l.highestRank(), keep); err != nil {
		return unlessDiverged(err)
	}
	if fresh.best.missed < plunge*l.best.missed {
		*l = *fresh
	}
	return nil
}

// Full reports whether the model has been kept from growing by its size.
func (l *Learner) Full() bool { return l.full }

// leftOut returns the relative error that leaving out one entry at a time suggests.
func (l *Learner) leftOut() float64 { return math.Sqrt(l.best.missed) / measure.RMS(l.y) }

// Model returns the best so far, or nil.
func (l *Learner) Model() *tensor.CP {
	if l.best == nil {
		return nil
	}
	return &tensor.CP{Weights: slices.Repeat([]float64{l.scale}, l.best.rank), Factors: l.factors(l.best, l.best.coefficients)}
}

// Doubts returns the variance of the model's values at some cells, over that of the noise.
func (l *Learner) Doubts(cells tensor.Cells) ([]float64, error) {
	return l.doubts(l.best, l.factors(l.best, l.best.coefficients), cells)
}
