package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
)

const (
	twoRanges = "a: range(0, 1)\nb: logrange(1, 10)\n"
	// productOracle notes what it is asked, and answers with product.
	productOracle = `tee -a asked | awk '{ printf "%.17g\n", (1 + $1) * (2 + log($2)) }'`
)

func product(x []float64) float64 { return (1 + x[0]) * (2 + math.Log(x[1])) }

func inGrid(t *testing.T, grid string) {
	t.Chdir(t.TempDir())
	putFile(t, "grid.txt", grid)
	putFile(t, "asked", "")
}

func askedRuns(t *testing.T) int { return strings.Count(fileText(t, "asked"), "\n") }

// putRuns writes random runs of product, with the columns in another order than the grid's, and one of notes.
func putRuns(t *testing.T, path string, count int, seed uint64, more string) {
	text, rng := "b,note,a,y\n", rand.New(rand.NewPCG(seed, 1))
	for range count {
		x := []float64{rng.Float64(), 1 + 9*rng.Float64()}
		text += fmt.Sprintf("%v,ok,%v,%v\n", x[1], x[0], product(x))
	}
	putFile(t, path, text+more)
}

// fillIn completes each row of a table that is to be measured.
func fillIn(t *testing.T, path string, f func(x []float64) string) {
	lines := strings.Fields(fileText(t, path))
	for i, line := range lines[1:] {
		lines[i+1] = strings.TrimRight(line, ",") + "," + f(numbers(t, strings.ReplaceAll(line, ",", " ")))
	}
	putFile(t, path, strings.Join(lines, "\n")+"\n")
}

func productText(x []float64) string { return fmt.Sprint(product(x)) }

func mustPredict(t *testing.T, point string, want float64) {
	t.Helper()
	o := runWith(t.Context(), point+"\n", "predict model.npz -")
	if got := numbers(t, o.stdout); len(got) != 1 || !(math.Abs(got[0]-want) < 2e-3*math.Abs(want)) {
		t.Errorf("at %s the model gives %+v, want %v", point, o, want)
	}
}

func TestAJournalOutlastsItsRanges(t *testing.T) {
	inGrid(t, twoRanges)
	const line = "sample --grid grid.txt --journal run.journal -o model.npz --json --budget"
	if r := decoded[tensor.Report](t, expect(t, exitDone, line, "10", "--oracle", productOracle)); !slices.Equal(r.Shape, tensor.Shape{25, 25}) {
		t.Errorf("the shape is %v", r.Shape)
	}
	before := fileText(t, "run.journal")
	if len(before) > 2000 {
		t.Errorf("10 runs take %d bytes", len(before))
	}
	putFile(t, "grid.txt", "a: range(0, 3)\nb: logrange(1, 10)\n")
	mustHave(t, expect(t, exitError, line, "10", "--oracle", productOracle).stderr, "10 runs", "raise --budget")
	for range 2 {
		r := decoded[tensor.Report](t, expect(t, exitDone, line, "28", "--oracle", productOracle))
		if r.Samples != askedRuns(t) || r.Samples > 28 || r.Samples == 10 || !strings.HasPrefix(fileText(t, "run.journal"), before) {
			t.Errorf("%d runs are reported, and %d were bought", r.Samples, askedRuns(t))
		}
	}
	mustPredict(t, "2.9 7.0", product([]float64{2.9, 7}))
	paid := askedRuns(t)
	expect(t, exitDone, "report model.npz run.journal -o page.html")
	if r := decoded[tensor.Report](t, expect(t, exitDone, "complete run.journal -o model.npz --json")); r.Samples != paid {
		t.Errorf("complete finds %d of %d runs", r.Samples, paid)
	}
	mustPredict(t, "3.0 1.0", 8)

	putFile(t, "grid.txt", "a: range(0.2, 0.9)\nb: logrange(1, 10)\n")
	if r := decoded[tensor.Report](t, expect(t, exitDone, line, fmt.Sprint(paid+2), "--oracle", productOracle)); r.Samples != askedRuns(t) || r.Samples > paid+2 {
		t.Errorf("%d runs are reported, and %d were bought", r.Samples, askedRuns(t))
	}
	mustPredict(t, "0.3 2.5", product([]float64{0.3, 2.5}))
}

func TestATableFilledInUnderANarrowerRangeIsTakenIn(t *testing.T) {
	inGrid(t, twoRanges)
	const line = "sample --grid grid.txt --journal run.journal --ask todo.csv --budget"
	expect(t, exitPending, line, "10")
	fillIn(t, "todo.csv", productText)
	putFile(t, "grid.txt", "a: range(0, 1.7)\nb: logrange(1, 10)\n")
	for range 2 {
		expect(t, exitPending, line, "20")
		if info := expect(t, exitDone, "info run.journal --json"); !strings.Contains(info.stdout, `"entries":10,`) {
			t.Errorf("the journal has %.300s", info.stdout)
		}
	}
}

func TestEarlierRuns(t *testing.T) {
	inGrid(t, twoRanges)
	putRuns(t, "runs.csv", 20, 1, "2,to do,0.4,\n12,outside,0.5,"+productText([]float64{0.5, 12})+"\n3,wrong,0.3,nan\n")
	r := decoded[tensor.Report](t, expect(t, exitDone, "sample --grid grid.txt --data runs.csv --budget 3 --outliers far.csv -o model.npz --json --oracle", productOracle))
	if r.Samples != askedRuns(t) || r.Samples > 3 {
		t.Errorf("%d runs are reported, and %d were bought", r.Samples, askedRuns(t))
	}
	putRuns(t, "later.csv", 30, 2, "5,outside,1.5,0\n")
	if s := decoded[dataScore](t, expect(t, exitDone, "score model.npz later.csv --by a --json")); s.Cells != 30 || s.Skipped != 1 || s.Error > 1e-3 || len(s.Indices) != 31 {
		t.Errorf("the score is %+v", s.Accuracy)
	}
	expect(t, exitDone, "report model.npz later.csv -o page.html")
	mustHave(t, fileText(t, "page.html"), "30 entries of later.csv")

	expect(t, exitPending, "sample --grid grid.txt --data runs.csv --budget 4 --ask next.csv --journal lab.journal")
	if rows := strings.Fields(fileText(t, "next.csv")); rows[0] != "a,b,value" || len(rows) != 5 {
		t.Errorf("the next runs are %q", rows)
	}
	putFile(t, "other.csv", "a,c,y\n0.5,2,1\n0.6,3,2\n")
	putFile(t, "indices.csv", "index_0,index_1,value\n3,2,1\n")
	for line, message := range map[string]string{
		"--data other.csv":                         `nothing named "b"`,
		"--data indices.csv":                       "has indices",
		"--data next.csv":                          "no run with a value",
		"--data lab.journal --journal lab.journal": "drop --data",
		"--data runs.csv --outliers runs.csv":      "runs.csv",
	} {
		if o := runWith(t.Context(), "", "sample --grid grid.txt --budget 10 --oracle false "+line); o.code == exitDone || !strings.Contains(o.stderr, message) || strings.Contains(o.stderr, "oracle") {
			t.Errorf("%s gives %+v", line, o)
		}
	}
}

func TestOutputs(t *testing.T) {
	inGrid(t, twoRanges)
	both := func(x []float64) string { return fmt.Sprintf("%v,%v", 1e8*product(x), x[0]+1) }
	check := func(o outcome) {
		t.Helper()
		mustHave(t, o.stdout, "stress", "mass")
		mustPredict(t, "0.5 2.5 mass", 1.5)
		mustPredict(t, "0.5 2.5 stress", 1e8*product([]float64{0.5, 2.5}))
	}
	check(expect(t, exitDone, "sample --grid grid.txt --outputs stress,mass --budget 20 --workers 2 --journal run.journal -o model.npz --oracle",
		`tee -a asked | awk '{ printf "%.17g %.17g\n", 1e8 * (1 + $1) * (2 + log($2)), $1 + 1 }'`))
	if askedRuns(t) > 20 {
		t.Errorf("%d runs were bought", askedRuns(t))
	}
	mustHave(t, expect(t, exitDone, "sensitivity model.npz").stdout, "stress: ", "mass: The values have a mean of 1.5 ")
	check(expect(t, exitDone, "complete run.journal -o model.npz"))

	expect(t, exitPending, "sample --grid grid.txt --outputs stress,mass --budget 40 --ask todo.csv --journal lab.journal")
	mustHave(t, fileText(t, "todo.csv"), "a,b,stress,mass\n")
	fillIn(t, "todo.csv", both)
	if s := decoded[dataScore](t, expect(t, exitDone, "score model.npz todo.csv --json")); s.Cells != 40 || s.Error > 1e-3 {
		t.Errorf("the score is %+v", s.Accuracy)
	}
	check(expect(t, exitDone, "complete todo.csv --outputs mass,stress -o model.npz"))
	expect(t, exitPending, "sample --grid grid.txt --outputs stress,mass --data todo.csv --budget 2 --ask next.csv --journal next.journal")
	mustHave(t, expect(t, exitError, "complete todo.csv --outputs mass,strain").stderr, "--outputs", "strain")
}

func TestAPlanThatFillsTheSpace(t *testing.T) {
	inGrid(t, twoRanges)
	expect(t, exitDone, "plan --grid grid.txt --budget 24 -o plan.csv")
	expect(t, exitDone, "plan --grid grid.txt --budget 20 -o plan.csv")
	if _, err := os.Stat("plan.old.csv"); err == nil {
		t.Error("a blank plan was kept")
	}
	fillIn(t, "plan.csv", productText)
	if o := expect(t, exitDone, "complete plan.csv -o model.npz"); o.stderr != "" {
		t.Errorf("complete warns: %s", o.stderr)
	}
	if m := loadModel(t, "model.npz"); m.Report.Samples != 20 || m.Modes[0].Interval != tensor.Linear || m.Modes[1].Interval != tensor.Logarithmic {
		t.Errorf("%d runs make the modes %v", m.Report.Samples, m.Modes)
	}
	mustPredict(t, "0.0 10.0", product([]float64{0, 10}))
	mustPredict(t, "1.0 1.0", 4)
	mustHave(t, expect(t, exitUsage, "plan --grid grid.txt -o plan.csv").stderr, "--budget", "--rank")
}

func TestOneParameter(t *testing.T) {
	inGrid(t, "x: range(0, 2)\n")
	expect(t, exitDone, "sample --grid grid.txt --budget 16 -o model.npz --oracle", `awk '{ printf "%s %.17g\n", $1, exp($1) }'`)
	mustPredict(t, "0.7", math.Exp(0.7))
	expect(t, exitDone, "plan --grid grid.txt --budget 14 -o plan.csv")
	fillIn(t, "plan.csv", func(x []float64) string { return fmt.Sprint(math.Exp(x[0])) })
	putFile(t, "runs.csv", strings.Replace(fileText(t, "plan.csv"), "x,value", "x,growth", 1)+fmt.Sprintf("0.123456,%v\n", math.Exp(0.123456)))
	if s := decoded[dataScore](t, expect(t, exitDone, "score model.npz runs.csv --json")); s.Cells != 15 || s.Error > 1e-4 {
		t.Errorf("the score is %+v", s.Accuracy)
	}
	expect(t, exitDone, "report model.npz runs.csv -o page.html")
	expect(t, exitDone, "sensitivity model.npz")
	expect(t, exitPending, "sample --grid grid.txt --data runs.csv --budget 2 --ask next.csv --journal lab.journal")
	mustHave(t, expect(t, exitError, "complete runs.csv").stderr, "--smooth all")
	for _, line := range []string{"plan.csv", "runs.csv --smooth all", "model.journal"} {
		expect(t, exitDone, "complete -o model.npz "+line)
		mustPredict(t, "1.9", math.Exp(1.9))
		mustPredict(t, "x,y\n1.1,0", math.Exp(1.1))
	}
}

func TestPredictWarnsWhereTheOracleFailed(t *testing.T) {
	inGrid(t, twoRanges)
	expect(t, exitDone, "sample --grid grid.txt --budget 60 -o model.npz --oracle", `awk '{ if ($1 > 0.6) print "nan"; else printf "%.17g\n", exp($1) * $2 }'`)
	if o := runWith(t.Context(), "0.1 2.0\n", "predict model.npz -"); o.stderr != "" {
		t.Errorf("a point that works gives %+v", o)
	}
	mustHave(t, runWith(t.Context(), "0.1 2.0\n0.9 2.0\n", "predict model.npz -").stderr, "oracle failed", "1 of 2", "number 2")
}

func TestOneParameterWithListedValues(t *testing.T) {
	inGrid(t, "x: linspace(0, 1, 41)\n")
	expect(t, exitDone, "sample --grid grid.txt --budget 16 -o model.npz --oracle", `awk '{ printf "%.17g\n", exp($1) }'`)
	for _, x := range []float64{0.225, 0.5, 0.775} {
		mustPredict(t, fmt.Sprint(x), math.Exp(x))
	}
}
