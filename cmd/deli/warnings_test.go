package main

import (
	"archive/zip"
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/testkit/models"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// roundedRoots answers with six digits.
func roundedRoots(cells [][]int32) string {
	var line strings.Builder
	for _, c := range cells {
		fmt.Fprintf(&line, "%.6g ", math.Sqrt(2.1+float64(c[0]))*math.Sqrt(3.1+float64(c[1])))
	}
	return line.String() + "\n"
}

// putFlawedModels saves small models that each give some command a reason to warn.
func putFlawedModels(t *testing.T) {
	plain := func(report tensor.Report, second ...float64) *tensor.Model {
		return &tensor.Model{CP: tensor.CP{Weights: []float64{1}, Factors: []*mat.Dense{mat.NewDense(2, 1, []float64{1, 1}), mat.NewDense(2, 1, second)}}, Report: report}
	}
	exact := tensor.Report{Status: tensor.Exact}
	hole, confined := plain(exact, 1, 2), plain(exact, 1, 2)
	hole.Unseen, confined.Domain = [][]int{{1}, nil}, &tensor.Mask{Shape: tensor.Shape{2, 1}, Marks: []bool{true, false}}
	ranges := []tensor.Mode{planted.Range("x", 0, 1), planted.Range("y", 0, 1)}
	failing := planted.Formula(ranges, planted.Product{math.Exp, math.Cos})
	failing.Region = planted.Formula(ranges, planted.Product{planted.Line(1, -1), nil})
	for name, m := range map[string]*tensor.Model{
		"constant": plain(exact, 1, 1), "rough": plain(tensor.Report{Status: tensor.Undetermined, HoldoutError: new(0.5)}, 1, 2),
		"hole": hole, "confined": confined, "failing": failing, "local": models.Blend().Model,
	} {
		if err := tensorio.WriteModel(name+".npz", m); err != nil {
			t.Fatal(err)
		}
	}
}

func putTwoArrays(t *testing.T, path string) {
	shape := tensor.Shape{3, 3, 3}
	putEntries(t, "one.npy", planted.New(planted.Spec{Shape: shape, Rank: 1}).Entries(planted.Cells(shape, 27, 1)))
	var packed strings.Builder
	archive := zip.NewWriter(&packed)
	for _, name := range []string{"a.npy", "b.npy"} {
		w, _ := archive.Create(name) // Writes to memory do not fail.
		fmt.Fprint(w, fileText(t, "one.npy"))
	}
	_ = archive.Close()
	putFile(t, path, packed.String())
}

func TestWarningsOfTheCommands(t *testing.T) {
	const ranged = "sample --grid ranges.txt --oracle - --journal ranges.journal --budget "
	const byHand = "sample --shape 4,4 --budget 12 --ask todo.csv --journal hand.journal"
	for _, c := range []struct {
		code, fact string
		lines      []string // of which the last warns
	}{
		{"ask-earlier-values", "todo.csv", []string{byHand}},
		{"ask-table-kept", "todo.csv.1", []string{byHand}},
		{"cells-as-indices", "", []string{"predict failing.npz indices.txt"}},
		{"cells-unseen", "had no entries", []string{"predict hole.npz cells.txt"}},
		{"cells-unseen", "outside the model's domain are", []string{"predict confined.npz cells.txt"}},
		{"entries-skipped", "(1)", []string{"score hole.npz square.tns"}},
		{"journal-runs-unused", "", []string{ranged + "10", ranged + "150 --ridge 0 --rank 1"}},
		{"journal-torn", "", []string{"info torn.journal"}},
		{"journal-torn", "", []string{"sample --shape 4,4 --budget 12 --ask next.csv --journal torn.journal"}},
		{"limits-as-gaps", "only deli complete", []string{"score hole.npz limits.csv"}},
		{"limits-as-gaps", "cannot hold", []string{"convert limits.csv limits.npz"}},
		{"local-left-out", "", []string{"convert local.npz factors.csv"}},
		{"match-partial", "Mode 0", []string{"score hole.npz rough.npz"}},
		{"model-undetermined", "rough.npz", []string{"predict rough.npz cells.txt"}},
		{"oracle-few-digits", "6 digits", []string{"sample --shape 9,9 --rank 1 --oracle -"}},
		{"oracle-tabs", "", []string{"sample --grid blanks.txt --oracle false"}},
		{"plan-kept", "todo.csv", []string{"plan --shape 9,9 --rank 1 -o todo.csv"}},
		{"points-failing", "number 2", []string{"predict failing.npz points.txt"}},
		{"slurm-no-journal", "", []string{"sample --shape 9,9 --oracle false --slurm --no-journal --sbatch '"}}, // The open quote ends it before any job.
		{"sensitivity-partial", "", []string{"sensitivity hole.npz"}},
		{"sensitivity-rough", "", []string{"sensitivity rough.npz"}},
		{"several-arrays", "", []string{"info two.npz"}},
		{"values-constant", "", []string{"sensitivity constant.npz"}},
	} {
		t.Run(c.code, func(t *testing.T) {
			t.Chdir(t.TempDir())
			putFlawedModels(t)
			putTwoArrays(t, "two.npz")
			for name, text := range map[string]string{
				"cells.txt": "0 1\n1 0\n", "points.txt": "0.1 0.5\n0.9 0.5\n", "square.tns": "1 1 1\n2 2 2\n", "limits.csv": "a,b,v\nx,p,<1\nx,q,2\ny,p,3\n",
				"ranges.txt": unitSquare, "blanks.txt": "alloy: mild steel, brass\nload: 1 2 3\n", "todo.csv": "index_0,index_1,value,note\n0,0,1,wet\n",
				"torn.journal": `# deli journal 1 {"shape":[4,4]}` + "\n0 0 1", "indices.txt": "3 7\n",
			} {
				putFile(t, name, text)
			}
			var notices []tensor.Notice
			for _, line := range c.lines {
				notices = nil
				o, events := drive(t, line, roundedRoots)
				for _, e := range events {
					if e.Warning != nil {
						notices = append(notices, *e.Warning)
					} else if e.Error != nil {
						t.Log(o.line, *e.Error)
					}
				}
			}
			testenv.Warned(t, notices, c.code)
			mustHave(t, fmt.Sprint(notices), c.fact)
		})
	}
}
