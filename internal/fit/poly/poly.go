// Package poly fits factors that are short series in orthogonal polynomials. It is
// the prior for smooth functions: a mode then costs a few coefficients, not a
// number for each index, and all of them together are few enough for
// Gauss–Newton with their whole covariance. docs/fit.md explains the model.
package poly

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/tensor"
)

// A Learner holds the best model so far of a growing set of entries.
type Learner struct {
	o     fit.Options
	shape tensor.Shape
	// bases hold each mode's polynomials as rows, and byIndex as columns.
	bases, byIndex []*mat.Dense
	nominal        []bool
	rng            *rand.Rand

	data *tensor.Entries
	// The entries in use, with their values over scale.
	cells tensor.Cells
	y     []float64
	scale float64

	best  *model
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

var (
	usualSteps = int(knob("STEPS", 9))
	patience   = int(knob("PAT", 2))
	helps      = knob("HELPS", 0.8)
	topRank    = int(knob("TOP", 40))
	growShare  = int(knob("GROW", 3))
	every      = int(knob("EVERY", 3))
	stalled    = knob("STALL", 0.05)
)

// Refit goes on, with no more components, with those of the entries that pass keep;
// nil keeps all.
func (l *Learner) Refit(ctx context.Context, keep func(int) bool) error {
	e := l.data.Select(func(c int) bool { return !math.IsNaN(l.data.Values[c]) && (keep == nil || keep(c)) })
	l.scale = cmp.Or(l.scale, measure.RMS(e.Values), 1)
	l.cells, l.y = e.Cells, e.Values
	for c := range l.y {
		l.y[c] /= l.scale
	}
	m, steps := l.first(), 2*usualSteps
	if l.best != nil {
		// The model has not seen the new entries, so they show how good it really is.
		m, steps = l.best.clone(), usualSteps
		surprise := measure.RMS(l.residuals(l.factors(m, m.coefficients)))
		m.noise = max(m.noise, surpriseShare*surprise*surprise)
	}
	err := l.settle(ctx, m, usualYouth, steps)
	if err == nil {
		l.best = m
	}
	return err
}

// Look takes the entries of e that pass keep, and reports whether a smooth
// function of very low rank explains most of how they vary. It is quick.
func (l *Learner) Look(ctx context.Context, e *tensor.Entries, keep func(int) bool) (bool, error) {
	const fewest, rank, unexplained = 16, 2, 0.25
	if err := l.learn(ctx, e, keep, min(rank, l.highestRank())); err != nil {
		return false, err
	}
	return len(l.y) >= fewest && l.best.missed < unexplained*stat.Variance(l.y, nil) && len(l.smooth()) > 0, nil
}

// Learn takes the entries of e that pass keep, and adds components to the model so
// far while they lower the error left out.
func (l *Learner) Learn(ctx context.Context, e *tensor.Entries, keep func(int) bool) error {
	return l.learn(ctx, e, keep, l.highestRank())
}

func (l *Learner) highestRank() int { return cmp.Or(l.o.Rank, l.o.MaxRank, topRank) }

func (l *Learner) learn(ctx context.Context, e *tensor.Entries, keep func(int) bool, limit int) error {
	l.data = e
	if err := l.Refit(ctx, keep); err != nil {
		return err
	}
	// Degrees are cheaper than components, so each has its turn while it helps.
	record := l.best.missed
	for m, misses, degrees := l.best, 0, true; misses < l.patience() && l.Error() > max(l.o.Enough, 1e-12); {
		count := min(max(1, m.rank/growShare)<<(misses/2), limit-m.rank)
		if degrees {
			count = 0
		} else if count <= 0 || len(m.terms) >= l.mostTerms() {
			break
		}
		m = l.grown(m, count)
		if err := l.settle(ctx, m, usualYouth+min(misses, 2)*longer, usualSteps); err != nil {
			return err
		}
		before := record
		if record = min(record, m.missed); m.missed < l.best.missed {
			l.best = m
		}
		switch {
		case degrees:
			m, degrees = l.best, m.missed < plunge*before
		case m.missed < helps*before:
			if err := l.shrink(ctx); err != nil {
				return err
			}
			m, misses, degrees = l.best, 0, l.best != m
		default:
			misses++
		}
	}
	return nil
}

// patience returns the tries in a row that may fail to help. A small model can afford
// more, and may be stuck where it needs several components at once.
func (l *Learner) patience() int {
	const small = 300
	if len(l.best.terms) < small {
		return patience + int(knob("MORE", 2))
	}
	return patience
}

// mostTerms bounds the model, since a step takes time in the cube of their number.
func (l *Learner) mostTerms() int { return int(max(capN, capN/12*math.Cbrt(float64(len(l.y))))) }

const plunge = 0.25

// Error returns the relative error that leaving out one entry at a time suggests.
func (l *Learner) Error() float64 { return math.Sqrt(l.best.missed) / measure.RMS(l.y) }

// settle takes up to so many steps, and learns the priors and the noise between them.
func (l *Learner) settle(ctx context.Context, m *model, young, steps int) error {
	steps += young
	const mostSteps = 60
	l.choose(m)
	for age, last := 0, math.Inf(1); ; age++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		factors := l.factors(m, m.coefficients)
		h, err := l.curvature(m, factors)
		if err != nil {
			return err
		}
		if age >= young {
			check := (age-young)%every == 0
			settled, err := l.appraise(m, factors, h, check)
			if trace > 1 {
				fmt.Printf("      age %d N %d dof %.0f loo %.2g noise %.2g damp %.1g ev %.1f\n", age, len(m.terms), floats.Sum(settled), math.Sqrt(m.missed), math.Sqrt(m.noise), m.damping, m.evidence)
			}
			if err != nil || check && (m.missed > last*(1-stalled) || age >= steps && m.missed > last*plunge || age >= mostSteps) {
				if trace > 0 {
					fmt.Printf("   m %d rank %d age %d N %d dof %.0f loo %.2g ev %.1f %s\n", len(l.y), m.rank, age, len(m.terms), floats.Sum(settled), math.Sqrt(m.missed), m.evidence, Watch(l.cp(m))+degrees(m))
				}
				return err
			}
			if m.learnPriors(settled); check {
				last = m.missed
			}
		}
		l.steps++
		if l.o.Progress != nil {
			l.o.Progress(fmt.Sprintf("fitting rank %d, error %.2g, step", m.rank, math.Sqrt(m.noise)), l.steps, 0)
		}
		if err := l.step(m, factors, h); err != nil {
			return err
		}
		if age >= young {
			m.balance()
			m.prune(len(l.y))
			l.choose(m)
		}
	}
}

var usualYouth, longer = int(knob("YOUNG", 3)), int(knob("LONGER", 4))
var surpriseShare = knob("SURP", 0.1)
var capN = knob("CAPN", 600)

var Watch = func(*tensor.CP) string { return "" }

func (l *Learner) cp(m *model) *tensor.CP {
	return &tensor.CP{Weights: slices.Repeat([]float64{l.scale}, m.rank), Factors: l.factors(m, m.coefficients)}
}

// Model returns the best so far.
func (l *Learner) Model() *tensor.CP { return l.cp(l.best) }

// Doubts returns the variance of the model's values at some cells, over that of the noise.
func (l *Learner) Doubts(cells tensor.Cells) ([]float64, error) {
	return l.doubts(l.best, l.factors(l.best, l.best.coefficients), cells)
}
