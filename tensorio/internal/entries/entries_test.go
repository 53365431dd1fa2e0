package entries

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
)

func TestRetainRecodeAndRuns(t *testing.T) {
	e := &tensor.Entries{Cells: tensor.Cells{Order: 2, Index: []int32{0, 0, 0, 1, 1, 1, 2, 1, 2, 2}}, Values: []float64{1, -2, 3, 4, 5}}
	Retain(e, func(i int) bool { return e.Values[i] > 0 })
	Recode(e.Cells, 0, []int32{0, 1, 1})
	var groups [][]float64
	for start, end := range Runs(e.Cells) {
		groups = append(groups, e.Values[start:end])
	}
	if got := fmt.Sprint(e.Cells.Index, groups); got != "[0 0 1 1 1 1 1 2] [[1] [3 4] [5]]" {
		t.Error(got)
	}
}

func TestRepeatsAreMergedWithoutTheirGaps(t *testing.T) {
	values := []float64{math.NaN(), 4, 4, 1, math.NaN()}
	if a, b := Conflict(values); a != 1 || b != 3 {
		t.Errorf("the conflict is between %d and %d", a, b)
	}
	for rule, want := range map[string]float64{"mean": 3, "sum": 9, "last": 1} {
		if got, count := Combine(slices.Clone(values), rule); got != want || count != 3 {
			t.Errorf("the %s is %v, of %d", rule, got, count)
		}
	}
}
