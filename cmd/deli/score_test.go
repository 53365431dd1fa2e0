package main

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

func TestScoreByAndSkipModeGoByName(t *testing.T) {
	t.Chdir(t.TempDir())
	column := func(values ...float64) *mat.Dense { return mat.NewDense(len(values), 1, values) }
	for path, m := range map[string]*tensor.Model{
		"a.npz": {
			CP:    tensor.CP{Weights: []float64{1}, Factors: []*mat.Dense{column(1, 1, 9), column(1, 2)}},
			Modes: []tensor.Mode{{Name: "site", Labels: []string{"p", "q", "r"}}, {Name: "band", Labels: []string{"x", "y"}}},
		},
		"b.npz": {
			CP:    tensor.CP{Weights: []float64{1}, Factors: []*mat.Dense{column(4, 2), column(1, -1)}},
			Modes: []tensor.Mode{{Name: "band", Labels: []string{"y", "x"}}, {Name: "site", Labels: []string{"s", "t"}}},
		},
	} {
		m.Report.Shape = m.Shape()
		if err := tensorio.WriteModel(path, m); err != nil {
			t.Fatal(err)
		}
	}
	mustHave(t, expect(t, exitError, "score a.npz b.npz").stderr, "--skip-mode")
	if s := decoded[modelScore](t, expect(t, exitDone, "score a.npz b.npz --skip-mode site --json")); !near(s.Score, 1) || len(s.Warnings) > 0 {
		t.Errorf("the models score %+v", s)
	}
	const table = "band,site,value\nx,r,9\nx,q,4\ny,r,18\n"
	rows := decoded[dataScore](t, runWith(t.Context(), table, "score a.npz - --by site --json")).Indices
	if len(rows) != 3 || rows[0].Error != nil || !near(*rows[1].RMSE, 3) || rows[2].Entries != 2 || !near(rows[2].Leverage, 81.0/83) {
		t.Errorf("the sites score %+v", rows)
	}
	mustHave(t, runWith(t.Context(), table, "score a.npz - --by 0").stdout, "r has the highest leverage, q the largest rmse", "rests heavily on r.")
	for line, want := range map[string]string{
		"b.npz --by 0": "is a model", "- --skip-mode 0": "is data", "- --by day": "no mode", "b.npz --skip-mode 0,1": "every mode", "b.npz --skip-mode 2": "no mode",
	} {
		mustHave(t, expect(t, exitUsage, "score a.npz "+line).stderr, want)
	}
}
