package sandwich

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/blend"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

// solved is the relative error below which no assumption can have failed: the
// tolerance of the nuclear-norm solver, amplified by the later steps.
const solved = 1e-6

// findings record which of the theorems' assumptions were seen to fail.
type findings struct {
	planned    bool // the cells were fixed beforehand
	gaps       bool // some cells could not be had
	modes      []tensor.Mode
	noDesign   bool    // the entries hold no dense slices
	zeroSlices bool    // the completed slices are all zero
	parallel   bool    // two components vary alike from slice to slice
	restrained bool    // the sweeps began at an exact fit, under a given ridge or sign
	misfit     float64 // of the completed slices by Jennrich's factors
	found      int     // the components that the slices show
	lost       int     // of those, the ones that some mode's anchors all miss
}

// inspect notes how well slices[s] = a·diag(c[s,:])·bᵀ holds, and whether c
// meets Jennrich's condition.
func (f *findings) inspect(slices []*mat.Dense, a, b, c *mat.Dense) error {
	var sum measure.Sum
	scaled := mat.DenseCopyOf(a)
	rows, rank := a.Dims()
	for s, slice := range slices {
		for i := range rows {
			floats.MulTo(scaled.RawRowView(i), a.RawRowView(i), c.RawRowView(s))
		}
		model, err := blas.Mul(scaled, b.T())
		if err != nil {
			return err
		}
		for i := range rows {
			sum.Add(model.RawRowView(i), slice.RawRowView(i))
		}
	}
	f.misfit = sum.Error()
	var shown [][]float64
	whole := mat.Norm(c, 2)
	for l := range rank {
		column := mat.Col(nil, l, c)
		size := floats.Norm(column, 2)
		if size <= f.floor()*whole {
			continue
		}
		floats.Scale(1/size, column)
		for _, other := range shown {
			f.parallel = f.parallel || 1-math.Abs(floats.Dot(column, other)) < solved*solved
		}
		shown = append(shown, column)
	}
	f.found = len(shown)
	return nil
}

// floor is the relative size at which a component cannot be told from zero.
// It stands for the paper's tests against an exact 0. Where the slices are
// noisy nothing is exactly 0, and ALS is left to judge the weak components.
func (f *findings) floor() float64 {
	const rounding = 1e-14
	if f.misfit > solved {
		return rounding
	}
	return max(rounding, f.misfit)
}

// markAbsent marks the components whose column of an outer factor vanishes.
func (f *findings) markAbsent(absent []bool, sizes []float64) {
	limit := f.floor() * floats.Max(sizes)
	for l, size := range sizes {
		absent[l] = absent[l] || size <= limit
	}
}

// giveUp ends a run that has failed with err or, if that is nil, found no model.
func (r *run) giveUp(ctx context.Context, err error) (*blend.Outcome, error) {
	if err != nil {
		return nil, err
	}
	return r.judge(ctx, nil, &tensor.Entries{}, &tensor.Entries{})
}

// judge has cp, which was fitted to revealed, judged on cells that took no part
// in it, and explains a miss.
func (r *run) judge(ctx context.Context, cp *tensor.CP, revealed, held *tensor.Entries) (*blend.Outcome, error) {
	const fewChecks = 20
	r.report(StageCheck, 1, 1)
	all := &tensor.Entries{Shape: revealed.Shape, Modes: r.modes, Values: slices.Concat(revealed.Values, held.Values)}
	all.Cells = tensor.Cells{Order: len(all.Shape), Index: slices.Concat(revealed.Cells.Index, held.Cells.Index)}
	// Only the adaptive method sees to it that every row has cells enough.
	out, err := blend.Solved(ctx, blend.Solution{CP: cp, Held: held, Sure: !r.planned && !r.gaps}, all, r.Options)
	if err != nil {
		return nil, err
	}
	if out.Method = "paper"; r.Ridge != nil && r.Sweeps > 0 && cp != nil {
		out.Ridge = *r.Ridge
	}
	miss, ownMiss := out.Measured(), measure.Error(cp, revealed, r.Threads)
	switch {
	case cp != nil && out.Status() == tensor.Undetermined && (math.IsNaN(miss) || out.Evidence().Cells < fewChecks):
		out.Note(r.failedAssumptions()...)
		out.Note(notice.New("paper-unchecked", "Too few nonzero entries lie outside the paper's slices and fibres to check the model; measure a plan's scattered cells too, or lower `Gamma` or `Delta` on a small tensor."))
	case r.restrained && miss > solved && ownMiss > solved:
		out.Note(notice.New("paper-restrained", "The model fitted its entries exactly until the ALS sweeps applied `NonNeg` or `Ridge`; leave those out, or raise `Sweeps` if the factors do have that sign."))
	case !(miss <= solved) || ownMiss > solved && r.misfit <= solved:
		if out.Note(r.failedAssumptions()...); len(out.Notices) == 0 {
			out.Note(notice.New("paper-unexplained", "The slices fit rank %d but other cells do not: either the tensor has components that the slices lack (raise `Rank`, with %s), or gaps and noise left an index too few cells (raise `Delta`).",
				r.Rank, r.moreSlices()))
		}
		if r.planned && !r.noDesign {
			out.Note(notice.New("paper-plan-short", "Measure any cells of the plan that are still blank. A higher `Gamma`, `Delta`, `Slices` or `Anchors` takes a new plan of the paper's design."))
		}
	case cp.Rank() < r.Rank:
		out.Note(notice.New("paper-rank-lower", "The model has %d of the %d components asked for: either the tensor has no more, or the others are zero at every cell used. If its factors have many zeros, raise %s.",
			cp.Rank(), r.Rank, r.moreSlices()))
	}
	// The revealed entries reach every index, so they show a fault that the check passes by.
	if !r.restrained && (r.misfit <= solved || miss <= solved) && ownMiss > solved {
		out.Note(notice.New("paper-own-miss", "The model misses its own entries by %.2g, and most at cell %v, counting from 0; check that value.",
			ownMiss, measure.Worst(cp, revealed, 1, 0).Index))
	}
	return out, nil
}

// failedAssumptions names each assumption that failed, with the setting to raise.
func (r *run) failedAssumptions() (notices []tensor.Notice) {
	if r.noDesign {
		return []tensor.Notice{notice.New("paper-no-slice", "The entries hold no slice dense enough to complete, which the paper's method needs; measure the cells of a plan of the paper's design with a higher `Gamma`, or use the default method.")}
	}
	warn := func(n tensor.Notice) { notices = append(notices, n) }
	rows, cols := r.sides()
	free := tensor.Shape{rows, cols}.Parameters(r.Rank)
	switch {
	case r.perSlice < free:
		warn(notice.New("paper-slices-thin", "A slice of rank %d has %d free parameters but only %d cells, too few to complete it; raise `Gamma` well above %.2g.",
			r.Rank, free, r.perSlice, float64(free)/float64(r.area())))
	case r.zeroSlices:
		warn(notice.New("paper-slices-zero", "Every cell read in the %d slices is zero or missing, so they show no component; raise %s, or choose others with `SliceAt`.", len(r.dense), r.moreSlices()))
	case r.misfit > solved && r.perSlice == r.area() && !r.planned:
		warn(notice.New("paper-slices-miss", "The slices had no limit on their cells but miss rank %d by %.2g: the data is noisy or of higher rank; raise `Rank`.", r.Rank, r.misfit))
	case r.misfit > solved:
		warn(notice.New("paper-slices-miss", "The completed slices miss rank %d by %.2g: they had too few cells, or the data is noisy or of higher rank; raise `Gamma` or `Rank`.", r.Rank, r.misfit))
	case r.found > 0 && r.found < r.Rank:
		warn(notice.New("paper-slices-lack", "The slices show only %d of %d components: the others are absent from all of them, or confined to rows that were not probed; raise %s, or else `Gamma`.",
			r.found, r.Rank, r.moreSlices()))
	}
	if r.parallel {
		warn(notice.New("paper-slices-parallel", "The slices are parallel in two or more components, so Jennrich's algorithm cannot tell those apart; raise `Slices`, or choose others with `SliceAt`."))
	}
	if r.lost > 0 && len(r.outer) > 1 {
		warn(notice.New("paper-anchors-miss", "Every anchor of some mode misses %d of the components, as happens where factors have zeros; raise `Anchors`.", r.lost))
	}
	return notices
}

// moreSlices names the settings that bring more slices.
func (r *run) moreSlices() string {
	if len(r.outer) > 1 {
		return "`Anchors` and `Slices`"
	}
	return "`Slices`"
}
