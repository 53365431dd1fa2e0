// Package sandwich is the method of Haselby, Iwen, Karnik and Wang: complete a
// few slices, get two factors from them by Jennrich's algorithm, and get each
// other factor by least squares.
//
// Adaptive is the paper's Algorithm 6, and Plan with Nonadaptive its Algorithm
// 7. With one anchor they are Algorithms 4 and 5, and at order 3 Algorithms 1
// and 2. docs/paper.md lists where the code departs from the paper's text.
package sandwich

import (
	"context"
	"math/rand/v2"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/blend"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/paper/completer"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/tensor"
)

// The stages of the paper's cost analysis, as reported to Progress. Each is
// reported as it starts, and again after each round of the oracle within it.
const (
	StageSlices   = "completing slices"
	StageRead     = "reading slices"
	StageJennrich = "separating components"
	StagePivots   = "choosing fibres"
	StageFibres   = "reading fibres"
	StageSolve    = "solving for factors"
	StageSweeps   = "ALS sweeps"
	StageCheck    = "checking"
)

// Settings are the parameters of the method, as documented on deli.Paper.
// Zero takes the default, except for Rank and Sweeps.
type Settings struct {
	fit.Options
	Slices    int
	SliceAt   []int
	Gamma     float64
	Delta     float64
	Anchors   int
	Sweeps    int
	Completer completer.Completer
}

// run is the state of one use of the method.
type run struct {
	Settings
	layout
	rng *rand.Rand
	findings
}

func newRun(s Settings) *run {
	return &run{Settings: s.withDefaults(), rng: rand.New(rand.NewPCG(s.Seed, 0x73616e6477696368))}
}

// Adaptive samples and recovers the tensor behind src. It reads at most the
// cells that Cost counts.
func Adaptive(ctx context.Context, src *source.Source, s Settings) (*blend.Outcome, error) {
	r := newRun(s)
	if err := r.drawLayout(src.Shape(), r.Completer.Cost); err != nil { // S and each Z_k
		return nil, err
	}
	slices, err := r.sampleSlices(ctx, src)
	if err != nil {
		return nil, err
	}
	a, b, err := r.separate(ctx, slices, r.Completer == completer.Leverage{}) // Jennrich
	if err != nil || a == nil {
		return r.giveUp(ctx, err)
	}
	fibres, err := r.chooseFibres(a, b) // L
	if err != nil {
		return nil, err
	}
	subtensors, err := r.readFibres(ctx, src, fibres)
	if err != nil {
		return nil, err
	}
	cp, err := r.solveModes(ctx, a, b, subtensors) // censored least squares
	if err != nil || cp == nil {
		return r.giveUp(ctx, err)
	}
	revealed := src.Entries()
	if cp, err = r.sweep(ctx, cp, revealed); err != nil {
		return nil, err
	}
	held, err := r.readChecks(ctx, src)
	if err != nil {
		return nil, err
	}
	r.gaps = src.Entries().Len() < src.Used()
	return r.judge(ctx, cp, revealed, held)
}

// Nonadaptive recovers a tensor from entries at the cells of a Plan. It finds
// the slices and anchors from the cells alone, and their order does not matter.
func Nonadaptive(ctx context.Context, e *tensor.Entries, s Settings) (*blend.Outcome, error) {
	r := newRun(s)
	r.modes = e.Modes
	known, err := r.recognise(e) // S, each Z_k, Ω_M and each Ω_k
	if err != nil || known == nil {
		return r.giveUp(ctx, err)
	}
	held := r.holdOut(known)
	slices, err := r.completeSlices(ctx, known) // nuclear-norm minimisation
	if err != nil {
		return nil, err
	}
	a, b, err := r.separate(ctx, slices, true) // Jennrich
	if err != nil || a == nil {
		return r.giveUp(ctx, err)
	}
	cp, err := r.solveModes(ctx, a, b, r.subtensors(known)) // censored least squares
	if err != nil || cp == nil {
		return r.giveUp(ctx, err)
	}
	revealed := known.entries()
	if cp, err = r.sweep(ctx, cp, revealed); err != nil {
		return nil, err
	}
	return r.judge(ctx, cp, revealed, held)
}

// sweep runs masked ALS on the revealed entries, from cp.
func (r *run) sweep(ctx context.Context, cp *tensor.CP, revealed *tensor.Entries) (*tensor.CP, error) {
	if r.Sweeps == 0 {
		return cp, nil
	}
	r.report(StageSweeps, 0, r.Sweeps)
	r.restrained = (len(r.NonNeg) > 0 || r.Ridge != nil && *r.Ridge > 0) && measure.Error(cp, revealed, r.Threads) <= solved
	options := r.Options
	options.Progress = func(_ string, done, total int) { r.report(StageSweeps, done, total) }
	cp, ridge, err := fit.Sweeps(ctx, revealed, cp, r.Sweeps, options)
	if err != nil {
		return nil, err
	}
	r.Ridge = &ridge
	return cp, nil
}

// readChecks reads fresh uniform cells for the verdict.
func (r *run) readChecks(ctx context.Context, src *source.Source) (*tensor.Entries, error) {
	r.report(StageCheck, 0, 0)
	cells := src.Fresh(r.rng, checks(r.adaptiveCells()))
	values, err := src.Read(ctx, cells)
	return &tensor.Entries{Shape: r.shape, Cells: cells, Values: values}, err
}

func (r *run) report(stage string, done, total int) {
	if r.Progress != nil {
		r.Progress(stage, done, total)
	}
}
