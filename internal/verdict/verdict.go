// Package verdict says how far to trust a model at the gaps. No other package
// sets a status or an error. docs/fit.md has the rule.
package verdict

import (
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/tensor"
)

// A Verdict is the judgement on one model. Its zero value is that on no model.
type Verdict struct {
	evidence Evidence // with the error to expect at the gaps
	measured float64
	// exactIfSettled says that the held-out cells are met exactly, but for open ones.
	exactIfSettled bool
	variance       *tensor.Variance
	notices        []tensor.Notice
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

// Variance returns the model's, calibrated; or nil.
func (v Verdict) Variance() *tensor.Variance { return v.variance }

// Notices returns the warnings that go with the verdict.
func (v Verdict) Notices() []tensor.Notice { return slices.Clone(v.notices) }

// Warns reports whether one of those has the code.
func (v Verdict) Warns(code string) bool {
	return slices.ContainsFunc(v.notices, func(n tensor.Notice) bool { return n.Code == code })
}

// Exact returns the verdict on a model that was solved for and has every row
// settled by the solve, if it is exact on its own entries and on uniform held-out
// ones. Such a model has no variance but its rounding, and needs no posterior.
func Exact(cp *tensor.CP, own, held *tensor.Entries, threads int) (v Verdict, exact bool) {
	evidence := Measure(cp, held)
	if evidence.Status != tensor.Exact || !(measure.Error(cp, own, threads) <= ExactError) {
		return Verdict{}, false
	}
	return Verdict{evidence, evidence.Error, true, fit.EvenNoise(own.Shape, measure.RMS(held.Values), evidence.Error), nil}, true
}

// OnAllCells returns the verdict on cp for a tensor that is wholly known, so that
// its error needs no estimate. Whether it has found more than noise is still for
// the held-out cells to say.
func (v Verdict) OnAllCells(cp *tensor.CP, all *tensor.Entries) Verdict {
	if v.Status() == tensor.Approximate {
		v.evidence = Measure(cp, all)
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

// Withheld returns v without its status and its error, for a model that it may have misjudged.
func (v Verdict) Withheld() Verdict {
	v.evidence.Status, v.evidence.Error, v.exactIfSettled = tensor.Undetermined, math.NaN(), false
	return v
}

// Tempered returns v, which is on a model that has been refitted since the verdict before,
// with at most half of the change that it claims, in logarithms. No held-out cell has shown that
// change. A fit that learns its priors and its noise anew is apt to overstate a gain. A loss is partly
// counted twice: the refit raises its noise for the same misses that have calibrated it.
func (v Verdict) Tempered(before Verdict) Verdict {
	const few = 16 // held-out cells, up to which no gain is believed
	switch gain := min(before.evidence.Error, 1) / v.evidence.Error; {
	case v.Status() != tensor.Approximate || math.IsInf(gain, 1):
	case gain > 1:
		v.evidence.Error *= math.Pow(gain, max(0.5, few/float64(max(few, v.evidence.Cells))))
	case before.Status() == tensor.Approximate:
		v.evidence.Error *= math.Sqrt(gain)
	}
	return v
}

// Halfway returns v with half of the gain, in logarithms, that it claims over the held-out error.
// It is for a refit that has had far more to learn from than the fits that were tested.
func (v Verdict) Halfway() Verdict {
	if v.Status() == tensor.Approximate && v.measured > v.evidence.Error {
		v.evidence.Error = math.Sqrt(v.measured * v.evidence.Error)
	}
	return v
}
