package components

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
)

// An Influence says how one index of a mode fits a model, and how much it shapes it.
type Influence struct {
	Entries int
	// Error is relative to the index's own values. It is NaN without entries, as
	// RMSE is, and infinite where only the model is not zero.
	Error, RMSE float64
	Leverage    float64
	// Misfit and Dominant say that the residual, or the leverage, stands out.
	Misfit, Dominant bool
}

// Influences returns that of each index of mode k. Gaps in e are passed over, and
// so are its entries at an index of which m knows nothing.
func Influences(m *tensor.Model, e *tensor.Entries, k int) ([]Influence, error) {
	predicted, err := m.Predict(e.Cells)
	if err != nil {
		return nil, err
	}
	unseen := given.At(m.Unseen, k)
	leverage, err := leverages(m.Factors[k], unseen)
	if err != nil {
		return nil, err
	}
	tallies := tallyBy(k, e, floats.SubTo(predicted, predicted, e.Values))
	errs, rmses := make([]float64, len(tallies)), make([]float64, len(tallies))
	for i, t := range tallies {
		if errs[i], rmses[i] = t.miss/t.size, t.rms(t.miss); rmses[i] == 0 {
			errs[i] = 0
		}
	}
	// A blank has a large relative error, and a strong sample a large absolute one.
	// A misfit has both, unless each index has its own unit.
	errorLimit, rmseLimit := max(farAbove(errs), exactError), farAbove(rmses)
	if mixedUnits(tallies) {
		rmseLimit = 0
	}
	leverageLimit := max(riskyLeverage, 2*floats.Sum(leverage)/float64(max(len(leverage)-len(unseen), 1)))
	rows := make([]Influence, len(tallies))
	for i, t := range tallies {
		rows[i] = Influence{t.entries, errs[i], rmses[i], leverage[i], errs[i] > errorLimit && rmses[i] > rmseLimit, leverage[i] > leverageLimit}
	}
	return rows, nil
}

// A tally holds the norms of the residuals and of the values at one index.
type tally struct {
	entries    int
	miss, size float64
}

func (t tally) rms(norm float64) float64 { return norm / math.Sqrt(float64(t.entries)) }

// tallyBy returns that of each index of mode k, without the entries whose miss is NaN.
func tallyBy(k int, e *tensor.Entries, misses []float64) []tally {
	tallies := make([]tally, e.Shape[k])
	for c, miss := range misses {
		if t := &tallies[e.Cells.At(c)[k]]; !math.IsNaN(miss) {
			*t = tally{t.entries + 1, math.Hypot(t.miss, miss), math.Hypot(t.size, e.Values[c])}
		}
	}
	return tallies
}

// mixedUnits reports whether the residuals differ as widely as the values do. The
// tails of a spectrum are small too, but keep the noise of its peak.
func mixedUnits(tallies []tally) bool {
	var misses, sizes []float64
	for _, t := range tallies {
		if t.size > 0 {
			misses, sizes = append(misses, t.rms(t.miss)), append(sizes, t.rms(t.size))
		}
	}
	return min(Spread(misses), Spread(sizes)) > MixedSpread
}

const (
	// exactError is the relative error that counts as none.
	exactError = 1e-8
	// riskyLeverage is Huber's bound. An index that dominates also has twice the
	// mean leverage, which is the rule of Hoaglin and Welsch.
	riskyLeverage = 0.2
	// dependent is the share of the largest singular value under which a direction
	// is lost in the rounding of a Gram matrix.
	dependent = 1e-7
)

// leverages returns the diagonal of F(FᵀF)⁺Fᵀ, for F without its unseen rows.
func leverages(factor *mat.Dense, unseen []int) ([]float64, error) {
	f := mat.DenseCopyOf(factor)
	for _, i := range unseen {
		clear(f.RawRowView(i))
	}
	f, _ = dense.UnitColumns(f)
	u, s, _, err := blas.SVD(f)
	if err != nil {
		return nil, err
	}
	for len(s) > 0 && s[len(s)-1] <= dependent*s[0] {
		s = s[:len(s)-1]
	}
	leverage := make([]float64, f.RawMatrix().Rows)
	for i := range leverage {
		row := u.RawRowView(i)[:len(s)]
		leverage[i] = min(floats.Dot(row, row), 1)
	}
	for _, i := range unseen {
		leverage[i] = 0
	}
	return leverage, nil
}

// farAbove returns the size from which one stands out among sizes: three robust
// standard deviations above their median, in logarithms, and half as much again at least.
func farAbove(sizes []float64) float64 {
	const deviations, madToDeviation, leastRatio = 3, 1.4826, 1.5
	var logs []float64
	for _, v := range sizes {
		if !math.IsNaN(v - v) {
			logs = append(logs, math.Log(max(v, math.SmallestNonzeroFloat64)))
		}
	}
	if len(logs) == 0 {
		return math.Inf(1)
	}
	slices.Sort(logs)
	middle := (len(logs) - 1) / 2
	median := logs[middle]
	for i, v := range logs {
		logs[i] = math.Abs(v - median)
	}
	slices.Sort(logs)
	return math.Exp(median + max(deviations*madToDeviation*logs[len(logs)/2], math.Log(leastRatio)))
}
