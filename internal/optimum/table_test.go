package optimum

import (
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/internal/testkit/models"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestATableIsBestAtACellOfItsDomain(t *testing.T) {
	m := models.Confined(models.Table()).Model
	m.Variance = nil
	for _, sign := range []float64{1, -1} {
		found := find(t, m, Options{Sign: sign, Top: 5})
		if want := byBruteForce(t, m, sign, 5, nil); !slices.Equal(values(found), want) || !found.Exhaustive || found.Best[0].Std == nil {
			t.Errorf("got %+v, want %v", found, want)
		}
	}
	inGap := map[int][]tensor.Span{0: {{Low: 0.05, High: 0.1}}, 1: {{Low: 1, High: 1}}, 2: {{Low: 0, High: 0}}}
	if found := find(t, m, Options{Sign: 1, Top: 1, Select: inGap}); found.Best[0].Coordinates[0] != 0.1 {
		t.Errorf("a rising line is best at %v", found.Best[0].Coordinates)
	}
	if _, err := Find(t.Context(), m, Options{Sign: 1, Top: 1, Select: map[int][]tensor.Span{0: {{Low: 1.6, High: 2}}, 2: {{Low: 1, High: 1}}}}); err == nil {
		t.Error("a point was found outside the domain")
	}
}
