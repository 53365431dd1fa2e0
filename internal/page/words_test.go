package page

import (
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
)

func TestAMeasuredErrorSaysThatItIncludesOutliers(t *testing.T) {
	r := tensor.Report{Status: tensor.Approximate, HoldoutError: new(0.01), MeasuredError: new(0.89), HoldoutCells: 313, Outliers: 1}
	if got := Verdict(r); !strings.HasSuffix(got, "about 1% at the gaps. On 313 held-out cells the error was 89%, including any outliers.") {
		t.Errorf("got %q", got)
	}
}

func TestVerdictLeadsWithTheDatasUnits(t *testing.T) {
	r := tensor.Report{Status: tensor.Approximate, HoldoutError: new(0.047), HoldoutRMSE: new(16.4), HoldoutCells: 40}
	for r2, want := range map[float64]string{0.891: "0.89", 0.9984: "0.9984", 0.999962: "0.999962", 1 - 2.5e-9: "1 − 2.5e-9", 1: "1", -0.3: "-0.30"} {
		r.HoldoutR2 = &r2
		if got := Verdict(r); !strings.Contains(got, "error of about 16 at the gaps (R² "+want+", relative error 4.7%), judging by 40") {
			t.Errorf("got %q for %v", got, r2)
		}
	}
	r.HoldoutR2, r.MeasuredError, r.Variables = nil, new(0.02), []tensor.Variable{{Label: "lift", RMSE: new(90.0)}, {Label: "drag", RMSE: new(16.4)}}
	if got := Verdict(r); !strings.HasSuffix(got, "about 16 in drag at the gaps (relative error 4.7%). On 40 held-out cells the relative error was 2%.") {
		t.Errorf("got %q", got)
	}
	r.Status, r.HoldoutError, r.MeasuredError = tensor.Exact, new(1e-15), nil
	if got := Verdict(r); !strings.Contains(got, "exact: expect a relative error of about 1e-15 at the gaps, judging") {
		t.Errorf("got %q", got)
	}
}

func TestVerdictTellsTheEstimateFromWhatWasShown(t *testing.T) {
	for _, c := range []struct {
		status             tensor.Status
		expected, measured *float64
		cells              int
		want               string
	}{
		{tensor.Approximate, new(0.2), new(0.01), 40, "expect a relative error of about 20% at the gaps. On 40 held-out cells the error was 1%."},
		{tensor.Approximate, new(0.2), new(0.201), 40, "about 20% at the gaps, judging by 40 held-out cells."},
		{tensor.Approximate, new(0.2), nil, 40, "about 20% at the gaps, judging by 40 held-out cells."},
		{tensor.Exact, new(1e-15), new(1e-15), 100, "exact: its error is 1e-15 on all 100 cells of the tensor."},
		{tensor.Undetermined, new(0.9), new(0.01), 40, "do not rely on it. On 40 held-out cells the error was 1%."},
		{tensor.Undetermined, nil, new(0.01), 40, "do not rely on it. On 40 held-out cells the error was 1%."},
		{tensor.Undetermined, new(0.9), nil, 40, "do not rely on it."},
		{tensor.Undetermined, nil, nil, 0, "no held-out cells vouch for it, so do not rely on it."},
	} {
		got := Verdict(tensor.Report{Status: c.status, HoldoutError: c.expected, MeasuredError: c.measured, HoldoutCells: c.cells, Shape: tensor.Shape{10, 10}})
		if !strings.HasSuffix(got, c.want) || !strings.Contains(got, string(c.status)) {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}
