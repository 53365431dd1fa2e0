package main

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

func TestFlagsOfTheFitReachItsSettings(t *testing.T) {
	for line, want := range map[string]deli.Fit{
		"":                                 {},
		"--smooth auto --loss auto":        {},
		"--smooth none --loss squared":     {Unordered: true, Loss: deli.LossSquared},
		"--local none":                     {NoLocal: true},
		"--smooth all --loss robust":       {Smooth: []int{0, 1, 2}, Loss: deli.LossRobust},
		"--smooth depth,0,2 --nonneg=site": {Smooth: []int{0, 2}, NonNeg: []int{0}},
	} {
		var f fitFlags
		cmd := &cobra.Command{}
		f.register(cmd)
		if err := cmd.ParseFlags(strings.Fields(line)); err != nil {
			t.Fatal(err)
		}
		got, err := f.settings(tensor.Shape{2, 2, 2}, []tensor.Mode{{Name: "site"}, {}, {Name: "depth"}}, &console{cmd: cmd})
		if err != nil || !slices.Equal(got.Smooth, want.Smooth) || !slices.Equal(got.NonNeg, want.NonNeg) || got.Unordered != want.Unordered || got.Loss != want.Loss || got.NoLocal != want.NoLocal {
			t.Errorf("%q gives %+v, %v", line, got, err)
		}
	}
}

func TestFlagsOfTheFitAreRefusedBeforeAnyWork(t *testing.T) {
	inFolder(t)
	const complete, sample = "complete table.csv -o m.npz ", "sample --from all.npy -o m.npz "
	for _, c := range []struct {
		code       int
		line, want string
	}{
		{exitUsage, complete + "--smooth height", `"depth"`},
		{exitUsage, complete + "--smooth=", "is empty"},
		{exitUsage, sample + "--smooth 3", "from 0 to 2"},
		{exitUsage, complete + "--local some", "none"},
		{exitUsage, complete + "--local auto --rank 2", "--local auto cannot go"},
		{exitUsage, complete + "--local auto --nonneg", "--local auto cannot go"},
		{exitUsage, sample + "--local auto --ridge 0", "--local auto cannot go"},
		{exitUsage, complete + "--local auto --method als --init truth.npz", "--local auto cannot go"},
		{exitUsage, complete + "--loss huber", "robust"},
		{exitUsage, complete + "--method als --rank 2 --smooth 1", "--smooth does not apply"},
		{exitUsage, complete + "--method als --rank 2 --filled-std s.npy", "--filled-std does not apply"},
		{exitUsage, complete + "--method paper --rank 2 --loss robust", "--loss does not apply"},
		{exitUsage, sample + "--method paper --rank 2 --outliers o.csv", "--outliers does not apply"},
		{exitUsage, complete + "--outliers o.npy", ".csv"},
		{exitUsage, complete + "--outliers table.csv", "would replace"},
		{exitUsage, sample + "--journal j.csv --outliers j.csv", "would replace"},
		{exitUsage, complete + "--filled f.csv --outliers f.csv", "would replace"},
		{exitUsage, complete + "--filled f.npy --filled-std f.npy", "would replace"},
		{exitUsage, complete + "--filled-std m.npz", "would replace"},
		{exitError, complete + "--filled-std s.png", "names no format"},
		{exitError, sample + "--outliers no/o.csv", "create the folder"},
		{exitError, "predict truth.npz absent.txt --std", "fit it again"},
	} {
		mustHave(t, expect(t, c.code, c.line).stderr, c.want)
		if _, err := os.Stat("m.npz"); err == nil {
			t.Fatalf("deli %s wrote a model", c.line)
		}
	}
}

func TestCleanDataHasAnEmptyListOfOutliers(t *testing.T) {
	inFolder(t)
	for line, want := range map[string]string{
		"complete table.csv":    "site,day,depth,value,model\n",
		"sample --from all.npy": "index_0,index_1,index_2,value,model\n",
	} {
		mustHave(t, expect(t, exitDone, line+" --rank 2 --outliers o.csv").stdout, "o.csv")
		if got := fileText(t, "o.csv"); got != want {
			t.Errorf("deli %s lists %q", line, got)
		}
	}
}

func TestWhatAFitLearntIsWrittenAndShown(t *testing.T) {
	inFolder(t)
	m := loadModel(t, "truth.npz")
	m.Modes, m.Unseen = []tensor.Mode{{}, {}, {Name: "depth"}}, [][]int{{3}}
	m.Report.SmoothModes, m.Report.Outliers, m.Report.TrainError = []int{1, 2}, 1, new(0.75)
	m.Variance = &tensor.Variance{Noise: [][]float64{slices.Repeat([]float64{0.25}, 12), nil, nil}}
	outliers := &tensor.Entries{Shape: m.Shape(), Cells: tensor.Cells{Order: 3, Index: []int32{1, 2, 3}}, Values: []float64{99}}
	job := completeJob{console: &console{cmd: &cobra.Command{}}, output: "m.npz", filledStd: "std.npy", fit: fitFlags{outliers: "o.tsv"}}
	if written, err := job.save(&tensorio.Data{Entries: outliers}, &deli.Result{Model: m, Entries: outliers, Report: m.Report, Outliers: outliers}); err != nil || len(written) != 3 {
		t.Fatal(written, err)
	}
	putFile(t, "cells.txt", "1 2 3\n3 0 0\n")
	value, _, _ := strings.Cut(expect(t, exitDone, "predict m.npz cells.txt").stdout, "\n")
	mustHave(t, fileText(t, "o.tsv"), "depth\tvalue\tmodel\n1\t2\t3\t99\t"+value[:8])
	expect(t, exitDone, "convert m.npz m.mat")
	if got := expect(t, exitDone, "predict m.mat cells.txt --std").stdout; got != value+" 0.25\nnan nan\n" {
		t.Errorf("predict --std prints %q", got)
	}
	std, err := tensorio.Read("std.npy", nil)
	if err != nil || countKnown(std.Entries) != 11*14*16 || slices.ContainsFunc(std.Values, func(v float64) bool { return v != 0.25 && !math.IsNaN(v) }) {
		t.Errorf("std.npy is wrong: %v", err)
	}
	mustHave(t, expect(t, exitDone, "info m.npz").stdout, "smooth modes", "1, 2 (depth)", "1 set aside", "75%, including any outliers")
	expect(t, exitDone, "report m.npz -o page.html")
	mustHave(t, fileText(t, "page.html"), "1, 2 (depth)", "Outliers set aside", "Error expected at the gaps", "75%, including any outliers")
}

func TestASmoothColumnMayDifferInEveryRow(t *testing.T) {
	t.Chdir(t.TempDir())
	table := "width,load,flow\n"
	for i := range 31 {
		table += fmt.Sprintf("%v,%v,%d\n", float64(i)+0.5, float64(7*i%31)+0.25, i+1)
	}
	putFile(t, "runs.csv", table)
	for smooth, refused := range map[string]string{"auto": `"width" differs`, "width": `"load" differs`, "width, 1": "", "all": ""} {
		o := runWith(t.Context(), "", "complete runs.csv --rank 1 --smooth", smooth)
		if mustHave(t, o.stderr, refused); (o.code == exitDone || o.code == exitUndetermined) != (refused == "") {
			t.Errorf("--smooth %s ends with %d: %s", smooth, o.code, o.stderr)
		}
	}
}
