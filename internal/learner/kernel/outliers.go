package kernel

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/local"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/internal/noise"
	"github.com/tensordeli/tensordeli/tensor"
)

// A hearing fits the entries of a task until it knows which are outliers.
type hearing struct {
	l *Learner
	t learner.Task
	e *tensor.Entries
	// keeps says that the next fit leaves the parameters as they are.
	keeps bool

	// The last fit: the entries that it had, those that it had not, and the result.
	kept    *tensor.Entries
	aside   []bool
	process *conditioned
	squares []float64
	// first is the learner after the first fit, to which the hearing returns if no suspect is an outlier.
	first      Learner
	firstAside []bool
}

// run returns the marks of the outliers.
func (h *hearing) run(ctx context.Context) (aside []bool, err error) {
	aside, cleared := make([]bool, h.e.Len()), make([]bool, h.e.Len())
	for c := range aside {
		outlier, heard := h.l.outliers[cellkey.Of(h.e.Cells.At(c))]
		aside[c], cleared[c] = outlier, heard && !outlier
	}
	fitted := func(aside []bool) ([]float64, error) { return h.fit(ctx, aside) }
	if h.l.o.Loss == fit.Squared {
		_, err = fitted(aside)
	} else {
		err = noise.Screen(aside, cleared, h.l.o.Tails(noise.Moderate), fitted)
	}
	for c := range aside {
		if key := cellkey.Of(h.e.Cells.At(c)); aside[c] || cleared[c] || h.l.outliers[key] {
			h.l.outliers[key] = aside[c]
		}
	}
	return aside, err
}

// fit is a [noise.Fit]. Entries that change sides move the parameters by their share in the squares. Unless
// that is small, they may have led the parameters astray.
func (h *hearing) fit(ctx context.Context, aside []bool) (_ []float64, err error) {
	const little = 0.25
	var changed, others float64
	for c, square := range h.squares {
		if aside[c] != h.aside[c] {
			changed += square
		} else if !aside[c] {
			others += square
		}
	}
	switch {
	case slices.Equal(aside, h.firstAside):
		*h.l, h.keeps = h.first, true
	case changed < little*others:
		h.keeps = true
	case h.squares != nil:
		h.l.theta = nil
	}
	if h.kept = h.e.Select(func(c int) bool { return !aside[c] }); h.kept.Len() < 2 || !h.keeps && !h.l.learn(ctx, h.kept, h.t) {
		return nil, errHopeless
	}
	if h.keeps, h.aside = false, slices.Clone(aside); h.firstAside == nil {
		h.first, h.firstAside = *h.l, h.aside
	}
	if h.process, err = condition(h.l.modes, h.l.theta, h.l.anchors(h.kept)); err != nil {
		return nil, err
	}
	h.squares, err = h.process.squares(h.e, aside)
	return h.squares, cmp.Or(ctx.Err(), err)
}

// squares is the result of a [noise.Fit]. The first entries that are not aside are the anchors.
func (c *conditioned) squares(e *tensor.Entries, aside []bool) ([]float64, error) {
	const rounding = 1e-5 // of the scale; no entry is an outlier for less
	squares, anchor, usual, least := make([]float64, e.Len()), 0, measure.RMS(c.stds), rounding*c.Process.Scale
	others := tensor.Cells{Order: len(e.Shape)}
	var places []int
	for i := range squares {
		if !aside[i] && anchor < len(c.misses) {
			squares[i], anchor = c.misses[anchor]/(c.stds[anchor]+least), anchor+1
		} else {
			others.Index, places = append(others.Index, e.Cells.At(i)...), append(places, i)
		}
	}
	means, stds := make([]float64, len(places)), slices.Repeat([]float64{usual}, len(places))
	exact := stds
	if len(places) > glance { // Each would cost the square of the anchors.
		exact = nil
	}
	err := c.Process.At(means, exact, c.Places, others.Index)
	for at, i := range places {
		squares[i] = (e.Values[i] - means[at]) / (stds[at] + least)
	}
	for i, z := range squares {
		if squares[i] = z * z; math.IsNaN(z) {
			squares[i] = 0
		}
	}
	c.pardon(squares, e, aside)
	return squares, err
}

// pardon measures each large square against the second largest at the entries that are most like its own, if that
// is aside. A wrong measurement falls anywhere, and the entries at a step or a peak are missed together.
// Where those aside lie together beyond chance, none of those is an outlier.
func (c *conditioned) pardon(squares []float64, e *tensor.Entries, aside []bool) {
	const near, large, chance = 8, 16, 0.01
	some := head(e, 0, max(usualAnchors, c.Process.Len()))
	all := &local.Process{Kernel: c.Process.Kernel}
	for k, places := range c.Places {
		rows := mat.NewDense(some.Len(), places.RawMatrix().Cols, nil)
		for i := range some.Len() {
			rows.SetRow(i, places.RawRowView(int(some.Cells.At(i)[k])))
		}
		all.Anchors = append(all.Anchors, rows)
	}
	before, row, scratch, order := slices.Clone(squares), make([]float64, some.Len()), make([]float64, some.Len()), make([]int, some.Len())
	var together []int
	count, pairs := 0.0, 0.0
	for i, square := range before {
		if !aside[i] || square < large {
			continue
		}
		count++
		all.Row(row, c.Places, e.Cells.At(i), scratch)
		floats.Argsort(row, order)
		beside := []float64{1, 1}
		for _, other := range order[max(len(order)-near-1, 0):] {
			if other != i {
				beside = append(beside, before[other])
			}
			if other != i && aside[other] && before[other] >= large {
				together, pairs = append(together, i), pairs+0.5
			}
		}
		slices.Sort(beside)
		squares[i] /= beside[len(beside)-2]
	}
	if pairs < 1 || (distuv.Poisson{Lambda: count * (count - 1) / 2 * near / float64(e.Len())}).Survival(math.Ceil(pairs)-1) > chance {
		return
	}
	for _, i := range together {
		squares[i] = 1
	}
}
