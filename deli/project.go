package deli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/kernels"
	"github.com/tensordeli/tensordeli/tensor"
)

// ProjectSettings are the settings of Project. Nil follows the model.
type ProjectSettings struct {
	// Ridge replaces the model's ridge; 0 gives plain least squares.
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
		out.Residuals = append(out.Residuals, finiteOrNil(r))
	}
	return json.Marshal(out)
}

// Project fits a row of the given mode to each index that e has there, with the
// model's other factors fixed. The other modes are matched as in [Score].
//
// A row minimises what the model's own rows did: the same ridge on the same
// scale, and no negative value if the model kept that mode non-negative. The
// held-out error comes from ten-fold cross-validation within the rows.
func Project(ctx context.Context, m *tensor.Model, e *tensor.Entries, mode int, s *ProjectSettings) (*Projection, error) {
	started := time.Now()
	if s == nil {
		s = &ProjectSettings{}
	}
	if err := cmp.Or(given.Check("context", ctx), s.validate(m, mode)); err != nil {
		return nil, err
	}
	known, skipped, err := comparableEntries(m, e, mode)
	if err != nil {
		return nil, err
	}
	fitter, err := newRowFitter(m, known, mode, s)
	if err != nil {
		return nil, err
	}
	cp, err := fitter.fit(ctx)
	if err != nil {
		return nil, err
	}
	fitted, err := cp.Predict(known.Cells)
	if err != nil {
		return nil, err
	}
	heldOut, err := fitter.crossValidate(ctx, rand.New(rand.NewPCG(s.Seed, 0x70726f6a)))
	if err != nil {
		return nil, err
	}

	train := sumRows(known, mode, fitted)
	evidence := judgeRows(known, mode, heldOut)
	projected := carryOver(m, cp, mode, modeAt(e.Modes, mode), train.where(func(count int) bool { return count == 0 }))
	projected.Report = tensor.Report{
		Status: evidence.Status, HoldoutError: finiteOrNil(evidence.Error), HoldoutCells: evidence.Cells,
		TrainError: finiteOrNil(verdict.Judge(fitted, known.Values).Error),
		Shape:      known.Shape, Rank: m.Rank(), Method: "project", Ridge: fitter.ridge, NonNeg: slices.Clone(m.Report.NonNeg),
		Samples: known.Len(), Warnings: projectionWarnings(m, projected, mode, train, skipped),
		Backend: blas.Backend(), Kernels: kernels.Name(), Seconds: time.Since(started).Seconds(),
	}
	return &Projection{projected, train.residuals()}, nil
}

func (s *ProjectSettings) validate(m *tensor.Model, mode int) error {
	if err := m.Validate(); err != nil {
		return err
	}
	switch {
	case mode < 0 || mode >= len(m.Factors):
		return fmt.Errorf("--mode %d is out of range: the model's modes run from 0 to %d", mode, len(m.Factors)-1)
	case s.Ridge != nil && !(*s.Ridge >= 0 && *s.Ridge <= math.MaxFloat64):
		return fmt.Errorf("--ridge is %v; it must be finite and at least 0", *s.Ridge)
	case s.Ridge == nil && !(m.Report.Ridge >= 0 && m.Report.Ridge <= math.MaxFloat64):
		return fmt.Errorf("the model's ridge is %v; replace it with --ridge", m.Report.Ridge)
	case s.Threads < 0:
		return errors.New("--threads must not be negative")
	}
	return nil
}

// carryOver returns a model of cp that shares no memory with m, and has m's
// labels and unseen indices in every mode but the given one.
func carryOver(m *tensor.Model, cp *tensor.CP, mode int, labels tensor.Mode, unseen []int) *tensor.Model {
	order := len(cp.Factors)
	projected := &tensor.Model{CP: tensor.CP{Weights: slices.Clone(cp.Weights)}, Unseen: make([][]int, order)}
	if len(m.Modes) > 0 || labels.Name != "" || len(labels.Labels) > 0 {
		projected.Modes = make([]tensor.Mode, order)
	}
	for k, f := range cp.Factors {
		projected.Factors = append(projected.Factors, mat.DenseCopyOf(f))
		if k < len(m.Unseen) {
			projected.Unseen[k] = slices.Clone(m.Unseen[k])
		}
		if len(m.Modes) > 0 {
			projected.Modes[k] = tensor.Mode{Name: m.Modes[k].Name, Labels: slices.Clone(m.Modes[k].Labels)}
		}
	}
	projected.Unseen[mode] = unseen
	if projected.Modes != nil {
		projected.Modes[mode].Labels = slices.Clone(labels.Labels)
		if projected.Modes[mode].Name == "" {
			projected.Modes[mode].Name = labels.Name
		}
	}
	return projected
}

// rowSums holds, for each new row, the number of its entries and the norms of
// their values and of their differences from a prediction.
type rowSums struct {
	counts           []int
	sizes, distances []float64
}

func sumRows(e *tensor.Entries, mode int, predicted []float64) rowSums {
	side := e.Shape[mode]
	s := rowSums{make([]int, side), make([]float64, side), make([]float64, side)}
	for c, v := range e.Values {
		i := e.Cells.At(c)[mode]
		s.counts[i]++
		s.sizes[i], s.distances[i] = math.Hypot(s.sizes[i], v), math.Hypot(s.distances[i], v-predicted[c])
	}
	return s
}

func (s rowSums) residuals() []float64 {
	residuals := make([]float64, len(s.counts))
	for i, count := range s.counts {
		if residuals[i] = ratio(s.distances[i], s.sizes[i]); count == 0 {
			residuals[i] = math.NaN()
		}
	}
	return residuals
}

func (s rowSums) where(holds func(count int) bool) (rows []int) {
	for i, count := range s.counts {
		if holds(count) {
			rows = append(rows, i)
		}
	}
	return rows
}

// judgeRows gives the verdict on held-out predictions. Every row weighs the same
// in the error, as it does in the tensor, however few entries it has.
func judgeRows(e *tensor.Entries, mode int, heldOut []float64) verdict.Evidence {
	s := sumRows(e, mode, heldOut)
	for i, count := range s.counts {
		root := math.Sqrt(float64(max(count, 1)))
		s.sizes[i], s.distances[i] = s.sizes[i]/root, s.distances[i]/root
	}
	evidence := verdict.Judge(heldOut, e.Values)
	evidence.Error = ratio(floats.Norm(s.distances, 2), floats.Norm(s.sizes, 2))
	if evidence.Status == tensor.Exact && evidence.Error > verdict.ExactError {
		evidence.Status = tensor.Approximate
	}
	return evidence
}

func projectionWarnings(m, projected *tensor.Model, mode int, s rowSums, skipped int) []string {
	warnings := []string{}
	name := func(rows []int) string { return verdict.Name(projected.Modes, mode, rows) }
	if m.Report.Status == tensor.Undetermined {
		warnings = append(warnings, "The model's own status is undetermined, so its components may mean nothing.")
	}
	if skipped > 0 {
		warnings = append(warnings, fmt.Sprintf("Entries at indices or labels of which the model knows nothing were left out: %d.", skipped))
	}
	if empty := projected.Unseen[mode]; len(empty) > 0 {
		warnings = append(warnings, fmt.Sprintf("There are no entries at %s, so the cells there stay gaps.", name(empty)))
	}
	if few := s.where(func(count int) bool { return count > 0 && count <= m.Rank() }); len(few) > 0 {
		warnings = append(warnings, fmt.Sprintf("There are too few entries at %s: a row needs more than %d, the rank, to be determined and checked.", name(few), m.Rank()))
	}
	return warnings
}
