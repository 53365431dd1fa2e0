package deli

import (
	"strings"
	"testing"
	"time"

	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// The second component is a spike at one gap, which no entry can show.
func TestAModelThatExplodesAtAGapIsUndetermined(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{8, 8, 8}, Rank: 2})
	cells := planted.Cells(truth.Shape(), 300, 1)
	truth.Weights[1] = 1e3
	for k, i := range cells.At(0) {
		truth.Factors[k].SetCol(1, make([]float64, 8))
		truth.Factors[k].Set(int(i), 1, 1)
	}
	e := truth.Entries(cells.Slice(1, 300))
	out := &verdict.Outcome{CP: &truth.CP, Evidence: verdict.Evidence{Status: tensor.Approximate, Error: 0.1}}
	if err := allowForUnsampled(t.Context(), out, e, fit.Options{}); err != nil {
		t.Fatal(err)
	}
	if out.Evidence.Status != tensor.Undetermined || !strings.Contains(strings.Join(out.Warnings, " "), "wild") {
		t.Errorf("%+v, %q", out.Evidence, out.Warnings)
	}
	// Every method's result is checked, a poor one more strictly.
	for _, c := range []struct {
		spike, told float64
		want        tensor.Status
	}{{1e3, 0.1, tensor.Undetermined}, {4, 0.6, tensor.Undetermined}, {0.5, 0.6, tensor.Approximate}} {
		truth.Weights[1] = c.spike
		r, err := finish(&verdict.Outcome{CP: &truth.CP, Evidence: verdict.Evidence{Status: tensor.Approximate, Error: c.told}}, e, time.Now())
		if err != nil || r.Report.Status != c.want {
			t.Errorf("%+v: %+v, %v", c, r, err)
		}
	}
}
