package verdict

import (
	"math"
)

// calibrate returns the factors on the variance that make the held-out cells'
// squared error, and their intervals, come out right.
func (j *judge) calibrate() (forError, forIntervals float64) {
	var squares, variances, fourths, ratios, sizes, count float64
	for _, b := range j.held {
		if square, variance := j.square(b.value-b.fitted), j.square(b.std()); variance > 0 {
			weight := 1 + b.extra
			squares, variances, fourths = squares+weight*square, variances+weight*variance, fourths+weight*weight*variance*variance
			ratios, sizes, count = ratios+square/variance, sizes+math.Sqrt(square/variance), count+1
		}
	}
	if count == 0 || variances == 0 {
		return 1, 1
	}
	// The ratio of the sums is right even if the variance has the wrong shape. Where
	// it rests on a few cells, the mean of the ratios steadies it.
	const steadying = 4
	effective := variances * variances / fourths
	forError = (effective*squares/variances + steadying*ratios/count) / (effective + steadying)
	// A normal variable has the mean size √(2/π), which heavy tails move little.
	forIntervals = sizes / count * sizes / count * math.Pi / 2
	return forError, forIntervals
}
