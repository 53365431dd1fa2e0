package sdp

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/dense"
)

type solver struct {
	*problem
	settings Settings
	shrinker shrinker
	step     stepper
	anderson *anderson

	z, x     []float64 // the iterate, and it shrunk
	current  shrunk
	measured measure
}

func newSolver(p *problem, settings Settings) *solver {
	z := p.start()
	return &solver{
		problem:  p,
		settings: settings,
		shrinker: shrinker{rng: rand.New(rand.NewPCG(0, 0))},
		step:     stepper{wait: 1},
		anderson: newAnderson(len(z)),
		z:        z,
		x:        make([]float64, len(z)),
	}
}

func (s *solver) run(ctx context.Context) (*Result, error) {
	if err := s.chooseFirstStep(); err != nil {
		return nil, err
	}
	for iteration := 1; ; iteration++ {
		last := iteration == s.settings.MaxIterations
		if err := s.evaluate(last); err != nil {
			return nil, err
		}
		switch {
		case s.measured.worst() <= s.settings.Tol:
			return s.result(Solved, iteration, nil)
		case ctx.Err() != nil:
			return s.result(Canceled, iteration, ctx.Err())
		case last:
			return s.result(IterationLimit, iteration, nil)
		}
		s.advance()
	}
}

func (s *solver) chooseFirstStep() error {
	for range 2 {
		if err := s.shrinker.factorize(s.matrix(s.z), margin(0)); err != nil {
			return err
		}
	}
	s.step.t = firstStep * s.shrinker.values[0]
	return nil
}

// evaluate shrinks z and measures it. If the run may end here, the measure is
// either proved or taken again with a full SVD.
func (s *solver) evaluate(last bool) error {
	z := s.matrix(s.z)
	if err := s.shrinker.track(z, s.step.t); err != nil {
		return err
	}
	if err := s.measure(); err != nil || s.shrinker.whole || (!last && s.measured.worst() > s.settings.Tol) {
		return err
	}
	proved, err := normAtMost(s.dual(s.z, s.x, s.step.t), 1+s.measured.dual+rounding)
	if err != nil || proved {
		return err
	}
	if err := s.shrinker.factorize(z, s.rows); err != nil {
		return err
	}
	return s.measure()
}

func (s *solver) measure() (err error) {
	if s.current, err = s.shrinker.shrink(s.matrix(s.x), s.step.t); err == nil {
		s.measured = s.move(s.anderson.move(), s.z, s.x, s.step.t, s.current.nuclear)
	}
	return err
}

func (s *solver) advance() {
	if s.anderson.retreat(s.z, s.measured.move) {
		return
	}
	factor := s.step.adapt(s.measured, s.norm)
	if factor == 1 {
		s.anderson.advance(s.z, s.measured.move)
		return
	}
	// z = X + t·G keeps its X and its subgradient G under the new step.
	for i, x := range s.x {
		s.z[i] = x + factor*(s.z[i]-x)
	}
	s.shrinker.restep(s.step.t/factor, s.step.t)
	s.move(s.anderson.move(), s.z, s.x, s.step.t, s.current.nuclear)
	floats.Add(s.z, s.anderson.move())
	s.anderson.reset()
}

// normAtMost reports whether ‖y‖₂ < bound: whether bound²·I − yᵀy is positive
// definite. That costs about a tenth of an SVD.
func normAtMost(y *mat.Dense, bound float64) (bool, error) {
	var tall mat.Matrix = y
	if rows, cols := y.Dims(); rows < cols {
		tall = y.T()
	}
	slack, err := blas.Mul(tall.T(), tall)
	if err != nil {
		return false, err
	}
	slack.Scale(-1, slack)
	for i := range slack.RawMatrix().Rows {
		slack.Set(i, i, slack.At(i, i)+bound*bound)
	}
	if _, err = blas.Cholesky(slack); errors.Is(err, blas.ErrNotPositiveDefinite) {
		return false, nil
	}
	return err == nil, err
}

func (s *solver) result(status Status, iterations int, cause error) (*Result, error) {
	dual := s.dual(s.z, s.x, s.step.t)
	floats.Scale(s.scale, s.x)
	x := s.matrix(s.x)
	if _, err := dense.Largest(x); err != nil {
		return nil, fmt.Errorf("sdp: the completion overflows, so scale the entries down: %w", err)
	}
	return &Result{
		X: x, Dual: dual, Rank: s.current.rank,
		Status: status, Iterations: iterations,
		PrimalResidual: s.measured.primal, DualResidual: s.measured.dual, Gap: s.measured.gap,
	}, cause
}
