package sandwich

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// solved is the relative error below which no assumption can have failed: the
// tolerance of the nuclear-norm solver, amplified by the later steps.
const solved = 1e-6

// findings record which of the theorems' assumptions were seen to fail.
type findings struct {
	planned    bool    // the cells were fixed beforehand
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
	var sum verdict.Sum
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
func (r *run) giveUp(err error) (*verdict.Outcome, error) {
	if err != nil {
		return nil, err
	}
	return r.judge(nil, nil, nil), nil
}

// judge measures cp, which was fitted to revealed, on cells that took no part
// in it, and explains a miss.
func (r *run) judge(cp *tensor.CP, revealed, held *tensor.Entries) *verdict.Outcome {
	const fewChecks = 20
	r.report(StageCheck, 1, 1)
	out := &verdict.Outcome{CP: cp, Evidence: verdict.Measure(cp, held), Method: "paper", NonNeg: r.NonNeg}
	if r.Ridge != nil && r.Sweeps > 0 && cp != nil {
		out.Ridge = *r.Ridge
	}
	overlooked := r.allowForOwnMisses(out, revealed)
	switch {
	case cp != nil && out.Evidence.Status == tensor.Undetermined && (math.IsNaN(out.Evidence.Error) || out.Evidence.Cells < fewChecks):
		out.Warnings = append(r.failedAssumptions(), "Too few nonzero entries lie outside the paper's slices and fibres to check the model; measure a plan's scattered cells too, or lower --gamma or --delta on a small tensor.")
	case r.restrained && out.Evidence.Error > solved && verdict.Error(cp, revealed, r.Threads) > solved:
		out.Warnings = []string{"The model fitted its entries exactly until the ALS sweeps applied --nonneg or --ridge; leave those out, or raise --sweeps if the factors do have that sign."}
	case !(out.Evidence.Error <= solved):
		if out.Warnings = r.failedAssumptions(); len(out.Warnings) == 0 {
			out.Warnings = []string{r.unexplained()}
		}
		if r.planned && !r.noDesign {
			out.Warnings = append(out.Warnings, "Measure any cells of the plan that are still blank. A higher --gamma, --delta, --slices or --anchors takes a new plan from --design paper.")
		}
	case cp.Rank() < r.Rank:
		out.Warnings = []string{fmt.Sprintf("The model has %d of the %d components asked for: either the tensor has no more, or the others are zero at every cell used. If its factors have many zeros, raise %s.",
			cp.Rank(), r.Rank, r.moreSlices())}
	}
	out.Warnings = append(out.Warnings, overlooked...)
	return out
}

// allowForOwnMisses checks the model of data that looks exact on the revealed
// entries. Those reach every index, so they show a fault at a few indices that
// the check cells pass by. Their error stands if it is much the larger.
func (r *run) allowForOwnMisses(out *verdict.Outcome, revealed *tensor.Entries) (warnings []string) {
	ev := &out.Evidence
	if out.CP == nil || r.restrained || !(r.misfit <= solved || ev.Error <= solved) {
		return nil
	}
	miss := verdict.Error(out.CP, revealed, r.Threads)
	if !(miss > solved) {
		return nil
	}
	warnings = []string{fmt.Sprintf("The model misses its own entries by %.2g, and most at cell %v, counting from 0; check that value.",
		miss, verdict.Worst(out.CP, revealed, 1, 0).Index)}
	if miss > 3*ev.Error {
		warnings = append(warnings, fmt.Sprintf("The held-out cells show an error of only %.2g, so that miss is the error reported.", ev.Error))
		ev.Error = miss
		if ev.Status == tensor.Exact {
			ev.Status = tensor.Approximate
		}
	}
	return warnings
}

// failedAssumptions names each assumption that failed, with the setting to raise.
func (r *run) failedAssumptions() (warnings []string) {
	if r.noDesign {
		return []string{"The entries hold no slice dense enough to complete, which the paper's method needs; measure the cells of a plan from --design paper with a higher --gamma, or use the default method."}
	}
	warn := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	rows, cols := r.sides()
	free := tensor.Shape{rows, cols}.Parameters(r.Rank)
	switch {
	case r.perSlice < free:
		warn("A slice of rank %d has %d free parameters but only %d cells, too few to complete it; raise --gamma well above %.2g.",
			r.Rank, free, r.perSlice, float64(free)/float64(r.area()))
	case r.zeroSlices:
		warn("Every cell read in the %d slices is zero or missing, so they show no component; raise %s, or choose others with --slice-at.", len(r.dense), r.moreSlices())
	case r.misfit > solved && r.perSlice == r.area() && !r.planned:
		warn("The slices had no limit on their cells but miss rank %d by %.2g: the data is noisy or of higher rank; raise --rank.", r.Rank, r.misfit)
	case r.misfit > solved:
		warn("The completed slices miss rank %d by %.2g: they had too few cells, or the data is noisy or of higher rank; raise --gamma or --rank.", r.Rank, r.misfit)
	case r.found > 0 && r.found < r.Rank:
		warn("The slices show only %d of %d components: the others are absent from all of them, or confined to rows that were not probed; raise %s, or else --gamma.",
			r.found, r.Rank, r.moreSlices())
	}
	if r.parallel {
		warn("The slices are parallel in two or more components, so Jennrich's algorithm cannot tell those apart; raise --slices, or choose others with --slice-at.")
	}
	if r.lost > 0 && len(r.outer) > 1 {
		warn("Every anchor of some mode misses %d of the components, as happens where factors have zeros; raise --anchors.", r.lost)
	}
	return warnings
}

// moreSlices names the settings that bring more slices.
func (r *run) moreSlices() string {
	if len(r.outer) > 1 {
		return "--anchors and --slices"
	}
	return "--slices"
}

// unexplained is the warning for a miss although the slices were in order.
func (r *run) unexplained() string {
	return fmt.Sprintf("The slices fit rank %d but other cells do not: either the tensor has components that the slices lack (raise --rank, with %s), or gaps and noise left an index too few cells (raise --delta).",
		r.Rank, r.moreSlices())
}
