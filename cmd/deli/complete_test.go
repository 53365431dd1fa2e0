package main

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

func TestCompleteWritesModelFilledDataAndReport(t *testing.T) {
	truth := inFolder(t)
	o := expect(t, exitDone, "complete gaps.npy -o model.npz --filled filled.npy --json")
	r := decoded[tensor.Report](t, o)
	if r.Status != tensor.Exact || r.Rank != 2 || r.Samples != 1075 || r.Seconds <= 0 || r.Warnings == nil || o.stderr != "" {
		t.Errorf("got %s%s", o.stdout, o.stderr)
	}
	mustRecover(t, truth, "model.npz")
	if s := decoded[dataScore](t, expect(t, exitDone, "score truth.npz filled.npy --json")); s.Cells != 2688 || s.Error > 1e-7 {
		t.Errorf("the filled data scores %+v", s)
	}
	if o := expect(t, exitDone, "complete gaps.npy -o again.npz --threads 1 --quiet"); o.stdout+o.stderr != "" {
		t.Errorf("--quiet printed %s%s", o.stdout, o.stderr)
	}
	if fileText(t, "again.npz") != fileText(t, "model.npz") {
		t.Error("--threads 1 changed the model")
	}
	mustHave(t, expect(t, exitDone, "complete gaps.npy --rank 2").stdout, "The model is exact", "12×14×16", "pass -o")
}

func TestCompletePassesOnItsSettings(t *testing.T) {
	inFolder(t)
	const als = "complete gaps.npy --json --method als --sweeps 1 "
	cold := decoded[tensor.Report](t, runWith(t.Context(), "", als+"--rank 2"))
	warm := decoded[tensor.Report](t, expect(t, exitDone, als+"--init truth.npz -o truth.npz"))
	if cold.Method != "als" || *cold.TrainError < 1e-4 || *warm.TrainError > 1e-6 {
		t.Errorf("one sweep of %s leaves %g, and %g from the truth", cold.Method, *cold.TrainError, *warm.TrainError)
	}
	r := decoded[tensor.Report](t, runWith(t.Context(), "", "complete table.csv --json --max-rank 1 --ridge 0.25 --nonneg=depth,0"))
	if r.Rank != 1 || r.Ridge != 0.25 || !slices.Equal(r.NonNeg, []int{0, 2}) {
		t.Errorf("got %+v", r)
	}
}

func TestWarningsFromReadingReachTheReportAndTheModel(t *testing.T) {
	truth := inFolder(t)
	var list strings.Builder // Its indices count from 0, which a list's should not.
	e := truth.Entries(planted.Cells(truth.Shape(), 800, 3))
	for c, v := range e.Values {
		for _, i := range e.Cells.At(c) {
			list.WriteString(strconv.Itoa(int(i)) + " ")
		}
		list.WriteString(strconv.FormatFloat(v, 'g', -1, 64) + "\n")
	}
	putFile(t, "list.tns", list.String())
	o := expect(t, exitDone, "complete list.tns --rank 2 -o model.npz --json")
	told, kept := decoded[tensor.Report](t, o).Warnings, loadModel(t, "model.npz").Report.Warnings
	if len(told) != 1 || !slices.Equal(told, kept) || o.stderr != "warning: "+told[0]+"\n" {
		t.Errorf("the report has %q, the model %q, and standard error %q", told, kept, o.stderr)
	}
}

func TestUndeterminedIsSaidAndStillWritten(t *testing.T) {
	truth := inFolder(t)
	putEntries(t, "few.npy", truth.Entries(planted.Cells(truth.Shape(), 50, 3)))
	o := expect(t, exitUndetermined, "complete few.npy --rank 2 -o model.npz --json")
	if r := decoded[tensor.Report](t, o); r.Status != tensor.Undetermined {
		t.Errorf("status is %s", r.Status)
	}
	mustHave(t, runWith(t.Context(), "0 0 0\n", "predict model.npz -").stderr, "do not rely on it")
	mustHave(t, expect(t, exitUndetermined, "complete few.npy --rank 2 --quiet").stderr, "undetermined")
}

func numbers(t *testing.T, text string) (values []float64) {
	t.Helper()
	for _, word := range strings.Fields(text) {
		v, err := strconv.ParseFloat(word, 64)
		if err != nil {
			t.Fatal(err)
		}
		values = append(values, v)
	}
	return values
}

func near(a, b float64) bool { return math.Abs(a-b) < 1e-8 }

func TestPredictByIndexAndByLabel(t *testing.T) {
	truth := inFolder(t)
	want := truth.Clean(tensor.Cells{Order: 3, Index: []int32{11, 2, 15, 0, 13, 1}})
	expect(t, exitDone, "complete table.csv --rank 2 -o model.npz")
	putFile(t, "wanted.csv", "depth,site,day\n150,s11,d2\n10,s0,d13\n")
	for _, o := range []outcome{
		runWith(t.Context(), "11 2 15\n0 13 1\n", "predict truth.npz -"),
		runWith(t.Context(), "12 3 16\n1 14 2\n", "predict truth.npz - --index-base 1"),
		expect(t, exitDone, "predict model.npz wanted.csv"),
	} {
		if !slices.EqualFunc(numbers(t, o.stdout), want, near) {
			t.Errorf("deli %s printed %q%s, want %v", o.line, o.stdout, o.stderr, want)
		}
	}
	if o := runWith(t.Context(), "0 0 0\n12 0 0\n", "predict truth.npz -"); o.code != exitError || o.stdout != "" {
		t.Errorf("a cell out of range gives %+v", o)
	}
}

func TestAnIndexWithoutEntriesIsNaN(t *testing.T) {
	truth := inFolder(t)
	e := truth.Entries(planted.Cells(truth.Shape(), 900, 3))
	putEntries(t, "hole.npy", e.Select(func(i int) bool { return e.Cells.At(i)[1] != 5 }))
	expect(t, exitDone, "complete hole.npy --rank 2 -o model.npz")
	if o := runWith(t.Context(), "0 5 0\n", "predict model.npz -"); o.stdout != "nan\n" || !strings.Contains(o.stderr, "no entries") {
		t.Errorf("got %+v", o)
	}
	if s := decoded[dataScore](t, expect(t, exitDone, "score model.npz all.npy --json")); s.Skipped != 12*16 || len(s.Warnings) != 1 {
		t.Errorf("the data scores %+v", s)
	}
	if s := decoded[modelScore](t, expect(t, exitDone, "score truth.npz model.npz --json")); !near(s.Score, 1) || len(s.Warnings) != 1 {
		t.Errorf("the models score %+v", s)
	}
}

func TestProjectFindsTheRowsOfNewSamples(t *testing.T) {
	truth := inFolder(t)
	expect(t, exitDone, "complete table.csv --rank 2 -o model.npz")
	e := truth.Entries(planted.Cells(truth.Shape(), 300, 4))
	twin := labelledTable(e.Select(func(i int) bool { return e.Cells.At(i)[0] == 7 }))
	putFile(t, "new.csv", strings.ReplaceAll(twin, "s7,", "twin,"))
	p := decoded[projectionInfo](t, expect(t, exitDone, "project model.npz new.csv --mode site -o new.npz --json"))
	if !slices.Equal(p.Labels, []string{"twin"}) || *p.Residuals[0] > 1e-7 || len(p.Warnings) > 0 {
		t.Errorf("got %+v", p)
	}
	got, want := loadModel(t, "new.npz").Factors[0].RawRowView(0), loadModel(t, "model.npz").Factors[0].RawRowView(7)
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-6 }) {
		t.Errorf("the twin of site 7 has the row %v, want %v", got, want)
	}
}

func TestInfoAndConvert(t *testing.T) {
	inFolder(t)
	info := decoded[dataInfo](t, expect(t, exitDone, "info table.csv --json"))
	if info.Shape.String() != "12×14×16" || info.Entries != 1075 || info.Value != "level" || info.Modes[1].Labels[10] != "d10" {
		t.Errorf("got %+v", info)
	}
	mustHave(t, runWith(t.Context(), fileText(t, "table.csv"), "info -").stdout, "site (12): s0, s1, s2, s3, …, s11")
	if m := decoded[modelInfo](t, expect(t, exitDone, "info truth.npz --json")); m.Kind != "model" || m.Rank != 2 {
		t.Errorf("got %+v", m)
	}

	mustHave(t, expect(t, exitDone, "convert table.csv back.npy").stderr, "labels")
	if fileText(t, "back.npy") != fileText(t, "gaps.npy") {
		t.Error("the table does not convert to the array that it lists")
	}
	expect(t, exitDone, "convert truth.npz model.mat")
	for _, dense := range []string{"dense.npy", "dense.npz --dense"} {
		expect(t, exitDone, "convert model.mat "+dense)
		s := decoded[dataScore](t, expect(t, exitDone, "score truth.npz --json "+strings.Fields(dense)[0]))
		if s.Cells != 2688 || s.Error > 1e-12 {
			t.Errorf("%s scores %+v", dense, s)
		}
	}
	expect(t, exitDone, "convert truth.npz factors.csv")
	if lines := strings.Count(fileText(t, "factors.csv"), "\n"); tensorio.IsModel("dense.npz") || lines < 42 || lines > 100 {
		t.Errorf("the factors take %d lines, or --dense wrote a model", lines)
	}
}

func TestReportPage(t *testing.T) {
	inFolder(t)
	putFile(t, "table.csv", strings.ReplaceAll(fileText(t, "table.csv"), "s3,", "<i>s3,"))
	expect(t, exitDone, "complete table.csv -o model.npz")
	expect(t, exitDone, "report model.npz table.csv --slice :,4,: -o page.html")
	mustHave(t, fileText(t, "page.html"), "The model is exact", "Error against rank", "Error on table.csv", "site × depth, at day = d4", "&lt;i&gt;s3")
	expect(t, exitDone, "report model.npz -o page.html")
	if strings.Contains(fileText(t, "page.html"), "Residual") {
		t.Error("the page has residuals without data")
	}
	putFile(t, "other.tns", "1 1 1\n2 2 2\n")
	expect(t, exitError, "report model.npz other.tns -o other.html")
	if _, err := os.Stat("other.html"); err == nil {
		t.Error("a page was written for data of another order")
	}
}

func TestConvertWritesTheStandardDeviationsOfComplete(t *testing.T) {
	t.Chdir(t.TempDir())
	noisy := "a,b,value\n"
	for c := range 12 * 12 {
		if a, b := c/12, c%12; c%5 != 0 {
			noisy += fmt.Sprintf("%d,%d,%v\n", a, b, float64((a+1)*(b+2))+math.Sin(float64(c*c)))
		}
	}
	putFile(t, "noisy.csv", noisy)
	expect(t, exitDone, "complete noisy.csv --rank 1 -o m.npz --filled-std want.npz")
	expect(t, exitDone, "convert m.npz got.npz --std")
	if fileText(t, "got.npz") != fileText(t, "want.npz") {
		t.Error("convert --std and --filled-std differ")
	}
	mustHave(t, expect(t, exitUsage, "convert noisy.csv x.npy --std").stderr, "only to a model")
}
