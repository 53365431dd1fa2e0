package tensorio_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

func TestPoints(t *testing.T) {
	ones := mat.NewDense(4, 1, []float64{1, 1, 1, 1})
	m := &tensor.Model{CP: tensor.CP{Weights: []float64{1}, Factors: []*mat.Dense{ones, ones}}, Report: tensor.Report{SmoothModes: []int{0, 1}}, Modes: []tensor.Mode{
		{Name: "x", Labels: []string{"0.5", "1.5", "2.5", "3.33333333333"}}, {Name: "y", Labels: []string{"-10", "0", "10", "20"}},
	}}
	points := func(content string, o *tensorio.Options) (string, error) {
		got, notices, err := tensorio.DecodePoints(strings.NewReader(content), "x", m, o)
		text := fmt.Sprint(got)
		for _, n := range notices {
			text += " " + n.Code
		}
		return text, err
	}
	check := func(taken, refused map[string]string) {
		t.Helper()
		for content, want := range taken {
			got, err := points(content, nil)
			must(t, err)
			equal(t, got, want)
		}
		for content, want := range refused {
			_, err := points(content, nil)
			fails(t, err, want)
		}
	}
	check(map[string]string{
		"":                "[]",
		"1.0 2.0\n":       "[[1 2]]",
		"1 2\n1e0 3\n":    "[[1 2] [1 3]]",
		"1 2\n":           "[[1.5 10]] cells-as-indices",
		"0 2\n":           "[[0.5 10]] cells-as-indices",
		"1 15\n2 -3\n":    "[[1 15] [2 -3]]",
		"y,x\n2,1\n":      "[[1 2]]",
		"x;y\n0,75;1,5\n": "[[0.75 1.5]]",
		"1.0625 2.5\n2.25 1e1\n3.33333 -7\n1.500 0\n": "[[1.0625 2.5] [2.25 10] [3.33333333333 -7] [1.5 0]]",
		"x;y\n1.0625;1,5\n1.250;3\n":                  "[[1.0625 1.5] [1.25 3]]",
		"3.33333 0\n":                                 "[[3.33333333333 0]]",
		"index_0,index_1\n1.0,2":                      "[[1.5 10]]",
	}, map[string]string{
		"1.0 2.0\n3.4 0\n":               ":2: 3.4 is out of range",
		"1.25 2.5\n1.75 3.5\n1.5 21.5\n": ":3: 21.5 is out of range",
		"0.0 2.0\n":                      "`IndexBase` 0",
		"1 25\n":                         "add a header",
		"x,y\n1,nan\n":                   "no number",
		"x,y\n1,inf\n":                   "range",
	})
	got, err := points("1.0 2.0\n", &tensorio.Options{IndexBase: new(0)})
	must(t, err)
	equal(t, got, "[[1.5 10]]")
	_, err = tensorio.DecodeCells(strings.NewReader("1.0 2.0\n"), "x", m, nil)
	fails(t, err, "not among", "`IndexBase` 0")

	m.Report.SmoothModes = []int{1}
	check(map[string]string{"1.5 2.0\n": "[[1.5 2]]"}, map[string]string{"1.0 2.0\n": "`Smooth`"})
	m.Modes[0].Labels = []string{"a", "b", "c", "d"}
	check(map[string]string{"c 2\nb 2.5\n": "[[2 2] [1 2.5]]"}, map[string]string{"c 2\ne 2\n": `"e" is not among`})
	m.Modes = nil // As NumPy saves indices.
	check(map[string]string{"1.0e+00 2.0e+00\n": "[[1 2]]"}, map[string]string{"1.5 2\n": "no index"})
}

func TestATableOfRuns(t *testing.T) {
	table := func(header, format string) string {
		rng, text := rand.New(rand.NewPCG(1, 2)), header+"\n"
		for i := range 100 {
			text += fmt.Sprintf(format+"\n", 1e6*rng.Float64(), 1e6*rng.Float64(), 1e3*rng.Float64(), rng.Float64(), i, string(rune('p'+i%3)))
		}
		return put(t, "runs.csv", text)
	}
	for _, c := range []struct {
		path, smooth string
		shape        tensor.Shape
	}{
		{table("a,b,c,y", "%[1]g,%[2]g,%[3]g,%[4]g"), "all", tensor.Shape{100, 100, 100}},
		{table("run,a,b,c,y", "%[5]d,%[1]g,%[2]g,%[3]g,%[4]g"), "all", tensor.Shape{100, 100, 100}},
		{table("a,b,y", "%.0[1]f,%.0[2]f,%[4]g"), "all", tensor.Shape{100, 100}},
		{table("a,alloy,b,y", "%[1]g,%[6]s,%[2]g,%[4]g"), "a,b", tensor.Shape{100, 3, 100}},
	} {
		refused(t, c.path, nil, "`Smooth` "+c.smooth)
		d := read(t, c.path, &tensorio.Options{Smooth: strings.Split(c.smooth, ",")})
		equal(t, d.Shape, c.shape)
		equal(t, len(d.Warnings), 0)
		warned(t, read(t, c.path, &tensorio.Options{Modes: []string{"a", "b"}}), "table-of-runs", "`Smooth` all")
	}
}
