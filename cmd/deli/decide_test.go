package main

import (
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// putBeam saves a model of two outputs. With a = 1, 2, 3 for the alloys, the stress is a·load/width, and the mass (4 − a)·width.
func putBeam(t *testing.T) *tensor.Model {
	t.Chdir(t.TempDir())
	modes := []tensor.Mode{
		{Name: "alloy", Labels: []string{"mild steel", "tin(II)", "lot #3"}}, planted.Range("load", 50, 150),
		{Name: "width", Labels: []string{"4", "1", "2"}}, {Name: "output", Labels: []string{"stress", "mass"}},
	}
	m := planted.Formula(modes,
		planted.Product{planted.Line(1, 1), planted.Line(0, 1), func(w float64) float64 { return 1 / w }, planted.Line(1, -1)},
		planted.Product{planted.Line(3, -1), nil, planted.Line(0, 1), planted.Line(0, 1)})
	m.Variance = planted.Noise(m.Shape(), 0.01)
	m.Report.Variables = []tensor.Variable{{Label: "stress", Lowest: &tensor.Run{Point: []any{"tin(II)", 60.0, 4.0, "stress"}, Value: 30}}, {Label: "mass"}}
	if err := tensorio.WriteModel("beam.npz", m); err != nil {
		t.Fatal(err)
	}
	return m
}

func TestOptimum(t *testing.T) {
	putBeam(t)
	found := decoded[optimumInfo](t, expect(t, exitDone, "optimum beam.npz --goal min:stress --top 2 --json --select load=77.7: --select width=1:2"))
	if len(found.Best) != 2 || !slices.Equal(found.Best[0].Point, []any{"mild steel", 77.7, 2.0, "stress"}) || !near(found.Best[0].Value, 38.85) || !near(found.Best[1].Value, 77.7) {
		t.Errorf("got %+v", found.Best)
	}
	mustHave(t, expect(t, exitDone, "optimum beam.npz --goal min:stress").stdout, "is 12.5 ± 0.01", "mild steel", "(the best entry)", "clearly better")
	mustWarn(t, expect(t, exitDone, "optimum beam.npz --goal min:stress --select alloy=tin(II) --select load=60 --json"), "optimum-no-better")
	mustHave(t, expect(t, exitDone, "optimum beam.npz --goal max:mass --select 1=99").stdout, "of the model is 12 ")
	for flags, words := range map[string]string{
		"":                                       "--goal is required",
		"--goal best":                            "min or max",
		"--goal min":                             `"min:stress"`,
		"--goal min:cost":                        `"stress", "mass"`,
		"--goal min:mass --select load=200":      "from 50 to 150",
		"--goal min:mass --select load=heavy":    "no number",
		"--goal min:mass --select width=3":       "names no label",
		"--goal min:mass --select height=3":      "no mode",
		"--goal min:mass --select output=stress": "with --goal",
		"--goal min:mass --top 5000":             "limit of 1000",
	} {
		mustHave(t, expect(t, exitUsage, "optimum beam.npz "+flags).stderr, words)
	}
}

func TestTheChanceOfFailure(t *testing.T) {
	putBeam(t)
	putFile(t, "inputs.txt", "alloy: tin(II)\nwidth: 2\nload: uniform(60, 110)\n")
	s := decoded[sensitivityInfo](t, expect(t, exitDone, "sensitivity beam.npz --inputs inputs.txt --above stress=100 --json"))
	if math.Abs(*s.Probability-0.2) > 1e-3 || !near(s.Mean, 85) || !near(s.Variables[1].Quantiles["0.5"], 4) || s.ProbabilityRange[0] > 0.2 || s.ProbabilityRange[1] < 0.2 {
		t.Errorf("got %+v", s.Propagation)
	}
	putFile(t, "inputs.txt", "alloy: tin(II)\nwidth: 2\nload: uniform(60, 160)\n")
	o := expect(t, exitDone, "sensitivity beam.npz --inputs inputs.txt --below stress=90")
	mustHave(t, o.stdout, "stress below 90 is 0.3;", "mass: The values", "0.1 of the inputs lies outside")
	mustHave(t, o.stderr, "(load), which runs from 50 to 150")
	expect(t, exitDone, "report beam.npz --inputs inputs.txt -o beam.html")
	mustHave(t, fileText(t, "beam.html"), "<h2>Distribution", "alloy is tin(II), load is uniform(60, 160)", "<h4>mass</h4>")
	mustHave(t, expect(t, exitUsage, "sensitivity beam.npz --above 3").stderr, `"stress=3"`)
	mustHave(t, expect(t, exitUsage, "sensitivity beam.npz --above mass=3 --below mass=1").stderr, "one chance at a time")
	mustHave(t, expect(t, exitUsage, "sensitivity beam.npz --above nan").stderr, "give a number")
}

func TestInputsAsPeopleTypeThem(t *testing.T) {
	m := putBeam(t)
	want := map[int]tensor.Input{0: {Law: tensor.Fixed, A: 2}, 1: {Law: tensor.Lognormal, A: 4.5, B: 0.1}, 2: {Law: tensor.Fixed, A: 4}}
	for _, text := range []string{
		"alloy: \"lot #3\"\nload: lognormal(4.5, 0.1)\nwidth: 4",
		"\ufeff# The inputs\r\n\r\nAlloy = \"lot #3\"  # new\r\n load ~ Log-Normal ( 4.5 , 1e-1 );\r\n2:\t4.0\r\n",
		"0：“lot #3”\rload：lognormal（4,5; 0,1）\rwidth:\u00a04,",
	} {
		putFile(t, "inputs.txt", text)
		if got, err := tensorio.ReadInputs("inputs.txt", m); err != nil || !maps.Equal(got, want) {
			t.Errorf("%q gives %v and %v", text, got, err)
		}
	}
	for line, words := range map[string]string{
		"weight: 3":                   `no mode "weight"`,
		"load normal(100, 12)":        "no colon",
		"load: gamma(2, 3)":           `no distribution "gamma"`,
		"load: normal(100)":           "two plain numbers",
		"load: normal(100,5, 1,2)":    "two plain numbers",
		"load: normal(100, -1)":       "above 0",
		"load: normal(100, inf)":      "finite",
		"load: uniform(120, 80)":      "lower one first",
		"load: lognormal(100, 12)":    "those of the logarithm",
		"load: normal(100e3, 12e3)":   "check the units",
		"load: 99,5":                  "point for decimals",
		"load: 200":                   "out of range",
		"load:":                       "no input",
		"width: 3":                    "not among the labels",
		"width: normal(2, 0.1)":       "--smooth",
		"alloy: uniform(0, 2)":        "no numbers for labels",
		"alloy: brass":                "brass",
		"load: 99\nload: uniform(60,": "also on line 2",
	} {
		putFile(t, "inputs.txt", "# inputs\n"+line)
		mustHave(t, expect(t, exitError, "sensitivity beam.npz --inputs inputs.txt").stderr, []string{"inputs.txt:2:", "inputs.txt:3:"}[strings.Count(line, "\n")], words)
	}
}

// A few runs of a rough function support no model, and that is no failure of a search.
func TestSamplingForAGoal(t *testing.T) {
	testenv.Program(t, "awk")
	t.Chdir(t.TempDir())
	putFile(t, "grid.txt", "x: range(0, 1)\ny: range(0, 1)\n")
	const line = "sample --grid grid.txt --outputs cost,gain --budget 14 --journal run.journal -o model.npz --goal max:gain"
	solver := []string{"--oracle", `awk '{ v = sin(997 * $1 * $2 + 311 * $1); printf "%.17g %.17g\n", $1 + 2, v; printf "%.17g\n", v >> "gains.txt" }'`}
	o := expect(t, exitDone, line, solver...)
	gains, report := numbers(t, fileText(t, "gains.txt")), loadModel(t, "model.npz").Report
	if !strings.HasPrefix(o.stdout, "The greatest gain that was measured is ") || strings.Contains(o.stdout+o.stderr, "undetermined") {
		t.Errorf("got %+v", o)
	}
	if report.Best.Value != slices.Max(gains) || len(report.Trace) != len(gains) {
		t.Errorf("the best is %v, after %d runs, but the oracle gave %v", report.Best, len(report.Trace), gains)
	}
	mustHave(t, expect(t, exitUsage, strings.TrimSuffix(line, ":gain"), solver...).stderr, `"max:cost"`)
	mustHave(t, expect(t, exitUsage, line+" --tol 0.1", solver...).stderr, "--tol does not go with --goal")
}
