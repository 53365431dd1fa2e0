// Package verdict judges a model on cells that took no part in its fit, and
// names what those cells cannot show.
package verdict

import (
	"math"

	"github.com/tensordeli/tensordeli/tensor"
)

// ExactError is the largest held-out error that counts as exact.
const ExactError = 1e-8

// The fewest held-out cells that support a verdict. No wrong model meets
// several nonzero values to eight digits by chance, so exactness takes fewer.
const (
	fewestExact       = 3
	fewestApproximate = 8
)

// Evidence is what held-out cells say of a model.
type Evidence struct {
	Status tensor.Status
	Error  float64 // NaN if there is none
	Cells  int
}

// Outcome is what a method hands back.
type Outcome struct {
	CP       *tensor.CP // nil if nothing was found
	Evidence Evidence
	Method   string
	Ridge    float64
	Ranks    []tensor.RankTrial
	NonNeg   []int
	Stopped  tensor.Stop
	Warnings []string
}

// Measure judges cp on the entries of held that are not NaN.
func Measure(cp *tensor.CP, held *tensor.Entries) Evidence {
	if held == nil {
		return Judge(nil, nil)
	}
	predicted, err := cp.Predict(held.Cells)
	if err != nil {
		return Judge(nil, nil)
	}
	return Judge(predicted, held.Values)
}

// Judge compares predictions with the values measured; NaN values are skipped.
func Judge(predicted, measured []float64) Evidence {
	var sum Sum
	sum.Add(predicted, measured)
	ev := Evidence{tensor.Undetermined, sum.Error(), sum.Cells}
	switch {
	case ev.Error <= ExactError && sum.nonzero >= fewestExact:
		ev.Status = tensor.Exact
	case ev.Cells >= fewestApproximate && beatsMean(predicted, measured, sum.scale):
		ev.Status = tensor.Approximate
	}
	return ev
}

// beatsMean reports whether the ratio of the model's squared error to that of
// the mean is two standard errors below 1. The standard error is the ratio's
// own (by the delta method), so a few large values that the model predicts
// well do not count against it.
func beatsMean(predicted, measured []float64, scale float64) bool {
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
	ratio := model / plain
	each(func(v, e float64) { d := e*e - ratio*(v-mean)*(v-mean); spread += d * d })
	return ratio+2*math.Sqrt(spread*count/(count-1))/plain < 1
}
