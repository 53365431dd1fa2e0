// Package verdict says how far to trust a model at the gaps. No other package
// sets a status or an error. docs/fit.md has the rule.
package verdict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/learner"
	"github.com/tensordeli/tensordeli/tensor"
)

// A Verdict is the judgement on one model. Its zero value is that on no model.
type Verdict struct {
	evidence Evidence // with the error to expect at the gaps
	measured float64
	// exactIfSettled says that the held-out cells are met exactly, but for open ones.
	exactIfSettled bool
	// unit is the root mean square of the tensor, and spread its standard deviation, as a share of that.
	unit, spread, mean float64
	// The model and its held-out cells, with their variances calibrated.
	post    *learner.Posterior
	held    Held
	notices []tensor.Notice

	variableMode int
	variables    []Variable
}

// Evidence returns the status, the error to expect at the gaps, and the number of
// held-out cells that they rest on.
func (v Verdict) Evidence() Evidence {
	if v.evidence.Status == "" {
		return Compare(nil, nil)
	}
	return v.evidence
}

// Status returns that of the Evidence.
func (v Verdict) Status() tensor.Status { return v.Evidence().Status }

// Meets reports whether the model is exact, or expected to be within tol.
func (v Verdict) Meets(tol float64) bool { return v.evidence.Meets(tol) }

// Measured returns the error on all held-out cells, or NaN if there is none.
func (v Verdict) Measured() float64 {
	if v.evidence.Cells == 0 {
		return math.NaN()
	}
	return v.measured
}

// ExactWhereSettled reports whether the model is exact at the cells that its entries settle.
func (v Verdict) ExactWhereSettled() bool { return v.exactIfSettled }

// Calibrated returns the model that was judged, with variances that give honest intervals; or nil.
func (v Verdict) Calibrated() *learner.Posterior { return v.post }

// Tested returns what that model's folds believed of their held-out cells.
func (v Verdict) Tested() Held { return v.held }

// RMSE returns the error to expect in the data's units, or NaN.
func (v Verdict) RMSE() float64 { return v.Evidence().Error * v.unit }

// Spread returns the tensor's standard deviation, or its size if that is all but 0.
func (v Verdict) Spread() float64 { return v.unit * max(v.spread, ExactError) }

// Mean returns that of the entries that are no outliers.
func (v Verdict) Mean() float64 { return v.mean }

// For returns v as the verdict on post, which must have the values and deviations of the model that was judged.
func (v Verdict) For(post *learner.Posterior) Verdict {
	v.post = post
	return v
}

// R2 returns the share of the tensor's variance that the model is expected to explain. It is not finite if there is none.
// With variables it is the mean of theirs, since their levels and units would drown one another.
func (v Verdict) R2() float64 {
	var shares []float64
	for _, row := range v.variables {
		if !math.IsNaN(row.R2 - row.R2) {
			shares = append(shares, row.R2)
		}
	}
	if len(shares) > 0 {
		return stat.Mean(shares, nil)
	}
	return 1 - measure.Square(v.Evidence().Error/v.spread)
}

// Notices returns the warnings that go with the verdict.
func (v Verdict) Notices() []tensor.Notice { return slices.Clone(v.notices) }

// Exact returns the verdict on a model that was solved for and has every row
// settled by the solve, if it is exact on its own entries and on uniform held-out
// ones. Such a model has no variance but its rounding, and needs no posterior.
func Exact(cp *tensor.CP, own, held *tensor.Entries, threads int) (v Verdict, exact bool) {
	evidence := Measure(cp, held)
	if evidence.Status != tensor.Exact || !(measure.Error(cp, own, threads) <= ExactError) {
		return Verdict{}, false
	}
	v = Verdict{evidence: evidence, measured: evidence.Error, exactIfSettled: true}
	v.unit, v.spread = sizeOf(held.Values)
	v.post = &learner.Posterior{CP: cp, Variance: learner.EvenNoise(own.Shape, v.unit, evidence.Error)}
	return v, true
}

// sizeOf returns the root mean square of some values, and their standard deviation over that.
func sizeOf(values []float64) (unit, spread float64) {
	unit = measure.RMS(values)
	var count, sum, squares float64
	for _, v := range values {
		if !math.IsNaN(v) { // Welford's update, since the mean may be huge.
			before := v/unit - sum/max(count, 1)
			count, sum = count+1, sum+v/unit
			squares += before * (v/unit - sum/count)
		}
	}
	return unit, math.Sqrt(squares / count)
}

// OnAllCells returns the verdict for a tensor that is wholly known, so that
// its error needs no estimate. Whether it has found more than noise is still for
// the held-out cells to say.
func (v Verdict) OnAllCells(predicted, all []float64) Verdict {
	if v.Status() == tensor.Approximate {
		v.evidence = Compare(predicted, all)
	}
	return v
}

// Rechecked returns the verdict after a check on further cells, which can only
// make it worse.
func (v Verdict) Rechecked(more Evidence) Verdict {
	if more.Error > max(ExactError, v.evidence.Error) && v.Status() != tensor.Undetermined {
		v.evidence, v.measured = more, more.Error
	} else {
		v.evidence.Cells += more.Cells
	}
	return v
}
