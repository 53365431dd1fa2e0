package tensorio_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

var (
	seriesShape = tensor.Shape{2, 3, 2}
	seriesModes = []tensor.Mode{
		{Name: "alloy", Labels: []string{"mild steel", "brass"}},
		{Name: "day", Labels: []string{"0.5", "1", "1.5"}},
		{Name: "load", Labels: []string{"2.5", "10"}},
	}
)

func TestASeriesPlanKeepsItsForm(t *testing.T) {
	const golden = "testdata/plan-series-v1.csv"
	path := filepath.Join(t.TempDir(), "plan.csv")
	if err := tensorio.WriteSeriesPlan(path, tensor.Cells{Order: 3, Index: []int32{0, 2, 1, 1, 0, 0}}, seriesShape, seriesModes, 1); err != nil {
		t.Fatal(err)
	}
	equal(t, slurp(t, path), slurp(t, golden))
	if e, err := tensorio.ReadSeriesPlan(golden, seriesShape, seriesModes, 1); err != nil || e.Len() != 0 {
		t.Errorf("a blank plan gives %v, %v", e, err)
	}
}

func TestASeriesPlanComesBack(t *testing.T) {
	const header, brass = "alloy,load,day=0.5,day=1,day=1.5\n", "[1 0 0 1 1 0 1 2 0] "
	for text, want := range map[string]string{
		header + "mild steel,10,,,\nbrass,2.5,1.5,nan,3\n":                    brass + "[1.5 NaN 3]",
		header + "brass,2.5,nan,,\n":                                          brass + "[NaN NaN NaN]",
		"day=1.5;load;note;alloy;day=1;day=0.5\n3;2,50;redo;brass;2,25;1,5\n": brass + "[1.5 2.25 3]",
		header + "mild steel,10,1,2,3\nbrass,2.5,1,2,\n":                      "plan.csv:3: the row has 2 of its 3 values",
		header + "mild steel,10,1,2,3\nbrass,2.5,1,2,3,4\n":                   "plan.csv:3:",
		header + "mild steel,10,1,2,3\nbrass,2.5,1,x,3\n":                     "plan.csv:3: the value \"x\" is no number",
		header + "brass,2.5,1,2,3\nbrass,2.5,1,2,4\n":                         "also on line 2",
		"alloy,day,load,value\nbrass,1,2.5,7\n":                               "keep the header",
	} {
		path := filepath.Join(t.TempDir(), "plan.csv")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		e, err := tensorio.ReadSeriesPlan(path, seriesShape, seriesModes, 1)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(e.Cells.Index, e.Values)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s gives %s, want %s", text, got, want)
		}
	}
}
