package blend

import (
	"context"
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/base/local"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/internal/learner/lines"
	"github.com/tensordeli/tensordeli/internal/learner/spectral"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// Where the data runs along time or space, three more learners each give a table of all cells. Lines are quick, and
// go first. The other two wait until the components turn out to be dear, or to leave more than noise.

var arrayNames = []string{Lines, Spectral, Residual}

// An arrayMember is such a learner, tested on the folds.
type arrayMember struct {
	member
	learner learner.Learner
	// share is its mean at the gaps.
	share float64
}

func (r *race) beginArrays(ctx context.Context) error {
	r.arrays = map[string]*arrayMember{}
	r.task.Rival = sync.OnceValue(func() float64 {
		least := math.Inf(1)
		if r.p.Even() && r.test(ctx, Spectral, spectral.New(r.o), r.arrays[Lines].fits) != nil {
			return least // The others go on without it.
		}
		for _, m := range r.arrays {
			least = min(least, m.tested.But(r.arrays[Lines].fits[0].Outliers).Error())
		}
		return least
	})
	return r.test(ctx, Lines, lines.New(r.o), make([]*learner.Posterior, r.count))
}

// test tries a learner on a fold for each of some bases.
func (r *race) test(ctx context.Context, name string, l learner.Learner, bases []*learner.Posterior) error {
	m, t := &arrayMember{learner: l}, r.task
	for fold, base := range bases {
		t.Base = base
		if post, err := r.fold(ctx, &m.member, l, t, fold); post == nil || err != nil {
			return err
		}
	}
	r.arrays[name] = m
	return nil
}

// leavesOrder reports whether the residuals of the components are alike at neighbours.
func (r *race) leavesOrder() bool {
	const rough = 0.97
	misses, err := r.lowRank.Calibrated().CP.Predict(r.p.Cells)
	if err != nil {
		return false
	}
	left := *r.p
	left.Entries = &tensor.Entries{Shape: r.p.Shape, Cells: r.p.Cells, Values: floats.SubTo(misses, r.p.Values, misses)}
	return left.Roughness(left.Array(nil), r.p.Along[0]) < rough
}

// withArrays returns the verdict on the blend of the model of base with the learners of arrays, and their share. It is
// base itself if they add too little, and with an error.
func (r *race) withArrays(ctx context.Context, base verdict.Verdict) (verdict.Verdict, float64, error) {
	const overfitted, taskCells = 1.3, 1 << 14
	low, alike := r.lowRank.Calibrated(), r.leavesOrder()
	if alike || measure.RMS(r.lowRank.tested.Misses(low.Outliers)) > overfitted*low.Residual { // They leave more than noise.
		r.task.Rival()
	}
	if alike && r.lowRank.testedError() < near*r.task.Rival() && r.p.Even() {
		_ = r.test(ctx, Residual, spectral.New(r.o), r.lowRank.fits) // The others go on without it.
	}
	var err error
	names, tested := []string{""}, []verdict.Held{base.Tested()}
	for _, name := range arrayNames {
		if m := r.arrays[name]; m != nil {
			names, tested = append(names, name), append(tested, m.tested)
		}
	}
	fits := map[string]*learner.Posterior{"": base.Calibrated()}
	if fits[Lines], err = r.arrays[Lines].learner.Fit(ctx, r.task); err != nil {
		return base, 0, err
	}
	// An outlier is an entry that neither its neighbours nor the components bear out.
	outliers := &tensor.Entries{Shape: r.p.Shape, Cells: fits[""].Outliers, Values: make([]float64, fits[""].Outliers.Len())}
	outliers = marked(outliers, among(outliers, fits[Lines].Outliers))
	cells, guess := r.p.AllCells(), &local.Table{Shape: r.p.Shape}
	if guess.Values, err = r.lowRank.fits[0].Values(cells); err != nil {
		return base, 0, err
	}
	w := newWeighing(r.p, newKinds(r.p, guess), r.heldDepths(), tested, outliers.Cells)
	if !w.isWorthwhile() {
		return base, 0, nil
	}
	values := r.task.Array(outliers.Cells)
	depths := r.p.Depths(values)
	shares, beliefs := w.keep(cells, depths), make([]learner.Beliefs, len(names))
	for j, name := range names {
		if t := r.task; shares[j] > 0 && fits[name] == nil {
			t.Base = map[string]*learner.Posterior{Spectral: fits[Lines], Residual: r.lowRank.last}[name]
			fits[name], err = r.arrays[name].learner.Fit(ctx, t)
		}
		if shares[j] > 0 && err == nil {
			beliefs[j], err = fits[name].At(cells)
		}
	}
	if err != nil {
		return base, 0, err
	}
	post := new(*low)
	// The components are seldom used alone, and their draws would be most of the model's file.
	post.Variance = new(*post.Variance)
	post.Variance.Draws = post.Variance.Draws[:min(len(post.Variance.Draws), learner.FewDraws)]
	post.Table = &local.Table{Shape: r.p.Shape, Values: values, Stds: make([]float64, len(values))}
	parallel.Spans(r.o.Threads, len(values), taskCells, func(lo, hi int) {
		for at := lo; at < hi; at++ {
			value, std := w.mix(w.group(cells.At(at), depths[at]), func(j int) (float64, float64) {
				b := beliefs[j]
				return b.Values[at], math.Hypot(b.Noise[at], b.Own[at])
			})
			if post.Table.Stds[at] = std; math.IsNaN(values[at]) {
				values[at] = value
			}
		}
	})
	post.Local, post.Doubts, post.Residual, post.Outliers, post.Smooth = nil, nil, 0, outliers.Cells, union(base.Calibrated().Smooth, r.p.Along)
	for j, name := range names[1:] {
		r.arrays[name].share = shares[j+1]
	}
	v, err := r.judge(post, w.blended())
	return v, 1 - shares[0], err
}

// heldDepths returns the depth that each held-out cell had in its fold.
func (r *race) heldDepths() (depths []pattern.Depth) {
	t, all := r.task, local.Table{Shape: r.p.Shape}
	for fold := range r.count {
		t.Held = r.held(fold)
		own := r.p.Depths(t.Array(tensor.Cells{}))
		for c, held := range t.Held {
			if held {
				depths = append(depths, own[all.Offset(t.Cells.At(c))])
			}
		}
	}
	return depths
}
