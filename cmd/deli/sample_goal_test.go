package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/tensor"
)

const unitSquare = "x: range(0, 1)\ny: range(0, 1)\n"

// awk returns the flag for an oracle that answers with a formula.
func awk(t *testing.T, formula string) []string {
	testenv.Program(t, "awk")
	return []string{"--oracle", `awk '{ printf "%.17g\n", (` + formula + `) }'`}
}

func TestTheBestRunIsSoundAndInsideTheGrid(t *testing.T) {
	inGrid(t, unitSquare)
	text, rng := "x,y,v\n0.5,0.5,1e30\n", rand.New(rand.NewPCG(1, 1))
	for range 60 {
		x, y := 2*rng.Float64(), rng.Float64()
		text += fmt.Sprintf("%v,%v,%v\n", x, y, x+math.Sin(x*y))
	}
	putFile(t, "wide.csv", text)
	r := decoded[tensor.Report](t, expect(t, exitDone, "sample --grid grid.txt --data wide.csv --goal max --budget 10 --no-journal --json", awk(t, "$1 + sin($1 * $2)")...))
	for _, run := range []*tensor.Run{r.Best, r.Highest} {
		if run.Value > 1+math.Sin(1)+1e-9 || run.Value < 1.5 {
			t.Errorf("got %+v, but the greatest value in the grid is 1.84", run)
		}
	}
	if len(r.Trace) != r.Samples || *r.Trace[0] < 1 {
		t.Errorf("the trace has %d values for %d runs, from %v", len(r.Trace), r.Samples, *r.Trace[0])
	}
}

func TestAPenaltyIsNamedAndThenCountsAsAFailure(t *testing.T) {
	inGrid(t, unitSquare)
	const line = "sample --grid grid.txt --goal min --budget 10 --journal run.journal -o model.npz"
	solver := awk(t, "$1 > 0.6 ? 1e30 : 1 + $1 + $2")
	o := expect(t, exitDone, line+" --json", solver...)
	mustWarn(t, o, "gap-marker")
	mustHave(t, o.stderr, "--missing 1e+30")
	penalties := strings.Count(fileText(t, "run.journal"), "1e+30")
	o = expect(t, exitDone, line+" --missing 1e+30", solver...)
	mustHave(t, o.stdout, fmt.Sprintf("%d of 10 gave no value", penalties))
	if r := loadModel(t, "model.npz").Report; len(r.Trace) != 10 || r.Highest.Value > 3 || strings.Contains(o.stderr, "--missing") {
		t.Errorf("the trace has %d values, and the highest run is %+v:\n%s", len(r.Trace), r.Highest, o.stderr)
	}
}

func TestASearchWithoutAModelSaysSo(t *testing.T) {
	inGrid(t, unitSquare)
	const line = "sample --grid grid.txt --goal max --budget 10 --no-journal -o model.npz"
	putFile(t, "model.npz", "older")
	o := expect(t, exitDone, line, awk(t, "0")...)
	if mustHave(t, o.stdout, "at (x = ", "model.npz, which is not from this run"); strings.Contains(o.stdout, "served") || strings.Contains(o.stdout, "of all") {
		t.Error(o.stdout)
	}
	mustHave(t, expect(t, exitUndetermined, line+" --missing 7", awk(t, "7")...).stdout, "10 of 10 gave no value", "check the oracle")
}

func TestARunThatWasMadeElsewhereGoesToData(t *testing.T) {
	inGrid(t, unitSquare)
	const line = "sample --grid grid.txt --goal max --budget 20 --ask next.csv --journal run.journal"
	expect(t, exitPending, line)
	fillIn(t, "next.csv", func(x []float64) string { return fmt.Sprint(x[0] + x[1]) })
	rows := strings.SplitAfter(fileText(t, "next.csv"), "\n")
	const moved = "0.4004,0.5,0.9004\n"
	putFile(t, "next.csv", rows[0]+moved+strings.Join(rows[2:], ""))
	mustHave(t, expect(t, exitError, line).stderr, "next.csv:2", "--data")
	putFile(t, "next.csv", rows[0]+strings.Join(rows[2:], ""))
	putFile(t, "other.csv", rows[0]+moved)
	expect(t, exitPending, line+" --data other.csv")
}

func TestTheBestOfNoisyRunsIsCalledLucky(t *testing.T) {
	for train, want := range map[float64]bool{1e-9: false, 0.1: true} {
		r := tensor.Report{Goal: "min", Best: &tensor.Run{Point: []any{0.5, 0.5}}, TrainError: &train}
		if text := strings.Join(reportSummary(r, &tensor.Model{}), "\n"); strings.Contains(text, "deli optimum") != want {
			t.Errorf("at a training error of %v: %s", train, text)
		}
	}
}
