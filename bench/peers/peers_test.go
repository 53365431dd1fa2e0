package main

import (
	"math"
	"strings"
	"testing"
)

func TestSPLATTGetsItsFastestSweep(t *testing.T) {
	const output = `
  mode: 1 time: 0.300s
  mode: 2 time: 0.100s
  mode: 3 time: 0.100s
epoch:   1   loss: 1.0e+00   RMSE-tr: 1.0e+00   RMSE-vl: 0.0e+00   time: 0.550s
  mode: 1 time: 0.110s
  mode: 2 time: 0.120s
  mode: 3 time: 0.130s
epoch:   2   loss: 1.0e+00   RMSE-tr: 1.0e+00   RMSE-vl: 0.0e+00   time: 0.960s
  TOTAL               2.000s
  IO                  0.750s
`
	got, err := parseSPLATT(output, 2)
	if err != nil || got.read != 0.75 || math.Abs(got.sweep-0.36) > 1e-12 {
		t.Errorf("got %+v and %v, want 0.75 to read and 0.36 a sweep", got, err)
	}
	if _, err := parseSPLATT(output, 3); err == nil {
		t.Error("a run that ended early was accepted")
	}
}

func TestRowsWithoutTheirPeerAreSkipped(t *testing.T) {
	t.Setenv("SPLATT", "")
	t.Setenv("PYTHON", "")
	t.Setenv("DELI_DATA", t.TempDir())
	var table strings.Builder
	if err := program.Run(t.Context(), strings.Fields("-tiny paper sweep read whole tensorly scs surrogate goal"), &table); err != nil {
		t.Fatal(err)
	}
	if got := table.String(); strings.Count(got, "| skipped |") != 7 || !strings.Contains(got, "times faster than the paper's method") {
		t.Errorf("want one row measured and seven skipped, got\n%s", got)
	}
}
