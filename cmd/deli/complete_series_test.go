package main

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
)

func putSensors(t *testing.T) {
	t.Helper()
	t.Chdir(t.TempDir())
	text := "month,a,b,c,note\n"
	for i := range 36 {
		if x := 20 + 5*math.Sin(float64(i)/5); i != 10 {
			text += fmt.Sprintf("%d-%02d,%.3f,%.3f,%.3f,ok\n", 2021+i/12, 1+i%12, x, 2*x, 3*x)
		}
	}
	putFile(t, "in.csv", text)
}

func TestASensorExportIsFilledAndForecast(t *testing.T) {
	putSensors(t)
	const job = "complete in.csv --modes month --value a..c "
	mustHave(t, expect(t, 0, job).stderr, "--step month=1mo")
	expect(t, 0, job+"--step month=1mo --ahead month=2 --bounds b=0: --filled out.csv --filled-std std.csv -o model.npz")
	for _, name := range []string{"out.csv", "std.csv"} {
		rows := strings.Split(fileText(t, name), "\n")
		if len(rows) != 40 || rows[0] != "month,a,b,c,note" || !strings.HasPrefix(rows[11], "2021-11,") || !strings.HasPrefix(rows[38], "2024-02,") || strings.Contains(rows[38], ",,") {
			t.Errorf("%s has %q", name, rows)
		}
		if kept := rows[1] == "2021-01,20.000,40.000,60.000,ok"; kept != (name == "out.csv") {
			t.Errorf("%s starts with %q", name, rows[1])
		}
	}
	expect(t, 0, job+"--layout long --filled out.csv")
	mustHave(t, fileText(t, "out.csv"), "month,variable,value\n2021-01,a,20\n")
}

func TestFlagsOfASeriesAreChecked(t *testing.T) {
	putSensors(t)
	putFile(t, "beside.csv", "variable,value\na,1\nb,1\nc,1\n")
	for flags, want := range map[string]string{
		"--ahead month":                            "time=24",
		"--ahead day=1":                            `no mode "day"`,
		"--ahead 0=1 --ahead month=2":              "twice",
		"--step month=1m":                          "15min",
		"--bounds 5:1":                             "lower end",
		"--bounds d=0:":                            "a, b, c",
		"--bounds :30":                             "outside --bounds",
		"--layout long":                            "--filled",
		"--bounds 0: --method als --rank 1":        "does not apply",
		"--domain beside.csv --filled beside.csv":  "would replace",
		"--sigma beside.csv --outliers beside.csv": "would replace",
	} {
		o := runWith(t.Context(), "", "complete in.csv --modes month --value a..c "+flags)
		if mustHave(t, o.stderr, want); o.code == 0 {
			t.Errorf("%s was accepted", flags)
		}
	}
}

func TestTheSummaryOfManyVariablesHasTheWorst(t *testing.T) {
	var r tensor.Report
	for i := range 100 {
		r.Variables = append(r.Variables, tensor.Variable{Label: fmt.Sprint("v", i), RMSE: new(1.0), R2: new(1 - float64(i)/100)})
	}
	m := &tensor.Model{Domain: &tensor.Mask{Marks: []bool{true, false}}, Bounds: []tensor.Bound{{High: math.Inf(1)}}}
	mustHave(t, strings.Join(reportSummary(r, m), "\n"), "error of v99", "other variables\t90", "domain\t50%", "bounds\t0:\n")
}

func TestNewStepsOfNumbersAreFilled(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "in.csv", "depth,a,b\n1,2,4\n2,3,6\n3,4,8\n5,6,12\n6,7,14\n7,8,16\n")
	runWith(t.Context(), "", "complete in.csv --value a,b --step depth=1 -o model.npz")
	if got := numbers(t, runWith(t.Context(), "4 b\n", "predict model.npz -").stdout); len(got) != 1 || !(math.Abs(got[0]-10) < 1) {
		t.Errorf("the new step has %v, want about 10", got)
	}
}

func TestAForecastIsScoredOnItsOwnData(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, steps := range map[string]int32{"past.npy": 30, "short.npy": 29} {
		e := &tensor.Entries{Shape: tensor.Shape{int(steps), 3}, Cells: tensor.Cells{Order: 2}}
		for at := range 3 * steps {
			e.Cells.Index, e.Values = append(e.Cells.Index, at/3, at%3), append(e.Values, float64((10+at/3)*(1+at%3)))
		}
		putEntries(t, name, e)
	}
	runWith(t.Context(), "", "complete past.npy --ahead 0=2 -o model.npz")
	if s := decoded[dataScore](t, expect(t, exitDone, "score model.npz past.npy --by 0 --json")); s.Cells != 90 || s.Error > 0.01 {
		t.Errorf("got %+v", s.Accuracy)
	}
	expect(t, exitDone, "report model.npz past.npy -o page.html")
	mustHave(t, expect(t, exitError, "score model.npz short.npy").stderr, "29×3")
}
