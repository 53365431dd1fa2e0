package main

import (
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/tensor"
)

// solver is an oracle of rank 2 that notes what it is asked.
const solver = `tee -a asked | awk '{ printf "%.17g\n", sin($1*$1+1)*cos($2*$2)*sin($3+2) + cos($1)*sin($2+3)*cos($3*$3) }'`

func askedFor(t *testing.T) []string {
	t.Helper()
	return strings.Split(strings.TrimSpace(fileText(t, "asked")), "\n")
}

func TestSampleFromAFile(t *testing.T) {
	truth := inFolder(t)
	for _, flags := range []string{
		"--budget 25%",
		"--method paper --rank 2 --slice-at 3,9 --gamma 0.8 --delta 4 --completer ks --sweeps 2",
		"--method paper --rank 2 --gamma 0.9 --completer leverage",
	} {
		r := decoded[tensor.Report](t, expect(t, exitDone, "sample --from all.npy -o model.npz --json "+flags))
		if paper := strings.Contains(flags, "paper"); r.Rank != 2 || (r.Method == "paper") != paper || !paper && r.Samples > 672 {
			t.Errorf("%s gives %+v", flags, r)
		}
		mustRecover(t, truth, "model.npz")
	}
}

func TestAWholeTensorIsNotCalledHeldOut(t *testing.T) {
	testenv.Program(t, "awk")
	t.Chdir(t.TempDir())
	mustHave(t, expect(t, exitDone, "sample --shape 6,8,7 --rank 2 -o model.npz", "--oracle", solver).stdout, "on all 336 cells of the tensor")
}

func TestAJournalFromAnotherFileGetsAWarning(t *testing.T) {
	inFolder(t)
	putFile(t, "other.npy", fileText(t, "all.npy"))
	const line = "sample --rank 2 --journal run --from "
	expect(t, exitDone, line+"all.npy")
	if o := expect(t, exitDone, line+"all.npy"); o.stderr != "" {
		t.Errorf("the same file gives %s", o.stderr)
	}
	o := expect(t, exitDone, line+"other.npy --json")
	mustWarn(t, o, "journal-command-changed")
	mustHave(t, o.stderr, "--from all.npy")
}

func TestDryRunAsksForNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	const line = "sample --shape 50,60,70 --rank 3 --budget 1% --dry-run --journal run -o model.npz --oracle >asked"
	cost, free := decoded[estimate](t, expect(t, exitDone, line+" --json")), 3*(180-2)
	if cost.Budget != 2100 || cost.Cells < free || cost.Cells > 2100 || cost.Rounds < 1 {
		t.Errorf("got %+v", cost)
	}
	mustHave(t, expect(t, exitDone, line).stdout, "rank 3", "2,100 (1% of all)")
	if files, _ := filepath.Glob("*"); len(files) > 0 {
		t.Errorf("it left %v", files)
	}
}

func TestPaidEntriesSurviveAFailureWithoutAJournal(t *testing.T) {
	testenv.Program(t, "awk")
	t.Chdir(t.TempDir())
	const line = "sample --shape 20,20,20 --rank 2 -o model.npz --json"
	const oracle = "if [ -e asked ] && [ ! -e mended ]; then echo out of order >&2; exit 1; fi; " + solver
	putFile(t, "model.journal", "not deli's")
	mustHave(t, expect(t, exitError, line, "--oracle", oracle).stderr, "out of order", "--journal model-2.journal")

	putFile(t, "mended", "")
	o := expect(t, exitDone, line+" --journal model-2.journal", "--oracle", oracle)
	r, asked := decoded[tensor.Report](t, o), askedFor(t)
	if r.Status != tensor.Exact || r.Samples != len(asked) || o.stderr != "" {
		t.Errorf("%d cells were paid for in all, and the second run gives %s%s", len(asked), o.stdout, o.stderr)
	}
	if fileText(t, "model.journal") != "not deli's" {
		t.Error("another file was replaced")
	}
}

func TestEveryRunKeepsAJournalOfItsOwn(t *testing.T) {
	testenv.Program(t, "awk")
	inFolder(t)
	const line = "sample --shape 20,20,20 --rank 2 --json "
	paid := 0
	for _, c := range [][2]string{{"-o model.npz", "model.journal"}, {"-o model.npz --seed 1 --tag v2", "model-2.journal"}, {"", "deli.journal"}} {
		r := decoded[tensor.Report](t, expect(t, exitDone, line+c[0], "--oracle", solver))
		paid += r.Samples
		if info := decoded[dataInfo](t, expect(t, exitDone, "info --json "+c[1])); info.Entries != r.Samples || paid != len(askedFor(t)) {
			t.Errorf("%s has %d of %d entries", c[1], info.Entries, r.Samples)
		}
	}
	expect(t, exitDone, line+"-o other.npz --no-journal", "--oracle", solver)
	expect(t, exitError, line+"-o other.npz --oracle false")
	expect(t, exitDone, "sample --from all.npy --rank 2 -o other.npz")
	if files, _ := filepath.Glob("*.journal"); len(files) != 3 {
		t.Errorf("the journals are %v", files)
	}
}

func TestFailedRunsAreGaps(t *testing.T) {
	testenv.Program(t, "awk")
	t.Chdir(t.TempDir())
	const spoil = ` | awk '{ n = NR + total } n == 3 { $0 = "********" } n == 5 { $0 = "-999" } n == 9 { $0 = "inf" } 1' total=$(cat asked 2>/dev/null | wc -l)`
	const line = "sample --shape 20,20,20 --rank 2 --missing -999 --json"
	o := expect(t, exitDone, line, "--oracle", "cat >cells; cat cells | "+strings.TrimPrefix(solver, "tee -a asked | ")+spoil+"; cat cells >>asked")
	if r := decoded[tensor.Report](t, o); r.Status != tensor.Exact || strings.Count(fileText(t, "deli.journal"), " nan #") != 3 {
		t.Errorf("got %s", o.stdout)
	}
	mustHave(t, o.stderr, `"********"`, `"inf"`)
	for _, flags := range []string{"", " --batch 1"} {
		mustHave(t, expect(t, exitError, line+flags, "--oracle", "sed 's/.*/****/'").stderr, "no number for any")
	}
}

func TestNaNAnswersSurviveWithoutAJournal(t *testing.T) {
	testenv.Program(t, "awk")
	t.Chdir(t.TempDir())
	const oracle = `[ ! -e asked ] && tee asked | awk '{ print NR % 3 ? $1 + $2 + $3 : "nan" }'`
	expect(t, exitError, "sample --shape 20,20,20 --rank 2", "--oracle", oracle)
	text, asked := fileText(t, "deli.journal"), len(askedFor(t))
	if strings.Count(text, " #") != asked || strings.Count(text, " nan #") != asked/3 {
		t.Errorf("%d cells were paid for, and the journal is\n%s", asked, text)
	}
}

func TestAnOracleWithFewDigitsGetsAWarning(t *testing.T) {
	testenv.Program(t, "awk")
	t.Chdir(t.TempDir())
	rounded := strings.Replace(solver, "%.17g", "%g", 1)
	for _, c := range []struct {
		oracle, flags string
		warned        bool
	}{
		{rounded, "", true},
		{rounded, "--tol 1e-4", false},
		{solver, "", false},
		{`awk '{ print ($1 + 1) * ($2 + 100) * ($3 + 7) }'`, "", false},
	} {
		o := expect(t, exitDone, "sample --shape 14,14,14 --rank 2 --budget 500 -o model.npz "+c.flags, "--oracle", c.oracle)
		if strings.Contains(o.stderr, "at most 6 digits") != c.warned {
			t.Errorf("%s %s gives %q", c.oracle, c.flags, o.stderr)
		}
	}
}

func TestAskWaitsForMeasurements(t *testing.T) {
	t.Chdir(t.TempDir())
	o := expect(t, exitPending, "sample --shape 9,9,9 --rank 2 --ask todo.csv --journal run -o model.npz")
	mustHave(t, o.stderr, "todo.csv")
	mustHave(t, fileText(t, "todo.csv"), "value\n")
	if _, err := os.Stat("model.npz"); err == nil {
		t.Error("a model was written")
	}
}

func TestPlanThenComplete(t *testing.T) {
	truth := inFolder(t)
	for _, c := range []struct{ plan, complete string }{
		{"", ""},
		{"--design paper --gamma 0.9", "--method paper --rank 2 --sweeps 30"},
	} {
		const line = "plan --shape 12,14,16 --rank 2 -o plan.csv --json "
		expect(t, exitDone, line+"--seed 1 "+c.plan)
		first := fileText(t, "plan.csv")
		info := decoded[planInfo](t, expect(t, exitDone, line+c.plan))
		rows := strings.Fields(fileText(t, "plan.csv"))
		if len(rows) != 1+info.Cells || first == fileText(t, "plan.csv") {
			t.Fatalf("%d rows for %d cells, or the seed had no effect", len(rows), info.Cells)
		}
		for r := 1; r < len(rows); r++ {
			cell := tensor.Cells{Order: 3}
			for _, i := range numbers(t, strings.ReplaceAll(rows[r], ",", " ")) {
				cell.Index = append(cell.Index, int32(math.Round(i)))
			}
			rows[r] += strconv.FormatFloat(truth.Clean(cell)[0], 'g', -1, 64)
		}
		putFile(t, "filled.csv", strings.Join(rows, "\n"))
		expect(t, exitDone, "complete filled.csv -o model.npz "+c.complete)
		mustRecover(t, truth, "model.npz")
	}
}

func TestAGridByHand(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "grid.txt", "depth: 2 0.50 1 1.5 3 10 4 5\nload: geomspace(1, 1e3, 10)\ntime: linspace(1, 12, 12)\n")
	putFile(t, "cells.csv", "time,depth,load\n7,0.5,1e3\n")
	truth := func(x []float64) float64 {
		return x[0]*math.Log(x[1]+1)*x[2] + math.Cos(x[0])*math.Sqrt(x[1])*math.Sin(x[2])
	}
	fill := func(path string) { // as a German spreadsheet saves it
		rows := strings.Fields(fileText(t, path))
		for r := 1; r < len(rows); r++ {
			rows[r] += strconv.FormatFloat(truth(numbers(t, strings.ReplaceAll(rows[r], ",", " "))), 'g', -1, 64)
		}
		putFile(t, path, strings.NewReplacer(",", ";", ".", ",").Replace(strings.Join(rows, "\r\n")))
	}
	expect(t, exitDone, "plan --grid grid.txt --rank 2 -o plan.csv")
	fill("plan.csv")
	expect(t, exitDone, "complete plan.csv -o planned.npz")
	const ask = "sample --grid grid.txt --rank 2 --ask todo.csv --journal run -o asked.npz"
	for trips := 0; trips < 20 && runWith(t.Context(), "", ask).code == exitPending; trips++ {
		fill("todo.csv")
	}
	expect(t, exitDone, "complete run -o journalled.npz")
	for _, model := range []string{"planned.npz", "asked.npz", "journalled.npz"} {
		got, want := numbers(t, expect(t, exitDone, "predict "+model+" cells.csv").stdout)[0], truth([]float64{0.5, 1000, 7})
		if !(math.Abs(got/want-1) < 1e-7) {
			t.Errorf("%s predicts %v, want %v", model, got, want)
		}
	}
}

func TestANewPlanKeepsMeasurements(t *testing.T) {
	t.Chdir(t.TempDir())
	const line = "plan --shape 9,9,9 --rank 2 -o plan.csv"
	for _, c := range []struct{ value, kept string }{{"1.5", "plan.old.csv"}, {"1..5", "plan.old-2.csv"}} {
		if o := expect(t, exitDone, line); o.stderr != "" {
			t.Errorf("replacing no plan, or a blank one, gives %s", o.stderr)
		}
		measured := strings.Replace(fileText(t, "plan.csv"), ",\n", ","+c.value+"\n", 1)
		putFile(t, "plan.csv", measured)
		mustHave(t, expect(t, exitDone, line).stderr, c.kept)
		if fileText(t, c.kept) != measured || fileText(t, "plan.csv") == measured {
			t.Errorf("the plan with the value %s was lost, or not replaced", c.value)
		}
	}
}
