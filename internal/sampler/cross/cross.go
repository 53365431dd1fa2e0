// Package cross recovers a tensor of exactly low rank from about as many cells
// as it has parameters, in time linear in its sides.
//
// It views the tensor as a stack of matrices and reads a small grid of rows,
// columns and slices, which it enlarges until the grid loses rank. Jennrich's
// method splits the grid into components. In each mode, r fibres through the
// grid then extend them to every index. Uniform cells check the model, and those
// that fail join the grid. docs/methods.md has the details.
package cross

import (
	"context"
	"errors"
	"math/rand/v2"

	"github.com/tensordeli/tensordeli/internal/sampler"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// A Finding is what the cross has learnt about a tensor.
type Finding int

// The findings.
const (
	// Rough: the values are noisy, or their rank is out of reach.
	Rough Finding = iota
	// Solved: the model passed its check, exactly or to the tolerance.
	Solved
	// Smooth: the unfoldings have low rank, but the components did not separate.
	Smooth
	// Empty: too few values differ from zero to check any model.
	Empty

	// unfit: another layout may do better. Recover never returns it.
	unfit
)

// Result is the outcome of Recover.
type Result struct {
	Finding Finding
	// CP is the best model, or nil. Unless it is Solved, it is only a start.
	CP *tensor.CP
	// Held are the cells that gave the Evidence on CP; nil if there are none.
	Held     *tensor.Entries
	Evidence verdict.Evidence
	// Noise is the grid's noise level, relative to its largest singular value.
	Noise float64
	// Tol is the error that counted as solved: the one given, or one that
	// allows for the rounding of the values.
	Tol float64
	// Wrong are the cells of answers that CP shows to be wrong. Held lacks them.
	Wrong tensor.Cells
	// Thin counts the rows of CP's factors that too few cells could be had for.
	Thin int
}

// run is the state of one call of Recover.
type run struct {
	src    *source.Source
	o      sampler.Options
	shape  tensor.Shape
	budget int
	checks *rand.Rand
	held   tensor.Entries // of every check so far
	// scouts are the scattered entries that were read before, or nil. They count towards the first check.
	scouts *tensor.Entries
	last   *grid
	best   Result
}

// Recover looks for an exact model, or one that meets o.Tol. src must have a
// budget; running out of it is no error. Ridge and NonNeg are not applied. A thrifty run
// gives up early on a sea of zeros, and without a Tol is content with the rounding of the values.
func Recover(ctx context.Context, src *source.Source, o sampler.Options) (*Result, error) {
	r := &run{src: src, o: o, shape: src.Shape(), budget: src.Left(), checks: rand.New(rand.NewPCG(o.Seed, 0x636865636b))}
	if src.Used() > 0 {
		r.scouts = src.Entries()
	}
	r.held.Shape, r.held.Cells.Order = r.shape, len(r.shape)
	r.best.Evidence = verdict.Compare(nil, nil)
	finding, err := r.tryLayouts(ctx)
	if err == nil && finding == Rough && r.best.CP == nil {
		r.best.CP, err = r.roughStart(ctx)
	}
	if errors.Is(err, source.ErrBudget) {
		finding, err = Rough, nil
	}
	r.best.Finding, r.best.Noise, r.best.Tol = finding, r.last.noise(), r.last.tol()
	return &r.best, err
}

func (r *run) tryLayouts(ctx context.Context) (Finding, error) {
	need, lostRank := float64(r.o.Rank), false
	all := layouts(r.shape)
	for i, l := range all {
		if l.capacity() < need && (i > 0 || anyHolds(all, need)) {
			continue
		}
		r.last = newGrid(r, l)
		finding, err := r.solve(ctx, r.last)
		if finding != unfit || err != nil {
			return finding, err
		}
		if need = float64(r.last.rank); need >= l.capacity() {
			need = max(need, l.capacity()+1)
		} else {
			lostRank = true
		}
	}
	if lostRank {
		return Smooth, nil
	}
	return Rough, nil
}

// solve builds a model on g and checks it, and repairs it where it fails.
func (r *run) solve(ctx context.Context, g *grid) (Finding, error) {
	const mostRepairs, patience = 12, 3
	for repairs, stalls := 0, 0; repairs <= mostRepairs && stalls < patience; repairs++ {
		before := g.rank
		c, finding, err := g.components(ctx)
		if finding != Solved || err != nil {
			return finding, err
		}
		cp, thin, err := g.extend(ctx, c, anchorShare(g.floor, repairs))
		if err != nil {
			return Rough, err
		}
		failing, finding, err := g.check(ctx, cp, thin, hasSpike(c) || matrixWithoutSpike(cp) != nil)
		if finding != unfit || err != nil {
			return finding, err
		}
		if r.src.Left() < r.budget/3 {
			return Rough, nil
		}
		if stalls++; g.rank > before {
			stalls = 0
		}
		g.include(failing)
	}
	return unfit, nil
}
