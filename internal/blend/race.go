package blend

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/local"
	"github.com/tensordeli/tensordeli/internal/direct"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/internal/learner/kernel"
	"github.com/tensordeli/tensordeli/internal/learner/poly"
	"github.com/tensordeli/tensordeli/internal/learner/sweeps"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// The learners' names in a report.
const (
	Sweeps     = "sweeps"
	Kernel     = "kernel"
	Polynomial = "polynomial"
	Lines      = "lines"
	Spectral   = "spectral"
	// Residual is the spectral learner, on what the components leave.
	Residual = "residual"
)

// folds are the held-out sets, which all learners share.
type folds struct {
	// count is the number that a verdict needs, and most the number for one that a few large misses would decide.
	count, most int
	held        func(fold int) []bool
	// whole says that they are the parts of one check, so that a learner must take all.
	whole bool
	// task has what all their tasks have in common.
	task learner.Task
}

// A member is a learner that has been tried.
type member struct {
	name   string
	tested verdict.Held
	// fits are those of its folds, where learners of arrays may build on them.
	fits []*learner.Posterior
	// last is its last fit, with deviations that are no more calibrated than theirs.
	last *learner.Posterior
	// Verdict is that on its last fit. It is zero if the learner has dropped out before that.
	verdict.Verdict
}

// error returns the one to expect of a member, which may be nil. It is at most 1, that of knowing nothing.
func (m *member) error() float64 {
	if m == nil || m.Status() == tensor.Undetermined {
		return 1
	}
	return m.Evidence().Error
}

// testedError returns the error at the held-out cells of a member, which may be nil.
func (m *member) testedError() float64 {
	if m == nil {
		return math.Inf(1)
	}
	return m.tested.But(m.Calibrated().Outliers).Error()
}

// A race tries the learners in turn on the same folds. One that cannot earn a share stops early, and an exact model ends it.
type race struct {
	p *pattern.Pattern
	o fit.Options
	folds
	layout *direct.Layout
	// learners holds those that have a model to go on from, by their names.
	learners map[string]learner.Learner

	// lowRank is the best model of components so far, and local the Gaussian process. Either may be nil.
	lowRank, local *member
	tried          []*member
	// reach is set once that of the entries has been found; see [kernel.Reach].
	reach **local.Term
	// arrays holds the learners of arrays that have been tested, by their names.
	arrays map[string]*arrayMember
}

const (
	// clearly is the share of the error at which polynomials displace free rows, whose components can be read.
	clearly = 0.5
	// far is the factor on the other family's error beyond which a learner earns no share worth its time.
	far = 3
	// near is that within which two learners of series are both likely to get a share.
	near = 1.5
	// cheapKernel is the number of entries up to which the Gaussian process is the quickest learner, and
	// shortSeries that up to which it may better the learners of arrays.
	cheapKernel, shortSeries = 2000, 400
	// precise is the error under which a model shows that the data is as smooth as it assumes.
	precise = 5e-3
)

// run returns the blend. If the entries are smooth, the learners for such go first. The error of an
// interrupt comes with the best outcome so far, if there is one.
func (r *race) run(ctx context.Context, smooth bool) (*Outcome, error) {
	order := []string{Sweeps, Kernel, Polynomial}
	if poly.Suits(r.p, r.o) && (smooth || r.p.Runs() && len(r.p.Along) == 0) {
		if order = []string{Kernel, Polynomial, Sweeps}; r.p.Known > cheapKernel {
			order = []string{Polynomial, Kernel, Sweeps}
		}
	}
	var err error
	if len(r.p.Along) > 0 {
		err = r.beginArrays(ctx)
	}
	for _, name := range order {
		if l, goal := r.entrant(name); l != nil && err == nil && (r.lowRank == nil || !r.lowRank.ExactWhereSettled() || r.thin()) {
			err = r.try(ctx, name, l, goal)
		}
	}
	if err != nil && (ctx.Err() == nil || r.lowRank == nil) {
		return nil, err
	}
	out, failed := r.blend(ctx)
	return out, cmp.Or(failed, err, ctx.Err())
}

// thin reports whether precise polynomials have a mode without order in which an index has no more
// entries than there are components. Only a free row shows what such an index leaves in doubt.
func (r *race) thin() bool {
	if r.lowRank == nil || r.lowRank.name != Polynomial || !(r.lowRank.Measured() < precise*precise) {
		return false
	}
	post := r.lowRank.Calibrated()
	for k, counts := range r.p.Counts {
		if !slices.Contains(post.Smooth, k) && slices.ContainsFunc(counts, func(count int32) bool { return count > 0 && int(count) <= post.CP.Rank() }) {
			return true
		}
	}
	return false
}

// entrant returns a learner if it is worth a try, and the error that it would have to meet; 0 stands for any.
func (r *race) entrant(name string) (l learner.Learner, goal float64) {
	p, o, first := r.p, r.o, r.lowRank == nil
	if !first {
		// It can meet a design's fibres closely and still be in great doubt off them.
		if goal = min(r.lowRank.tested.But(r.task.Outliers).Error(), 1); !(goal > 0) || r.whole && goal < r.lowRank.error() {
			goal = r.lowRank.error()
		}
	}
	switch {
	case !first && (len(r.lowRank.tested) == 0 || r.task.Draft && p.Known > cheapKernel):
	case name != Sweeps && len(r.p.Along) > 0 && r.p.Known > shortSeries && r.task.Rival() < r.lowRank.testedError():
	case name == Sweeps && (first || r.thin() || goal > precise && !r.task.Draft && p.Known >= 2*p.Shape.Parameters(1)):
		l = sweeps.New(r.layout, o)
	case name == Kernel && kernel.Suits(p) && !o.LowRank:
		l = kernel.New(o)
	case name == Polynomial && poly.Suits(p, o) && (first || poly.Covers(p.Shape, slices.Concat(r.lowRank.Calibrated().Smooth, o.Smooth))):
		if l, goal = poly.New(o), clearly*goal; first && r.local != nil && !r.task.Warm {
			goal = far * r.local.error()
		}
	}
	if earlier := r.learners[name]; l != nil && earlier != nil {
		l = earlier
	}
	return l, goal
}

// try tests a learner on the folds, and unless it is far from the goal, fits it to all entries and has that judged.
func (r *race) try(ctx context.Context, name string, l learner.Learner, goal float64) error {
	const few = 16 // held-out cells, which cannot show a learner to be lost
	m, t, limit := &member{name: name}, r.task, goal
	if t.Goal = goal; name == Kernel {
		limit *= far
	} else if r.lowRank == nil {
		limit *= clearly // The goal was for a draft.
	}
	// Polynomials take seconds for a fold.
	enough := map[string]int{Sweeps: math.MaxInt, Kernel: 128, Polynomial: 64}[name]
	if len(r.p.Along) > 0 && name == Kernel {
		enough = math.MaxInt // Its folds are cheap, and the learners of arrays take all.
	}
	r.tried = append(r.tried, m)
	delete(r.learners, name)
	var post *learner.Posterior
	var stopped error
	lost := false
	wants := func(fold int) bool {
		if fold >= r.count {
			return fold < r.most && name == Sweeps && m.tested.But(post.Outliers).Error() > precise && m.tested.Effective() < verdict.FewMisses
		}
		return r.whole || len(m.tested) < enough && !m.tested.Exact()
	}
	for fold := 0; stopped == nil && !lost && wants(fold); fold++ {
		var next *learner.Posterior
		if next, stopped = r.fold(ctx, m, l, t, fold); next == nil {
			lost = stopped == nil && name != Sweeps
			break
		}
		if name == Kernel {
			t.Goal = 0 // From here on the folds together decide.
		}
		post, lost = next, goal > 0 && len(m.tested) >= few && m.tested.But(t.Outliers).Error() > limit && (name != Sweeps || !r.thin())
	}
	if post == nil || lost && r.lowRank != nil {
		return stopped
	}
	t.Minor = r.arrays[Spectral] != nil && t.Rival() < near*m.tested.But(post.Outliers).Error()
	if t.Goal = 0; stopped == nil {
		last, err := l.Fit(ctx, t)
		if stopped = err; last != nil {
			post = last
		}
	}
	if stopped != nil && ctx.Err() == nil {
		return stopped
	}
	r.learners[name], m.last = l, post
	return cmp.Or(r.admit(m, post), stopped)
}

// fold tests a member's learner on one. The error of an interrupt may come with a model.
func (r *race) fold(ctx context.Context, m *member, l learner.Learner, t learner.Task, fold int) (*learner.Posterior, error) {
	t.Held = r.held(fold)
	post, stopped := l.Fit(ctx, t)
	if post == nil {
		return nil, stopped
	}
	tested, err := verdict.Hold(post, marked(r.p.Entries, t.Held))
	if m.tested = append(m.tested, tested...); len(r.p.Along) > 0 {
		m.fits = append(m.fits, post)
	}
	return post, cmp.Or(err, stopped)
}

// judge gives the verdict on a model at all the gaps that it is to fill.
func (r *race) judge(post *learner.Posterior, held verdict.Held) (verdict.Verdict, error) {
	p, _ := r.p.WithInner(post.Smooth)
	return verdict.Judge(post, held, p, r.o.Seed)
}

// admit has a member's last fit judged, and keeps it if it is the best of its family.
func (r *race) admit(m *member, post *learner.Posterior) (err error) {
	// Free rows show their own doubt, unless it takes their order to settle them.
	if m.name != Sweeps || post.CP != nil && len(post.Smooth) > 0 && !r.o.LowRank && r.p.Known < 2*r.p.Shape.Parameters(post.CP.Rank()) && kernel.Suits(r.p) {
		if r.reach == nil {
			reach, err := kernel.Reach(r.p, among(r.p.Entries, m.tested.Cells()), post.Outliers, r.o)
			if r.reach = &reach; err != nil {
				return err
			}
		}
		post.Local = post.Local.Within(*r.reach)
	}
	if m.Verdict, err = r.judge(post, m.tested); err != nil || post.Empty() {
		return err
	}
	if r.local == nil && r.lowRank == nil || m.error() < min(r.lowRank.error(), r.local.error()) {
		r.task.Screened, r.task.Outliers = true, post.Outliers
	}
	switch {
	case m.name == Kernel:
		r.local = m
	case r.lowRank == nil || r.thin() || m.name == Sweeps && m.error() < r.lowRank.error() || m.error() < clearly*r.lowRank.error():
		r.lowRank = m
	}
	return nil
}
