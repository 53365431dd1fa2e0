package verdict

import (
	"math"

	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/tensor"
)

// ExactError is the largest error that counts as exact.
const ExactError = 1e-8

// Under a huge constant any model has a small error. So an exact one must also
// meet the values to spreadError of their spread, or else to their rounding.
const (
	spreadError = 1e-4
	rounding    = 1e-14
)

// The fewest held-out cells that support a verdict. No wrong model meets
// several nonzero values to eight digits by chance, so exactness takes fewer.
const (
	fewestExact       = 3
	fewestApproximate = 8
)

// Evidence is what some cells show of a model that was made without them.
type Evidence struct {
	Status tensor.Status
	Error  float64 // NaN if there is none
	Cells  int
}

// Meets reports whether the model is exact, or shown to be within tol.
func (e Evidence) Meets(tol float64) bool {
	return e.Status == tensor.Exact || e.Status == tensor.Approximate && e.Error <= tol
}

// Measure compares cp, which may be nil, with the entries of held that are not NaN.
func Measure(cp *tensor.CP, held *tensor.Entries) Evidence {
	if held == nil {
		return Compare(nil, nil)
	}
	predicted, err := cp.Predict(held.Cells)
	if err != nil {
		return Compare(nil, nil)
	}
	return Compare(predicted, held.Values)
}

// Compare compares predictions with the values measured; NaN values are skipped.
func Compare(predicted, measured []float64) Evidence {
	var sum measure.Sum
	sum.Add(predicted, measured)
	ev := Evidence{tensor.Undetermined, sum.Error(), sum.Cells}
	ratio, doubt := overMean(predicted, measured)
	switch {
	case ev.Error <= ExactError && sum.Nonzero >= fewestExact && (ratio <= spreadError*spreadError || ev.Error <= rounding):
		ev.Status = tensor.Exact
	case ev.Cells >= fewestApproximate && ratio+2*doubt < 1:
		ev.Status = tensor.Approximate
	}
	return ev
}

// overMean returns the model's squared error over that of the values' mean, and
// the standard error of that ratio (by the delta method), against which a few
// large values that the model predicts well do not count.
func overMean(predicted, measured []float64) (ratio, doubt float64) {
	scale := measure.RMS(measured)
	each := func(do func(value, residual float64)) {
		for i, v := range measured {
			if !math.IsNaN(v) {
				do(v/scale, v/scale-predicted[i]/scale)
			}
		}
	}
	var count, mean, model, plain, spread float64
	each(func(v, _ float64) { count++; mean += v })
	mean /= count
	each(func(v, e float64) { model += e * e; plain += (v - mean) * (v - mean) })
	ratio = model / plain
	each(func(v, e float64) { d := e*e - ratio*(v-mean)*(v-mean); spread += d * d })
	return ratio, math.Sqrt(spread*count/(count-1)) / plain
}
