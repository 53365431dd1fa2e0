package deli_test

import (
	"math"
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

func hasCode(r *deli.Result, code string) bool {
	return slices.ContainsFunc(r.Report.Notices, func(n tensor.Notice) bool { return n.Code == code })
}

// bumps returns a positive tensor whose factors are smooth, and near 0 at most indices.
func bumps(noise float64) *tensor.Entries { return seededBumps(noise, 0) }

func seededBumps(noise float64, seed uint64) *tensor.Entries {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{30, 12, 12}, Rank: 2, Positive: true, Noise: noise, Seed: seed})
	truth.Factors[0].Apply(func(i, l int, _ float64) float64 { return 0.3 * math.Exp(-math.Pow(float64(i-8-12*l)/7, 2)) }, truth.Factors[0])
	return truth.Entries(planted.Cells(truth.Shape(), math.MaxInt, seed+1))
}

// Held-out cells that are met to the last digit say nothing of an index without entries.
func TestAnInterpolatedIndexCountsInTheErrorOfExactData(t *testing.T) {
	for seed := range uint64(40) {
		all := seededBumps(0, seed)
		known := func(c int) bool { return c < 1500 && all.Cells.At(c)[0] != 11 }
		r := mustComplete(t, all.Select(known), nil)
		if d := gapError(t, r, all.Select(func(c int) bool { return !known(c) })); !(*r.Report.HoldoutError > d/2) {
			t.Errorf("seed %d: %s with error %.2g, but the error is %.2g", seed, r.Report.Status, *r.Report.HoldoutError, d)
		}
	}
}

func TestOnlyAnOrderedModeIsInterpolated(t *testing.T) {
	for _, noise := range []float64{0, 0.01} {
		all := bumps(noise)
		e := all.Select(func(c int) bool { return c < 1500 && all.Cells.At(c)[0] != 11 })
		slice := all.Select(func(c int) bool { return all.Cells.At(c)[0] == 11 })
		for _, smooth := range [][]int{nil, {0}} {
			r := mustComplete(t, e, &deli.CompleteSettings{Fit: deli.Fit{Smooth: smooth}})
			if d := gapError(t, r, slice); !(d < 0.04) || hasCode(r, "index-unseen") || r.Report.Status != tensor.Approximate || !slices.Contains(r.Report.SmoothModes, 0) {
				t.Errorf("noise %g, named %v: error %g at the index; %+v", noise, smooth, d, r.Report)
			}
		}
		r := mustComplete(t, e, &deli.CompleteSettings{Fit: deli.Fit{Unordered: true}})
		if values, _ := r.Model.Predict(slice.Cells); !math.IsNaN(values[0]) || !hasCode(r, "index-unseen") {
			t.Errorf("noise %g, without order: %g at the index; %+v", noise, values[0], r.Report)
		}
	}
}

// Values under a limit of detection are gaps, and the model goes on below zero.
func TestNegativeFillsNameNonNeg(t *testing.T) {
	truth := planted.New(planted.Spec{Shape: tensor.Shape{16, 15, 14}, Rank: 2, Positive: true, Noise: 0.01})
	truth.Weights[1] = -0.4
	all := truth.Entries(planted.Cells(truth.Shape(), 1500, 1))
	detected := all.Select(func(c int) bool { return all.Values[c] > 0 })
	r := mustComplete(t, detected, nil)
	needWarning(t, r, "negative-fill", "`NonNeg`")
	for name, r := range map[string]*deli.Result{
		"with NonNeg":           mustComplete(t, detected, &deli.CompleteSettings{Fit: deli.Fit{NonNeg: []int{0, 1, 2}, MaxRank: 2}}),
		"with negative entries": mustComplete(t, all, nil),
		"with positive gaps":    mustComplete(t, bumps(0).Select(func(c int) bool { return c < 1500 }), nil),
	} {
		if hasCode(r, "negative-fill") {
			t.Errorf("%s: %v", name, r.Report.Notices)
		}
	}
}

func TestAHugeConstantWithNoiseIsNotExact(t *testing.T) {
	for _, noise := range []float64{0, 1e-9, 1e-12} {
		truth := planted.New(planted.Spec{Shape: tensor.Shape{14, 14, 14}, Rank: 1, Scale: 1e12, Noise: noise})
		for _, f := range truth.Factors {
			f.SetCol(0, slices.Repeat([]float64{0.25}, 14))
		}
		sampled, err := deli.Sample(t.Context(), truth.Shape(), truth, &deli.SampleSettings{Budget: 800})
		if err != nil {
			t.Fatal(err)
		}
		for _, r := range []*deli.Result{sampled, mustComplete(t, truth.Entries(planted.Cells(truth.Shape(), 800, 1)), nil)} {
			if r.Report.Status == tensor.Exact != (noise == 0) {
				t.Errorf("noise %g: %+v", noise, r.Report)
			}
		}
	}
}
