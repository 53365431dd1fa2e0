package sdp

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/given"
)

// Settings tune [Complete]. The zero value, and nil, give the defaults.
type Settings struct {
	// Tol bounds the two residuals and the gap of a solution; 0 means 1e-8.
	Tol float64
	// Noise is how far X may be from the known entries, relative to their
	// norm; 0 asks for an exact fit.
	Noise float64
	// MaxIterations ends the run; 0 means 10,000.
	MaxIterations int
}

// Status says why the solver stopped.
type Status string

// The reasons to stop.
const (
	Solved         Status = "solved"          // both residuals and the gap are within Tol
	IterationLimit Status = "iteration limit" // MaxIterations came first
	Canceled       Status = "canceled"        // the context ended
)

// Result is the last iterate and its distance from optimality, in the notation
// of the package's description.
type Result struct {
	// X is the completed matrix.
	X *mat.Dense
	// Dual is the certificate Y. It is zero at the gaps.
	Dual *mat.Dense
	// Rank is the rank of X, with singular values of any size counted.
	Rank int

	Status     Status
	Iterations int

	// PrimalResidual is the excess of ‖P(X) − M‖ over ε, relative to ‖M‖.
	PrimalResidual float64
	// DualResidual is the norm of the subgradient (Z − X)/t at the gaps, and
	// ‖Y‖₂ ≤ 1 + DualResidual. After a cancellation that bound is not proved.
	DualResidual float64
	// Gap is the difference of the two objectives, relative to the larger.
	Gap float64
}

// Complete returns the matrix of least nuclear norm that fits observed, in
// which NaN marks a gap. It does not change observed.
//
// Reaching the iteration limit is a status, not an error. If ctx ends, Complete
// returns the last iterate together with the context's error.
func Complete(ctx context.Context, observed *mat.Dense, s *Settings) (*Result, error) {
	settings, err := s.withDefaults()
	if err = cmp.Or(given.Check("context", ctx), err); err != nil {
		return nil, err
	}
	p, err := newProblem(observed, settings.Noise)
	if err != nil {
		return nil, err
	}
	if p.norm <= p.slack { // zero fits
		return &Result{X: p.matrix(nil), Dual: p.matrix(nil), Status: Solved}, nil
	}
	return newSolver(p, settings).run(ctx)
}

func (s *Settings) withDefaults() (Settings, error) {
	if s == nil {
		s = &Settings{}
	}
	switch {
	case !(s.Tol >= 0 && s.Tol < 1):
		return *s, fmt.Errorf("sdp: Tol is %v; it must be at least 0 and below 1", s.Tol)
	case !(s.Noise >= 0) || math.IsInf(s.Noise, 0):
		return *s, fmt.Errorf("sdp: Noise is %v; it must be finite and at least 0", s.Noise)
	case s.MaxIterations < 0:
		return *s, fmt.Errorf("sdp: MaxIterations is %d; it must be at least 0", s.MaxIterations)
	}
	return Settings{Tol: cmp.Or(s.Tol, 1e-8), Noise: s.Noise, MaxIterations: cmp.Or(s.MaxIterations, 10_000)}, nil
}
