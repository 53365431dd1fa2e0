package fit

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// role is the part that an entry plays.
type role uint8

const (
	training role = iota // fitted from the start
	tuning               // chooses start, rank and ridge
	checking             // gives the verdict, and takes no part in any choice
)

// Conclude fits train and makes its choices on one half of held. The other
// half, which no choice has flattered, gives the verdict. Then it refits on
// all entries. The outcome's Method is left to the caller.
func Conclude(ctx context.Context, train, held *tensor.Entries, o Options) (*verdict.Outcome, error) {
	all := &tensor.Entries{
		Shape:  train.Shape,
		Cells:  tensor.Cells{Order: len(train.Shape), Index: slices.Concat(train.Cells.Index, held.Cells.Index)},
		Values: slices.Concat(train.Values, held.Values),
	}
	roles := make([]role, all.Len())
	for i := range held.Len() {
		roles[train.Len()+i] = tuning + role(i%2)
	}
	t, err := attempt(ctx, all, roles, o)
	if err != nil {
		return nil, err
	}
	return t.conclude(ctx)
}

// trial is a model that has been chosen and checked, but not yet refitted.
type trial struct {
	s         *search
	chosen    *candidate
	check     *tensor.Entries
	predicted []float64 // at check
	converged bool
}

func attempt(ctx context.Context, e *tensor.Entries, roles []role, o Options) (*trial, error) {
	is := func(r role) func(int) bool { return func(i int) bool { return roles[i] == r } }
	p, err := o.problem(e, is(training))
	if err != nil {
		return nil, err
	}
	t := &trial{s: newSearch(p, e.Select(is(tuning)), o), check: e.Select(is(checking))}
	if t.chosen, err = t.s.run(ctx); err != nil {
		return nil, err
	}
	t.predicted = make([]float64, t.check.Len())
	if t.chosen.f == nil {
		return t, nil
	}
	o.progress("refitting", 0, 2)
	p.Use(func(i int) bool { return roles[i] != checking })
	if t.converged, err = t.refit(ctx); err != nil {
		return nil, err
	}
	t.predicted, err = p.Export(t.chosen.f).Predict(t.check.Cells)
	return t, err
}

// conclude refits on all entries, and keeps that unless the check cells, now
// among them, are fitted worse.
func (t *trial) conclude(ctx context.Context) (*verdict.Outcome, error) {
	p, o := t.s.p, t.s.o
	out := &verdict.Outcome{Evidence: verdict.Judge(t.predicted, t.check.Values), Ranks: t.s.trials(), NonNeg: o.NonNeg}
	if t.chosen.f == nil {
		return out, nil
	}
	o.progress("refitting", 1, 2)
	out.CP, out.Ridge = p.Export(t.chosen.f), t.chosen.ridge
	p.Use(nil)
	converged, err := t.refit(ctx)
	if err != nil {
		return nil, err
	}
	refitted := p.Export(t.chosen.f)
	if !(verdict.Measure(refitted, t.check).Error > math.Max(out.Evidence.Error, 1e-12)) {
		out.CP, out.Ridge, t.converged = refitted, t.chosen.ridge, converged
	}
	o.progress("refitting", 2, 2)
	if out.Evidence.Status != tensor.Exact && !t.converged {
		out.Warnings = append(out.Warnings, "The fit was still improving when it reached its limit of steps, so it has not converged; "+
			"continue it with --init, or try a lower --rank or a larger --ridge.")
	}
	if highest := t.s.highestRank(); out.Evidence.Status == tensor.Approximate && t.s.capped && p.Shape.Parameters(highest+1) <= p.Len()/2 {
		out.Warnings = append(out.Warnings, fmt.Sprintf("The error was still falling at rank %d, the highest tried; raise --max-rank to go further.", highest))
	}
	return out, nil
}
