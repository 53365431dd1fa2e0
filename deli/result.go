package deli

import (
	"math"
	"slices"
	"time"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/blend"
	"github.com/tensordeli/tensordeli/internal/notice"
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

// finish gives an outcome its model and its report.
func finish(out *blend.Outcome, e *tensor.Entries, s *Fit, started time.Time) (*Result, error) {
	m, notices, err := out.Model(e, s.Smooth)
	if err != nil {
		return nil, err
	}
	r := &Result{Model: m, Entries: e, Outliers: out.Outliers, Report: report(out, m, e, notices, s.Threads, started)}
	noteExtremes(&r.Report, e, out.Outliers)
	r.shareReport()
	return r, nil
}

// report describes an outcome, and its model m of e, which may be nil.
func report(out *blend.Outcome, m *tensor.Model, e *tensor.Entries, notices []tensor.Notice, threads int, started time.Time) tensor.Report {
	evidence := out.Evidence()
	r := tensor.Report{
		Status: tensor.Undetermined, HoldoutError: measure.FiniteOrNil(evidence.Error), MeasuredError: measure.FiniteOrNil(out.Measured()), HoldoutCells: evidence.Cells,
		Shape: slices.Clone(e.Shape), Method: out.Method, Ridge: out.Ridge, Learnt: out.Learnt, NonNeg: out.NonNeg, Ranks: out.Ranks, Learners: out.Learners, Variables: out.Variables,
		SmoothModes: append([]int{}, out.Smooth...), Samples: e.Len(), Outliers: out.Outliers.Len(), Stopped: out.Stopped,
		Warnings: notice.Texts(notices), Notices: append([]tensor.Notice{}, notices...), Backend: blas.Backend(), Kernels: kernels.Name(),
	}
	if m != nil {
		r.Status, r.Rank, r.TrainError = evidence.Status, m.Rank(), measure.FiniteOrNil(trainError(out, e, threads))
		r.HoldoutRMSE, r.HoldoutR2, r.LowRankError = measure.FiniteOrNil(out.RMSE()), measure.FiniteOrNil(out.R2()), measure.FiniteOrNil(out.LowRankError())
	}
	r.Seconds = time.Since(started).Seconds()
	return r
}

func trainError(out *blend.Outcome, e *tensor.Entries, threads int) float64 {
	if out.Local == nil {
		return measure.Error(out.CP, e, threads)
	}
	if out.Local.Table != nil {
		return math.NaN() // It holds the entries as they are.
	}
	return out.Measure(e).Error
}

// shareReport gives the model, if there is one, its copy of the report.
func (r *Result) shareReport() {
	if r.Model != nil {
		r.Model.Report = r.Report
	}
}
