package verdict

import (
	"math"
	"testing"

	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestTheLargestHeldOutEntriesCalibrateAPeak(t *testing.T) {
	j := &judge{post: &fit.Posterior{Polynomial: true}, p: &pattern.Pattern{}}
	for size := 1.0; size <= 20; size++ {
		b := belief{value: -size, fitted: -size + 0.1, own: 0.1}
		if size > 16 {
			b.fitted = -size + 0.3
		}
		j.held = append(j.held, b)
	}
	if factor := j.byValue(); factor(-16) != 0 || factor(-18) < 8.99 || factor(-18) > 9.01 {
		t.Errorf("%g below the peak and %g in it, where misses are 3 standard deviations", factor(-16), factor(-18))
	}
	j.p.Witnesses = &tensor.Entries{Values: []float64{1, -30}}
	if factor := j.byValue(); factor(-18) != 0 {
		t.Errorf("%g on the way to a witness", factor(-18))
	}
}

func TestHeldOutCellsNarrowTheIntervalsOfPolynomialsByHalf(t *testing.T) {
	for _, c := range []struct {
		polynomial   bool
		misses, want float64 // in standard deviations
	}{{false, 0.25, 0.25}, {true, 0.25, 0.5}, {true, 3, 3}} {
		miss := c.misses * math.Sqrt(2/math.Pi) // the mean size of a normal variable
		j := &judge{post: &fit.Posterior{Polynomial: c.polynomial}, p: &pattern.Pattern{}, unit: 1, held: Held{{value: miss, own: 1}, {value: -miss, own: 1}}}
		if _, factor := j.calibrate(); math.Abs(math.Sqrt(factor)-c.want) > 1e-12 {
			t.Errorf("%+v: the intervals are %g times as wide", c, math.Sqrt(factor))
		}
	}
}
