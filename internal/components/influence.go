package components

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/dense"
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
	var unseen []int
	if k < len(m.Unseen) {
		unseen = m.Unseen[k]
	}
	leverage, err := leverages(m.Factors[k], unseen)
	if err != nil {
		return nil, err
	}
	rows := make([]Influence, len(leverage))
	misses, sizes := make([]float64, len(rows)), make([]float64, len(rows))
	for c, v := range e.Values {
		if i := e.Cells.At(c)[k]; !math.IsNaN(v - predicted[c]) {
			rows[i].Entries++
			misses[i], sizes[i] = math.Hypot(misses[i], v-predicted[c]), math.Hypot(sizes[i], v)
		}
	}
	errs, rmses := make([]float64, len(rows)), make([]float64, len(rows))
	for i, miss := range misses {
		if errs[i], rmses[i] = miss/sizes[i], miss/math.Sqrt(float64(rows[i].Entries)); rmses[i] == 0 {
			errs[i] = 0
		}
	}
	// A blank has a large relative error, and a strong sample a large absolute one.
	// A misfit has both.
	errorLimit, rmseLimit := max(farAbove(errs), exactError), farAbove(rmses)
	leverageLimit := max(riskyLeverage, 2*floats.Sum(leverage)/float64(max(len(rows)-len(unseen), 1)))
	for i, row := range rows {
		rows[i] = Influence{row.Entries, errs[i], rmses[i], leverage[i], errs[i] > errorLimit && rmses[i] > rmseLimit, leverage[i] > leverageLimit}
	}
	return rows, nil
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
