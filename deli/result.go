package deli

import (
	"errors"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/kernels"
	"github.com/tensordeli/tensordeli/tensor"
)

// Result is what Sample and Complete return.
type Result struct {
	// Model is the best model found, with a copy of the report. It is nil if
	// there is none, and then the status is undetermined.
	Model  *tensor.Model
	Report tensor.Report
	// Entries are the known entries. Sample returns them with an error too,
	// since they were paid for.
	Entries *tensor.Entries
	// Outliers are the entries that the fit set aside; nil if there are none.
	Outliers *tensor.Entries
}

// finish puts an outcome's model in normal form and writes its report.
func finish(out *verdict.Outcome, e *tensor.Entries, started time.Time) (*Result, error) {
	cp, err := normalForm(out.CP, out.NonNeg)
	if err != nil {
		return nil, err
	}
	rejectWild(out, cp, e, false)
	r := &Result{Entries: e, Report: tensor.Report{
		Status: tensor.Undetermined, HoldoutError: finiteOrNil(out.Evidence.Error), HoldoutCells: out.Evidence.Cells,
		Shape: slices.Clone(e.Shape), Method: out.Method, Ridge: out.Ridge, NonNeg: out.NonNeg, Ranks: out.Ranks,
		Samples: e.Len(), Stopped: out.Stopped, Warnings: append([]string{}, out.Warnings...),
		Backend: blas.Backend(), Kernels: kernels.Name(),
	}}
	if cp != nil {
		unseen, gaps := verdict.Unseen(e, verdict.Counts(e))
		cancelling, err := verdict.Cancelling(cp)
		if err != nil {
			return nil, err
		}
		r.Report.Warnings = slices.Concat(r.Report.Warnings, gaps, cancelling)
		r.Report.Status, r.Report.Rank, r.Report.TrainError = out.Evidence.Status, cp.Rank(), finiteOrNil(verdict.Error(cp, e, 1))
		r.Model = &tensor.Model{CP: *cp, Modes: e.Modes, Unseen: unseen}
	}
	if r.Report.Warnings == nil {
		r.Report.Warnings = []string{}
	}
	r.Report.Seconds = time.Since(started).Seconds()
	r.count(e.Len(), 0)
	return r, nil
}

// count sets the cells and rounds spent, in both copies of the report.
func (r *Result) count(samples, rounds int) {
	r.Report.Samples, r.Report.Rounds = samples, rounds
	if r.Model != nil {
		r.Model.Report = r.Report
	}
}

func finiteOrNil(v float64) *float64 {
	if math.IsNaN(v - v) {
		return nil
	}
	return &v
}

// normalForm is cp.Normalized, with two additions. A matrix has no unique
// components, so it gets those of its SVD. And a component's sign is carried
// by the last mode that is free to be negative.
func normalForm(cp *tensor.CP, nonNeg []int) (*tensor.CP, error) {
	if cp != nil {
		cp = cp.Normalized()
	}
	if cp == nil {
		return nil, nil
	}
	if math.IsNaN(floats.Sum(cp.Weights) * 0) {
		return nil, errors.New("the model's weights are too large for a float; divide the values by a power of ten")
	}
	if len(cp.Factors) == 2 && len(nonNeg) == 0 {
		return singularForm(cp)
	}
	last, free := len(cp.Factors)-1, len(cp.Factors)-1
	for slices.Contains(nonNeg, free) {
		free--
	}
	for l := 0; l < cp.Rank() && free >= 0 && free != last; l++ {
		if mat.Sum(cp.Factors[last].ColView(l)) < 0 {
			for _, k := range []int{free, last} {
				column := cp.Factors[k].ColView(l).(*mat.VecDense)
				column.ScaleVec(-1, column)
			}
		}
	}
	return cp, nil
}

// singularForm returns the SVD of a matrix in factored form.
func singularForm(cp *tensor.CP) (*tensor.CP, error) {
	var q, r [2]*mat.Dense
	var err error
	for k, f := range cp.Factors {
		if q[k], r[k], err = blas.QR(f); err != nil {
			return nil, err
		}
	}
	r[0].Apply(func(_, l int, v float64) float64 { return v * (cp.Weights[l] / cp.Weights[0]) }, r[0])
	core, err := blas.Mul(r[0], r[1].T())
	if err != nil {
		return nil, err
	}
	u, weights, v, err := blas.SVD(core)
	if err != nil {
		return nil, err
	}
	svd := &tensor.CP{Weights: make([]float64, len(weights))}
	for l, w := range weights {
		if w > 1e-14*weights[0] {
			svd.Weights[l] = w * cp.Weights[0]
		}
	}
	for k, rotation := range []*mat.Dense{u, v} {
		f, err := blas.Mul(q[k], rotation)
		if err != nil {
			return nil, err
		}
		svd.Factors = append(svd.Factors, f)
	}
	return svd.Normalized(), nil
}
