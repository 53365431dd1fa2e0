// Package blend takes entries to a judged model. It races the learners on one set of folds, gives the
// best low-rank model and the Gaussian process their shares, and asks for the verdict on the sum.
// It is the only place where models are compared.
package blend

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// blend returns the outcome of a race that has been run.
func (r *race) blend(ctx context.Context) (out *Outcome, err error) {
	if r.lowRank == nil {
		out = &Outcome{}
		if len(r.tried) > 0 {
			out.Verdict = r.tried[len(r.tried)-1].Verdict
		}
		return out, nil
	}
	v, share := r.lowRank.Verdict, r.share()
	if share < 1 {
		if v, err = r.mixed(share); err != nil {
			return nil, err
		}
		// A fold may have lacked the one run that settles the components. The verdict speaks of all.
		if r.lowRank.error() < precise*v.Evidence().Error {
			v, share = r.lowRank.Verdict, 1
		}
	}
	tabled := 0.0
	// Where the components leave only rounding, the folds cannot weigh anything against them.
	if len(r.p.Along) > 0 && ctx.Err() == nil && !v.Tested().Exact() && v.Status() != tensor.Exact {
		if v, tabled, err = r.withArrays(ctx, v); err != nil && ctx.Err() == nil {
			return nil, err
		}
	}
	lowRankError := r.lowRank.Evidence().Error
	if (share == 0 || tabled > 0) && lowRankError > 1 { // A constant is then the better model of low rank.
		post, mean := new(*v.Calibrated()), v.Mean()
		post.CP, post.Series = &tensor.CP{Weights: []float64{cmp.Or(mean, v.Spread())}, Factors: r.p.Ones()}, nil
		post.Variance = learner.EvenNoise(r.p.Shape, 1, v.Spread())
		v, lowRankError = v.For(post), v.Spread()/math.Hypot(v.Spread(), mean)
	}
	if out, err = outcome(r.p, v, r.o); err != nil {
		return nil, err
	}
	_, out.inner = r.p.WithInner(out.Smooth)
	out.LowRank, out.lowRankError, out.Learnt = r.lowRank.name, lowRankError, r.o.Ridge == nil
	for _, m := range r.tried {
		row := tensor.LearnerTrial{Name: m.name, HoldoutError: measure.FiniteOrNil(m.Evidence().Error)}
		switch {
		case m == r.lowRank:
			row.Share = (1 - tabled) * share
		case m == r.local:
			row.Share = (1 - tabled) * (1 - share)
		case row.HoldoutError == nil:
			row.HoldoutError = measure.FiniteOrNil(m.tested.Error())
		}
		out.Learners = append(out.Learners, row)
	}
	for _, name := range arrayNames {
		if m := r.arrays[name]; m != nil {
			out.Learners = append(out.Learners, tensor.LearnerTrial{Name: name, Share: m.share, HoldoutError: measure.FiniteOrNil(m.tested.But(r.task.Outliers).Error())})
		}
	}
	if tabled > 0 { // The components are then only a part of the model.
		return out, nil
	}
	if r.local != nil {
		out.process = r.local.Calibrated().Local
	}
	if low := r.lowRank.Calibrated(); out.Status() != tensor.Exact && !low.Settled && share > 0 {
		out.Note(notice.New("not-converged", "The fit was still improving when it reached its limit of steps; continue it with `Init`."))
	}
	if out.Status() == tensor.Approximate && r.lowRank.Calibrated().Capped && r.o.Rank == 0 {
		out.Note(rankCapped(out.CP.Rank()))
	}
	return out, nil
}

// mixed returns the verdict on the model in which the components have the given share.
func (r *race) mixed(share float64) (verdict.Verdict, error) {
	post, process := new(*r.lowRank.Calibrated()), r.local.Calibrated()
	term := new(*process.Local)
	if term.Share = share; share < 0.5 {
		post.Outliers, post.Smooth = process.Outliers, union(post.Smooth, process.Smooth)
	} else if post.Local == nil {
		term.Reach = nil // Free rows show their own doubt.
	}
	post.Local, post.Doubts, post.Residual = term, nil, share*post.Residual+(1-share)*process.Residual
	if share == 0 {
		return r.local.For(post), nil
	}
	// The process keeps its own deviations, and the verdict gives the sum a factor.
	term.Trust = 1
	return r.judge(post, r.lowRank.Tested().Blended(share, r.local.tested))
}

// worthwhile is the part of the mean square that a local term must save, and the least share that is kept.
const worthwhile = 0.05

// share returns that of the components. With a and b the two families' misses at the held-out cells, it minimises
// the mean square of share·a + (1 − share)·b. A few cells tell that only roughly, so it is the mean over
// their bootstrap samples, which is nearer to a half unless one family is far ahead.
func (r *race) share() float64 {
	const samples = 64
	if r.local == nil || r.lowRank.Status() == tensor.Exact {
		return 1
	}
	a, b := r.lowRank.tested.Misses(r.task.Outliers), r.local.tested.Misses(r.task.Outliers)
	unit := max(measure.RMS(a), measure.RMS(b))
	// What the gaps are expected to add to a family's mean square is its own.
	moreA, moreB := harder(r.lowRank, a, unit), harder(r.local, b, unit)
	var pairs [][2]float64
	for c := range min(len(a), len(b)) {
		if !math.IsNaN(a[c]) {
			pairs = append(pairs, [2]float64{a[c] / unit, b[c] / unit})
		}
	}
	moments := func(pick func(int) int) (aa, ab, bb float64) {
		for c := range pairs {
			pair, n := pairs[pick(c)], float64(len(pairs))
			aa, ab, bb = aa+pair[0]*pair[0]/n, ab+pair[0]*pair[1]/n, bb+pair[1]*pair[1]/n
		}
		return aa + moreA, ab, bb + moreB
	}
	share, rng := 0.0, rand.New(rand.NewPCG(r.o.Seed, 0x7368617265))
	for range samples {
		aa, ab, bb := moments(func(int) int { return rng.IntN(len(pairs)) })
		share += min(max((bb-ab)/(aa+bb-2*ab), 0), 1) / samples
	}
	aa, ab, bb := moments(func(c int) int { return c })
	switch {
	case !(share*share*aa+2*share*(1-share)*ab+(1-share)*(1-share)*bb < (1-worthwhile)*aa):
		return 1
	case share < worthwhile:
		return 0
	}
	return share
}

// harder returns by how much a member's mean square at the gaps is expected to exceed that of its misses, beyond
// what chance gives, in units of unit².
func harder(m *member, misses []float64, unit float64) float64 {
	const chance = 2
	more := measure.Square(m.RMSE()/unit) - chance*measure.Square(measure.RMS(misses)/unit)
	if !(more > 0) {
		return 0
	}
	return more
}

// Better returns a, unless b is clearly better. Either may have been solved for, or fitted to other entries.
func Better(a, b *Outcome) *Outcome {
	if b.Status() != tensor.Undetermined && (a.Status() == tensor.Undetermined || b.Evidence().Error < clearly*a.Evidence().Error) ||
		a.CP == nil && b.CP != nil {
		return b
	}
	return a
}
