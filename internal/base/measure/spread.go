package measure

import (
	"math"

	"gonum.org/v1/gonum/stat"
)

// MeanAndSpread returns the mean and the standard deviation of some values, in any unit. The deviation is above 0.
func MeanAndSpread(values []float64) (mean, spread float64) {
	const rounding = 1e-12
	unit := RMS(values)
	if !(unit > 0) {
		return 0, math.SmallestNonzeroFloat64
	}
	scaled := make([]float64, len(values))
	for c, v := range values {
		scaled[c] = v / unit
	}
	mean, spread = stat.PopMeanStdDev(scaled, nil)
	return unit * mean, unit * max(spread, rounding)
}

// Square returns x².
func Square(x float64) float64 { return x * x }
