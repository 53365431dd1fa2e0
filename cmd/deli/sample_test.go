package main

import (
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/internal/testenv"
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

func TestPaidEntriesAreKeptOnlyWhereNoModelIs(t *testing.T) {
	testenv.Program(t, "awk")
	t.Chdir(t.TempDir())
	expect(t, exitDone, "sample --shape 20,20,20 --rank 2 -o model.npz", "--oracle", solver)
	if files, _ := filepath.Glob("*.journal"); len(files) > 0 {
		t.Errorf("a run that succeeded left %v", files)
	}
	r := decoded[tensor.Report](t, expect(t, exitDone, "sample --shape 20,20,20 --rank 2 --json", "--oracle", solver))
	if info := decoded[dataInfo](t, expect(t, exitDone, "info deli.journal --json")); info.Entries != r.Samples {
		t.Errorf("%d of %d entries were kept", info.Entries, r.Samples)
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
