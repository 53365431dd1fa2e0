package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

func byCell(t *testing.T, path string) map[[3]int32]float64 {
	t.Helper()
	data, err := tensorio.Read(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	values := map[[3]int32]float64{}
	for c, v := range data.Values {
		values[[3]int32(data.Cells.At(c))] = v
	}
	return values
}

// One variable is ten times as noisy as the others, so a single width would miss there.
func TestIntervalsHoldNewMeasurementsAndGlitchesAreListed(t *testing.T) {
	t.Chdir(t.TempDir())
	const known, glitches, loud = 2000, 3, 2
	truth := planted.New(planted.Spec{Shape: tensor.Shape{30, 30, 6}, Rank: 2, Noise: 0.02})
	all := truth.Entries(planted.Cells(truth.Shape(), math.MaxInt, 1))
	clean := truth.Clean(all.Cells)
	for c, v := range clean {
		if all.Cells.At(c)[2] == loud {
			all.Values[c] = v + 10*(all.Values[c]-v)
		}
	}
	largest := floats.Max(clean)
	floats.AddConst(largest, all.Values[:glitches])
	putEntries(t, "data.npy", all.Select(func(c int) bool { return c < known }))
	o := expect(t, exitDone, "complete data.npy --filled filled.npy --filled-std std.npy --outliers o.csv -o m.npz")
	mustHave(t, o.stderr, "3 of 2000")

	filled, stds := byCell(t, "filled.npy"), byCell(t, "std.npy")
	inside, gaps := map[bool]float64{}, map[bool]float64{}
	for c := known; c < all.Len(); c++ {
		cell := [3]int32(all.Cells.At(c))
		if gaps[cell[2] == loud]++; math.Abs(filled[cell]-all.Values[c]) < 1.645*stds[cell] {
			inside[cell[2] == loud]++
		}
	}
	for isLoud, count := range gaps {
		if share := inside[isLoud] / count; share < 0.85 || share > 0.96 {
			t.Errorf("loud %t: the 90%% intervals hold %.2f", isLoud, share)
		}
	}

	listed := fileText(t, "o.csv")
	for c := range glitches {
		cell := all.Cells.At(c)
		_, rest, _ := strings.Cut(listed, fmt.Sprintf("\n%d,%d,%d,%v,", cell[0], cell[1], cell[2], all.Values[c]))
		model, err := strconv.ParseFloat(strings.Split(rest, "\n")[0], 64)
		if err != nil || math.Abs(model-clean[c]) > 0.02*largest {
			t.Errorf("%v, truly %g, is not listed so in:\n%s", cell, clean[c], listed)
		}
	}

	gap := [3]int32(all.Cells.At(known))
	putFile(t, "cells.txt", fmt.Sprintln(gap[0], gap[1], gap[2]))
	var value, std float64
	if _, err := fmt.Sscan(expect(t, exitDone, "predict m.npz cells.txt --std").stdout, &value, &std); err != nil ||
		!floats.EqualApprox([]float64{value, std}, []float64{filled[gap], stds[gap]}, 1e-9) {
		t.Errorf("predict gives %g ± %g, and the files %g ± %g; %v", value, std, filled[gap], stds[gap], err)
	}
}

func TestAnUnsettledIndexIsNamedAndNotExact(t *testing.T) {
	truth := inFolder(t)
	all := truth.Entries(planted.Cells(truth.Shape(), 1200, 1))
	putEntries(t, "thin.npy", all.Select(func(c int) bool { return c == 0 || all.Cells.At(c)[1] != all.Cells.At(0)[1] }))
	o := expect(t, exitDone, "complete thin.npy -o m.npz --json")
	mustHave(t, o.stdout, "index-unsettled", fmt.Sprintf("at index %d of mode 1 ", all.Cells.At(0)[1]))
	r, actual := decoded[tensor.Report](t, o), truth.Distance(&loadModel(t, "m.npz").CP)
	if r.Status != tensor.Approximate || *r.HoldoutError < actual/2 {
		t.Errorf("%s with the error %g, but it is %g", r.Status, *r.HoldoutError, actual)
	}
}
