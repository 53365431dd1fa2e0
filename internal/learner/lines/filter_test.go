package lines

import (
	"math"
	"slices"
	"testing"
)

// Without drift and noise a gap is a Brownian bridge, and an end a walk from the last entry.
func TestAPlainWalkIsBridgedByAStraightLine(t *testing.T) {
	w, distances, nan := walk{-30, -30, 0}, []float64{1, 3, 4, 2}, math.NaN()
	back := slices.Clone(distances)
	slices.Reverse(back)
	means, variances := w.smooth([]float64{2, nan, nan, 10, nan}, w.steps(distances), w.steps(back))
	for i, want := range map[int][2]float64{1: {3, 1 * 7.0 / 8}, 2: {6, 4 * 4.0 / 8}, 4: {10, 2}} {
		if math.Abs(means[i]-want[0]) > 1e-6 || math.Abs(variances[i]-want[1]) > 1e-6 {
			t.Errorf("at %d the mean is %v and the variance %v, want %v", i, means[i], variances[i], want)
		}
	}
}
