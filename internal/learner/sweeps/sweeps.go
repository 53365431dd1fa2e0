// Package sweeps is the learner for many entries: a free row at every index, solved for
// directly where the entries allow that, and then fitted by the variational loop of package fit.
package sweeps

import (
	"cmp"
	"context"
	"slices"

	"github.com/tensordeli/tensordeli/internal/direct"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/learner"
)

// A Learner keeps the best fit of its folds, since one may have been stuck.
type Learner struct {
	o      fit.Options
	layout *direct.Layout
	best   *fit.Learner
}

// New returns a learner. layout, which may be nil, is that of its tasks' entries.
func New(layout *direct.Layout, o fit.Options) *Learner { return &Learner{o: o, layout: layout} }

// Fit is that of [learner.Learner].
func (l *Learner) Fit(ctx context.Context, t learner.Task) (*learner.Posterior, error) {
	if t.Held == nil && l.best != nil {
		if err := l.best.Refit(ctx, nil); err != nil {
			return nil, err
		}
		return l.best.Posterior(ctx, t.Draws())
	}
	o := l.o
	o.Watched, o.Rival, o.Earlier, o.Starts = t.Watched(), t.Rival, l.best, slices.Clone(o.Starts)
	if t.Warm && l.best != nil {
		o.Starts, l.best = slices.Insert(o.Starts, 0, l.best.Model()), nil
	}
	if l.layout != nil {
		start, err := l.layout.Start(ctx, t.Uses, o.Rank, o.MaxRank, o.Seed)
		if err != nil {
			return nil, err
		}
		if l.layout.Designed || start.Exact {
			o.Starts = append(o.Starts, start.CP)
		}
	}
	fitted, stopped := fit.Learn(ctx, t.Entries, t.Uses, o)
	if fitted == nil || stopped != nil && ctx.Err() == nil {
		return nil, stopped
	}
	if l.best == nil || fitted.Betters(l.best) {
		l.best = fitted
	}
	post, err := fitted.Posterior(context.WithoutCancel(ctx), t.Draws())
	return post, cmp.Or(stopped, err)
}
