package deli

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// projectionFolds is the number of parts that each row's entries are cut into.
const projectionFolds = 10

// A rowFitter solves for new rows in the form in which the model's ridge was
// meant: values of mean square 1, and each component with one norm in all modes.
type rowFitter struct {
	model    *tensor.CP
	entries  *tensor.Entries
	mode     int
	ridge    float64
	problem  *als.Problem
	balanced []*mat.Dense
	units    []float64 // turn a solved row into a row of the model
}

func newRowFitter(m *tensor.Model, e *tensor.Entries, mode int, s *ProjectSettings) (*rowFitter, error) {
	f := &rowFitter{model: &m.CP, entries: e, mode: mode, ridge: m.Report.Ridge}
	switch {
	case s.Ridge != nil:
		f.ridge = *s.Ridge
	case m.Report.Status == tensor.Exact:
		f.ridge = 0
	}
	var nonNeg []int
	if slices.Contains(m.Report.NonNeg, mode) {
		nonNeg = []int{mode}
	}
	f.problem = als.New(e, nil, s.Threads, nonNeg)

	weights := slices.Clone(m.Weights)
	for _, factor := range m.Factors {
		unit, norms := dense.UnitColumns(factor)
		floats.Mul(weights, norms)
		f.balanced = append(f.balanced, unit)
	}
	scale, err := typicalValue(weights, f.balanced)
	if err != nil {
		return nil, err
	}
	order := len(m.Factors)
	_, f.units = dense.UnitColumns(m.Factors[mode])
	for l, w := range weights {
		norm := math.Pow(math.Abs(w)/scale, 1/float64(order))
		for k, factor := range f.balanced {
			column, signed := factor.ColView(l).(*mat.VecDense), norm
			if k == (mode+1)%order {
				signed = math.Copysign(norm, w)
			}
			column.ScaleVec(signed, column)
		}
		if f.units[l] *= f.problem.Scale / scale / norm; norm == 0 {
			f.units[l] = 0
		}
	}
	return f, nil
}

// typicalValue returns the root mean square of a model with unit columns. It
// stands for that of the data, which the model does not keep.
func typicalValue(weights []float64, unit []*mat.Dense) (float64, error) {
	largest := floats.Norm(weights, math.Inf(1))
	if largest == 0 || math.IsInf(largest, 0) {
		return 0, errors.New("the model is zero or overflows; there is nothing to project onto")
	}
	cosines, err := verdict.Cosines(unit)
	if err != nil {
		return 0, err
	}
	var shares mat.VecDense
	shares.ScaleVec(1/largest, mat.NewVecDense(len(weights), weights))
	cells := (&tensor.CP{Factors: unit}).Shape().Size()
	return largest * math.Sqrt(max(mat.Inner(&shares, cosines, &shares), 1e-16)/cells), nil
}

// fit returns the model with rows fitted to the entries in use.
func (f *rowFitter) fit(ctx context.Context) (*tensor.CP, error) {
	rows := mat.NewDense(f.entries.Shape[f.mode], len(f.units), nil)
	f.balanced[f.mode] = rows
	// The solver leans slightly towards the present row; a second pass undoes that.
	for range 2 {
		if _, err := f.problem.SolveMode(ctx, f.balanced, f.mode, f.ridge); err != nil {
			return nil, err
		}
	}
	for i := range f.entries.Shape[f.mode] {
		floats.Mul(rows.RawRowView(i), f.units)
	}
	cp := &tensor.CP{Weights: f.model.Weights, Factors: slices.Clone(f.model.Factors)}
	cp.Factors[f.mode] = rows
	return cp, cp.Validate()
}

// crossValidate predicts each entry from a row that was fitted without it.
func (f *rowFitter) crossValidate(ctx context.Context, rng *rand.Rand) ([]float64, error) {
	e := f.entries
	folds, next := make([]uint8, e.Len()), make([]uint8, e.Shape[f.mode])
	for _, c := range rng.Perm(e.Len()) {
		i := e.Cells.At(c)[f.mode]
		folds[c], next[i] = next[i], (next[i]+1)%projectionFolds
	}
	predicted := make([]float64, e.Len())
	for fold := range uint8(projectionFolds) {
		f.problem.Use(func(c int) bool { return folds[c] != fold })
		cp, err := f.fit(ctx)
		if err != nil {
			return nil, err
		}
		values, err := cp.Predict(e.Select(func(c int) bool { return folds[c] == fold }).Cells)
		if err != nil {
			return nil, err
		}
		for c := range predicted {
			if folds[c] == fold {
				predicted[c], values = values[0], values[1:]
			}
		}
	}
	return predicted, nil
}
