package deli

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/blend"
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/internal/score"
	"github.com/tensordeli/tensordeli/tensor"
)

// ProjectSettings are the settings of Project. Nil follows the model.
type ProjectSettings struct {
	// Ridge replaces the model's priors or ridge; 0 gives plain least squares.
	Ridge *float64
	// Seed fixes the folds of the held-out error. It does not change the rows.
	Seed uint64
	// Threads bounds the cores used; 0 uses all. It does not change the result.
	Threads int
}

// Projection holds new rows of one mode, fitted against a fixed model.
type Projection struct {
	// Model has only the new rows in that mode, not normalised. Its weights and
	// other factors are copies of the first model's, so old and new rows compare.
	Model *tensor.Model
	// Residuals holds each new row's relative error on its own entries, or NaN
	// if it has none. A large one marks a sample that the model does not explain.
	Residuals []float64
}

// MarshalJSON writes the fields of the model's report, and "residuals" with
// null for NaN.
func (p Projection) MarshalJSON() ([]byte, error) {
	var out struct {
		*tensor.Report
		Residuals []*float64 `json:"residuals"`
	}
	if p.Model != nil {
		out.Report = &p.Model.Report
	}
	for _, r := range p.Residuals {
		out.Residuals = append(out.Residuals, measure.FiniteOrNil(r))
	}
	return json.Marshal(out)
}

// Project fits a row of the given mode to each index that e has there, with the
// model's other factors fixed. The other modes are matched as in [Score].
//
// The rows are fitted as the model's own were: by the same loop, with a prior from
// those rows, or else under the same plain ridge; and with no negative value if
// the model kept that mode non-negative. The verdict is that of [Complete].
func Project(ctx context.Context, m *tensor.Model, e *tensor.Entries, mode int, s *ProjectSettings) (*Projection, error) {
	started := time.Now()
	s = cmp.Or(s, &ProjectSettings{})
	if err := cmp.Or(given.Check("context", ctx), s.validate(m, mode)); err != nil {
		return nil, err
	}
	known, skipped, err := score.Known(m, e, mode)
	if err != nil {
		return nil, err
	}
	known.Modes = carriedModes(m, mode, given.At(e.Modes, mode))
	out, err := blend.Project(ctx, &m.CP, mode, known, s.options(&m.Report, mode))
	if err != nil {
		return nil, err
	}
	out.Method, out.NonNeg, out.Learnt = "project", slices.Clone(m.Report.NonNeg), m.Report.Learnt && s.Ridge == nil
	projected := carryOver(m, out, known, mode)
	residuals, err := measure.ByIndex(out.CP, known, mode)
	if err != nil {
		return nil, err
	}
	notices := slices.Concat(projectionNotices(m, projected, mode, skipped), out.Notices, out.Verdict.Notices())
	projected.Report = report(out, projected, known, notices, s.Threads, started)
	return &Projection{projected, residuals}, nil
}

// options has new rows fitted as those of the model with this report were.
func (s *ProjectSettings) options(r *tensor.Report, mode int) fit.Options {
	o := fit.Options{Ridge: s.Ridge, Seed: s.Seed, Threads: s.Threads}
	switch {
	case s.Ridge != nil || r.Learnt && r.Status != tensor.Exact:
	case r.Status == tensor.Exact:
		o.Ridge = new(0.0)
	default:
		o.Ridge = &r.Ridge
	}
	if slices.Contains(r.NonNeg, mode) {
		o.NonNeg = []int{mode}
	}
	return o
}

func (s *ProjectSettings) validate(m *tensor.Model, mode int) error {
	if err := m.Validate(); err != nil {
		return err
	}
	switch {
	case mode < 0 || mode >= len(m.Factors):
		return notice.Settingf("`Mode` %d is out of range: the model's modes run from 0 to %d", mode, len(m.Factors)-1)
	case s.Ridge == nil && !(m.Report.Ridge >= 0 && m.Report.Ridge <= math.MaxFloat64):
		return fmt.Errorf("the model's ridge is %v; replace it with `Ridge`", m.Report.Ridge)
	}
	return (&Fit{Ridge: s.Ridge, Threads: s.Threads}).validate(m.Shape())
}

// carriedModes returns copies of the modes of m, with other labels in one.
func carriedModes(m *tensor.Model, mode int, labels tensor.Mode) []tensor.Mode {
	if len(m.Modes) == 0 && labels.Name == "" && len(labels.Labels) == 0 {
		return nil
	}
	modes := make([]tensor.Mode, len(m.Factors))
	for k, old := range m.Modes {
		modes[k] = tensor.Mode{Name: old.Name, Labels: slices.Clone(old.Labels), Interval: old.Interval}
	}
	modes[mode] = tensor.Mode{Name: cmp.Or(modes[mode].Name, labels.Name), Labels: slices.Clone(labels.Labels), Interval: labels.Interval}
	return modes
}

// carryOver returns the outcome's model of e. It shares no memory with m, and has
// m's unseen indices in every mode but the given one. It keeps a domain and bounds that do not depend on that mode.
func carryOver(m *tensor.Model, out *blend.Outcome, e *tensor.Entries, mode int) *tensor.Model {
	projected := &tensor.Model{CP: tensor.CP{Weights: slices.Clone(m.Weights)}, Modes: e.Modes, Variance: out.Calibrated().Variance, Unseen: make([][]int, len(m.Factors))}
	for k, f := range out.CP.Factors {
		projected.Factors, projected.Unseen[k] = append(projected.Factors, mat.DenseCopyOf(f)), slices.Clone(given.At(m.Unseen, k))
	}
	// Only the new rows move, so the draws of the other modes' series are zero.
	for k, s := range m.Series {
		if projected.Series = append(projected.Series, nil); s != nil && k != mode {
			projected.Series[k] = s.Still(len(projected.Variance.Draws))
		}
	}
	if domain := score.Domain(m, mode); domain != nil {
		projected.Domain = &tensor.Mask{Shape: slices.Clone(domain.Shape), Marks: slices.Clone(domain.Marks)}
	}
	for _, b := range m.Bounds {
		if b.Variable == nil {
			projected.Bounds = append(projected.Bounds, b)
		} else if mode < len(m.Factors)-1 {
			projected.Bounds = append(projected.Bounds, tensor.Bound{Low: b.Low, High: b.High, Variable: new(*b.Variable)})
		}
	}
	projected.Unseen[mode] = pattern.Unseen(e, nil)[mode]
	return projected
}

func projectionNotices(m, projected *tensor.Model, mode, skipped int) (notices []tensor.Notice) {
	if m.Report.Status == tensor.Undetermined {
		notices = append(notices, notice.New("model-undetermined", "The model's own status is undetermined, so its components may mean nothing."))
	}
	if skipped > 0 {
		notices = append(notices, notice.New("entries-skipped", "Entries at indices or labels of which the model knows nothing, or outside its domain, were left out: %d.", skipped))
	}
	unseen := make([][]int, mode+1)
	unseen[mode] = projected.Unseen[mode]
	return append(notices, blend.Unseen(projected.Modes, unseen)...)
}
