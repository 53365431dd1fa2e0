package als

import (
	"context"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/kernels"
)

// A Drawer turns draws of the factors' errors under their priors into draws under
// the posterior. With H the matrix of Gauss–Newton and ε a draw of the noise,
//
//	δ ← δ + H⁻¹JᵀW(ε − Jδ)
//
// has the covariance noise²·H⁻¹, also in directions that several modes share. The
// solve begins at the prior's draw, so one that ends early overstates the error. A
// variable that a constraint holds at 0 stays there.
type Drawer struct{ *system }

// Drawer returns one for the posterior at f, and shows each row to the visitor of its mode.
func (p *Problem) Drawer(ctx context.Context, f *Factors, penalty Penalty, visitors []Visitor) (*Drawer, error) {
	d := &Drawer{p.newSystem(f)}
	d.hold(func(int) bool { return true })
	return d, d.blocks.factorize(ctx, f, penalty, 0, visitors)
}

// Passes returns the number of passes over the entries so far.
func (d *Drawer) Passes() int { return d.passes }

// Draw changes draw in place, in at most the given number of passes. noise is the standard
// deviation of an entry of weight 1, and penalty is like the Drawer's.
func (d *Drawer) Draw(ctx context.Context, draw *Factors, penalty Penalty, noise float64, passes int, seed uint64) error {
	// A draw's own squared size, in the norm of the solve, is noise² for each variable.
	const leftOver = 0.02
	d.penalty, d.passes = penalty, d.passes+2
	d.zeroHeld(draw)
	floats.ScaleTo(d.direction.Data, -1, draw.Data)
	_, err := d.scatter(ctx, d.descent, func(pt part, e run, first int) (float64, error) {
		rng, errors := rand.New(rand.NewPCG(seed, uint64(first))), pt.residuals[:len(e.values)]
		for c := range errors {
			if errors[c] = noise * rng.NormFloat64(); e.roots != nil {
				errors[c] *= float64(e.roots[c])
			}
		}
		if err := kernels.Gradient(pt.sum.Modes, d.f.Modes, e.index, errors); err != nil {
			return 0, err
		}
		return 0, kernels.WeightedCurvature(pt.sum.Modes, d.direction.Modes, d.f.Modes, e.index, e.roots)
	})
	if d.zeroHeld(d.descent); err == nil {
		err = d.solve(ctx, passes, func(size, _ float64) bool { return size <= leftOver*noise*noise*float64(len(draw.Data)) })
	}
	floats.Add(draw.Data, d.step.Data)
	return err
}
