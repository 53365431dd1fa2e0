package tensorio_test

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

var extensions = []string{".npy", ".npz", ".mat", ".hdr", ".tns", ".sptensor", ".txt", ".csv", ".tsv"}

func TestEveryFormatComesBack(t *testing.T) {
	labelled := []tensor.Mode{
		{Name: "=who", Labels: []string{"'=x", "=1+1", `a "b", c;d`}},
		{Name: "dose", Labels: []string{"-2", "0.5"}},
		{Name: "état", Labels: []string{"#1", "@é", "NA"}},
	}
	for _, modes := range [][]tensor.Mode{nil, labelled} {
		for _, ext := range extensions {
			// The last index of two modes has no entry, and the cells are out of order.
			e := &tensor.Entries{
				Shape: tensor.Shape{3, 2, 3}, Modes: modes, Values: []float64{-1.234, 5e-324, 0, 1e300, 0.1 + 1e-17},
				Cells: tensor.Cells{Order: 3, Index: []int32{1, 1, 0, 0, 0, 1, 0, 1, 1, 1, 0, 1, 0, 0, 0}},
			}
			path := filepath.Join(t.TempDir(), "x"+ext)
			warnings, err := tensorio.Write(path, &tensorio.Data{Entries: e})
			must(t, err)
			equal(t, e.Values[0], -1.234)
			d := read(t, path, nil)
			holds(t, d.Entries, e.Shape, 0.1+1e-17, 5e-324, nan, nan, 0, nan, nan, 1e300, nan, -1.234, nan, nan, nan, nan, nan, nan, nan, nan)
			keeps := slices.Contains([]string{".npz", ".mat", ".csv", ".tsv"}, ext)
			if equal(t, len(warnings) > 0, modes != nil && !keeps); keeps {
				equal(t, d.Modes, modes)
			}
		}
	}
}

func TestFilled(t *testing.T) {
	m := tensorio.SmallModel()
	known := &tensorio.Data{Entries: &tensor.Entries{Shape: m.Shape(), Cells: tensor.Cells{Order: 3, Index: []int32{1, 2, 0, 0, 0, 1}}, Values: []float64{-7, 8}}}
	var want []float64
	for i := range 2 {
		a, c := m.Factors[0], m.Factors[2]
		want = append(want, 3*a.At(i, 0)*c.At(0, 0), 3*a.At(i, 0)*c.At(1, 0), nan, nan, 0.5*a.At(i, 1)*c.At(0, 1), 0.5*a.At(i, 1)*c.At(1, 1))
	}
	want[10], want[1] = -7, 8
	for _, ext := range extensions {
		path := filepath.Join(t.TempDir(), "x"+ext)
		_, err := tensorio.WriteFilled(path, known, m)
		must(t, err)
		holds(t, read(t, path, nil).Entries, m.Shape(), want...)
		if ext == ".csv" {
			says(t, slurp(t, path), "site,dose,mode_2,value\n", "\n'=Bern,-1,1,8\n", "\nZürich,0.5,0,\n", "\nZürich,2,0,-7\n")
		}
	}
}

func TestOutputIsCheckedUpFront(t *testing.T) {
	dir := t.TempDir()
	must(t, tensorio.CheckFilled(filepath.Join(dir, "x.npy"), tensor.Shape{9, 9}))
	fails(t, tensorio.CheckFilled(filepath.Join(dir, "x.xlsx"), tensor.Shape{9, 9}), ".xlsx")
	fails(t, tensorio.CheckFilled(filepath.Join(dir, "x.tns"), slices.Repeat(tensor.Shape{50}, 12)), "limit")
	fails(t, tensorio.CheckFilled(filepath.Join(dir, "x.mat"), tensor.Shape{1000, 1000, 1000}), "limit")
	fails(t, tensorio.CheckFilled(filepath.Join(dir, "x.hdr"), tensor.Shape{2, 2, 2, 2}), "4 modes")
	fails(t, tensorio.CheckWritable(filepath.Join(dir, "no", "x.npy")), filepath.Join(dir, "no", "x.npy"), "create the folder")
	fails(t, tensorio.CheckWritable(dir), "folder")
	left, err := os.ReadDir(dir)
	must(t, err)
	equal(t, len(left), 0)
}

func TestFailedWriteKeepsTheOldFile(t *testing.T) {
	path, broken := put(t, "x", "old"), errors.New("broken")
	err := tensorio.WriteFile(path, func(w io.Writer) error {
		_, err := w.Write(make([]byte, 1<<20))
		return errors.Join(err, broken)
	})
	equal(t, errors.Is(err, broken), true)
	equal(t, slurp(t, path), "old")
	left, err := os.ReadDir(filepath.Dir(path))
	must(t, err)
	equal(t, len(left), 1)
}

// The files in testdata are those of format version 1. They must stay readable
// for good, so a new version gets new files.
func TestModelFiles(t *testing.T) {
	for _, name := range []string{"model-v1.npz", "model-v1.mat", "factors.csv"} {
		golden, path, m := filepath.Join("testdata", name), filepath.Join(t.TempDir(), name), tensorio.SmallModel()
		m.Report.Seconds = 12
		must(t, tensorio.WriteModel(path, m))
		if equal(t, tensorio.IsModel(golden), name != "factors.csv"); name == "factors.csv" {
			equal(t, slurp(t, path), slurp(t, golden))
			continue
		}
		want := tensorio.SmallModel() // The first release had no codes and no smooth modes.
		want.Report.SmoothModes, want.Report.Notices = []int{}, []tensor.Notice{{Code: "uncoded", Text: want.Report.Warnings[0]}}
		for _, file := range []string{golden, path} {
			back, err := tensorio.ReadModel(file)
			must(t, err)
			equal(t, back, want)
		}
		refused(t, golden, nil, "is a model")
	}
}

func TestBadModels(t *testing.T) {
	decode := func(content []byte) error {
		_, err := tensorio.ReadModel(put(t, "m.npz", content))
		return err
	}
	const newer = `{"format_version":3,"modes":7}`
	fails(t, decode(npz(t, map[string][]byte{"meta": npy(t, "|S30", "False", "", []byte(newer))})), "m.npz", "version 3", "newer release")

	factor := npy(t, "|u1", "True", "2, 2", []byte{1, 2, 3, 4})
	bare := map[string][]byte{"weights": npy(t, "|u1", "False", "2,", []byte{1, 2}), "factor_0": factor, "factor_1": factor}
	m, err := tensorio.ReadModel(put(t, "m.npz", npz(t, bare)))
	must(t, err)
	equal(t, m.Factors[0].RawRowView(0), []float64{1, 3})
	equal(t, m.Report.Status, tensor.Undetermined)
	bare["factor_1"] = npy(t, "|u1", "False", "2, 1", []byte{1, 2})
	fails(t, decode(npz(t, bare)), "factor 1")

	whole := []byte(slurp(t, "testdata/model-v1.npz"))
	fails(t, decode(whole[:len(whole)/2]), "cut off")
	whole[bytes.Index(whole, []byte("(2, 2)"))+70] ^= 1
	fails(t, decode(whole), "damaged")
	fails(t, decode([]byte("1 1 1\n")), "no model")
}

func TestPlanFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "plan.csv")
	must(t, tensorio.WritePlan(path, tensor.Cells{Order: 3, Index: []int32{0, 1, 0, 1, 0, 2, 0, 0, 0}}, nil))
	equal(t, slurp(t, path), slurp(t, "testdata/plan-v1.csv"))

	back := put(t, "plan.csv", "\ufeffvalue;index_0;index_1;index_2;note\r\n-1,5E-03;0;1;0;ok\r\n;1;0;2;\r\nnan;0;0;0;broke\r\n")
	d := read(t, back, nil)
	equal(t, d.Format, tensorio.Plan)
	equal(t, d.Entries, &tensor.Entries{Shape: tensor.Shape{2, 2, 3}, Cells: tensor.Cells{Order: 3, Index: []int32{0, 0, 0, 0, 1, 0, 1, 0, 2}}, Values: []float64{nan, -1.5e-3, nan}})

	answered, blank, err := tensorio.ReadPlan(back, d.Shape, nil)
	must(t, err)
	equal(t, answered.Values, []float64{nan, -1.5e-3})
	equal(t, blank.Index, []int32{1, 0, 2})
	_, _, err = tensorio.ReadPlan(back, tensor.Shape{2, 2, 2}, nil)
	fails(t, err, ":3:", "out of range")
	_, _, err = tensorio.ReadPlan(back, tensor.Shape{2, 2}, nil)
	fails(t, err, "header")
	_, _, err = tensorio.ReadPlan(put(t, "x.csv", "index_0,index_1,value\n1,1,2\n0,0,\n1,1,3\n"), tensor.Shape{2, 2}, nil)
	fails(t, err, ":4:", "line 2")
}

func TestPlanRefusalsNameAnEdit(t *testing.T) {
	modes := []tensor.Mode{{Name: "wall", Labels: []string{"wood", "brick"}}, {Name: "k", Labels: []string{"1", "2"}}}
	const table = "wall,k,value\nwood,1,3\nwood,2,\nbrick,1,\n"
	for row, want := range map[string]string{
		"brick;2;7.5":     "brick;2;7.5",
		"brick,2,n.d.":    "or write nan",
		`brick,2,"1,234"`: "thousands; write it as",
	} {
		_, _, err := tensorio.ReadPlan(put(t, "todo.csv", table+row+"\n"), tensor.Shape{2, 2}, modes)
		fails(t, err, ":5:", want)
	}
}

func TestPlanOfParameters(t *testing.T) {
	modes := []tensor.Mode{{Name: "k", Labels: []string{"0.30000000000000004", "1.25", "0.3333333333333333"}}, {Name: "wall", Labels: []string{"-x", "brick"}}}
	path := filepath.Join(t.TempDir(), "todo.csv")
	must(t, tensorio.WritePlan(path, tensor.Cells{Order: 2, Index: []int32{1, 0}}, modes))
	equal(t, slurp(t, path), "k,wall,value\n1.25,'-x,\n")

	saved := "k;wall;value\n0,333333333;brick;3,5\n1,250;'-x;2\n0,3;-x;1\n"
	answered, _, err := tensorio.ReadPlan(put(t, "todo.csv", saved), tensor.Shape{3, 2}, modes)
	must(t, err)
	holds(t, answered, tensor.Shape{3, 2}, 1, nan, 2, nan, nan, 3.5)
	_, _, err = tensorio.ReadPlan(put(t, "todo.csv", strings.Replace(saved, "0,333333333", "0,33", 1)), tensor.Shape{3, 2}, modes)
	fails(t, err, ":2:", "0,33")
}
