package fit

import (
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/fit/als"
)

// A small problem can afford to converge at every rank, and to try twice. On a large one the
// search is in a hurry: it takes longer steps, and only the last model converges.

// costly reports whether a sweep at a rank, or at that which real data soon reaches, takes some
// tens of milliseconds or more.
func costly(p *als.Problem, rank int) bool {
	const soon, work = 24, 3e8
	return als.SweepWork(p.Len()*len(p.Shape), max(rank, soon)) > work
}

// hurried reports whether the search should spend no sweeps of m on long shots. A nearly
// exact model is worth them.
func (l *Learner) hurried(m *model) bool { return costly(l.p, m.rank()) && m.misfit > newtonMisfit }

// firstRank is the number of components that a fit begins with. With many entries, a
// sweep takes little longer for twice as many.
func (l *Learner) firstRank() int {
	if costly(l.p, 0) {
		return 6
	}
	return 3
}

// nextCount returns how many components to add to m, whose newest have gained so much. That is
// half as many again. In a hurry it is more after a large gain, and fewer if m is full: it has
// dropped some.
func (l *Learner) nextCount(m *model, newest int, full bool, gain float64) int {
	switch {
	case l.hurried(m) && full:
		return max(2, newest/4)
	case l.hurried(m) && gain > falling:
		return max(2, m.rank())
	}
	return max(2, m.rank()/2)
}

// decided reports whether more sweeps that gain as the last did would leave m on its side of
// a rival. A model that is lost may yet find its way.
func (l *Learner) decided(m, rival *model, gain float64) bool {
	const sweeps = 8
	lead := (rival.evidence - m.evidence) / float64(l.p.Len())
	return sweeps*math.Abs(gain) < min(math.Abs(lead), 4*falling) && (lead > 0 || !l.lost(m) && l.hurried(rival))
}

// patience returns the tries in a row that may fail to better m. In a hurry the second, which
// is bold and long, is left out. But at high orders only that may find a component, and a
// warning depends on whether there is one beyond the caller's bound.
func (l *Learner) patience(m *model) int {
	const lowOrder = 4
	if l.hurried(m) && len(l.axes) <= lowOrder && m.rank() != l.o.MaxRank {
		return 1
	}
	return patience
}

// spectrumTells reports whether the number of eigenvalues that stand out from the residuals of m
// may bound that of its new components. That takes many eigenvalues, of which most are noise.
func (l *Learner) spectrumTells(m *model) bool {
	return l.hurried(m) && m.f != nil && l.o.Ridge == nil && slices.Min(l.p.Shape[1:]) > 2*max(m.rank(), l.firstRank()) &&
		!slices.ContainsFunc(l.unfoldings[1:], func(u *unfolding) bool { return !u.sparse() })
}
