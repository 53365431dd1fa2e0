package blend

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/tensor"
)

// Guides reports whether the outcome can say where it is in doubt, at any cell.
func (out *Outcome) Guides() bool {
	if len(out.parts) > 0 {
		return out.parts[0].Guides()
	}
	return out.CP != nil && out.pattern != nil && out.pattern.Complete()
}

// Doubts returns the variance of the model's own error at some cells, in a unit of its own. For a model of
// parts that is the sum along a solve's fibre, in which each output counts in units of its spread.
func (out *Outcome) Doubts(cells tensor.Cells) ([]float64, error) {
	doubts := make([]float64, cells.Len())
	for _, part := range out.parts {
		more, err := part.Doubts(cells)
		if err != nil {
			return nil, err
		}
		weight := measure.Square(part.Spread() / out.parts[0].Spread())
		if out.Variables != nil {
			weight = 1
		}
		floats.AddScaled(doubts, weight, more)
	}
	if len(out.parts) > 0 {
		return doubts, nil
	}
	_, stds, err := out.Prospects(cells, 0)
	for c, std := range stds {
		if doubts[c] = std * std; !(doubts[c] < math.MaxFloat64) {
			doubts[c] = 0
		}
	}
	return doubts, err
}

// Prospects returns the model's values at some cells, and the deviations of its own error, both in units of the
// tensor's spread. With several outputs, those are of the one with the given index.
func (out *Outcome) Prospects(cells tensor.Cells, output int) (means, stds []float64, err error) {
	if out.outputs != nil {
		cells.Index = slices.Clone(cells.Index)
		for c := range cells.Len() {
			cells.At(c)[out.mode] = 0
		}
		out = out.outputs[output]
	}
	if out.CP == nil {
		return make([]float64, cells.Len()), slices.Repeat([]float64{1}, cells.Len()), nil
	}
	at, err := out.Calibrated().At(out.pattern.Place(cells))
	for c := range at.Own {
		at.Values[c], at.Own[c] = at.Values[c]/out.Spread(), math.Hypot(at.Own[c], at.Untested[c])/out.Spread()
	}
	return at.Values, at.Own, err
}

// Covariance returns that of the Gaussian process's errors at some cells, in a unit of its own, and the variance
// of the noise in that unit. It says what a value at one cell would tell of the others. It is nil if no such process was fitted.
func (out *Outcome) Covariance(cells tensor.Cells) (_ *mat.Dense, noise float64, err error) {
	if len(out.parts) > 0 {
		return out.parts[0].Covariance(cells)
	}
	if out.process == nil {
		return nil, 0, nil
	}
	covariance, err := out.process.Process.Posterior(out.process.Places, out.pattern.Place(cells).Index)
	return covariance, out.process.Process.Noise, err
}

// LocalShare returns the Gaussian process's share in the model, or in its first part.
func (out *Outcome) LocalShare() float64 {
	for _, row := range out.Learners {
		if row.Name == Kernel {
			return row.Share
		}
	}
	return 0
}

// UsualMiss returns the median by which the model missed the held-out cells, or about so for one of parts.
func (out *Outcome) UsualMiss() (miss float64) {
	for _, part := range out.parts {
		miss = math.Hypot(miss, part.UsualMiss()/math.Sqrt(float64(out.CP.Shape()[out.mode])))
	}
	return math.Hypot(miss, measure.Median(out.Tested().Misses(tensor.Cells{})))
}
