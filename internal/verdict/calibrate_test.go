package verdict

import (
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
