package tensorio_test

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

func TestStep(t *testing.T) {
	path := put(t, "x.csv", "time,site,value,sd\n2024-01-01 00:00:20,a,1,3\n2024-01-01 00:59:50,a,2,3\n2024-01-01 01:00:10,a,4,4\n2024-01-01 03:00:05,b,<5,\n2024-01-01 04:01:00,a,7,1\n")
	o := &tensorio.Options{Step: []string{"time=1h"}, Sigma: "sd"}
	refused(t, path, o, "00:59:50, a) and (2024-01-01 01:00:10, a)", "`Duplicates`")
	o.Duplicates, o.Select = "mean", []string{"time=2024-01-01 00:30:00:"}
	d := read(t, path, o)
	holds(t, d.Entries, tensor.Shape{4, 2}, 3, nan, nan, nan, nan, nan, 7, nan)
	holds(t, d.Sigma, d.Shape, 2.5, nan, nan, nan, nan, nan, 1, nan)
	equal(t, d.Modes[0].Labels[1], "2024-01-01 02:00:00")
	equal(t, d.Limits, []tensor.Limit{{Cell: []int32{2, 1}, Value: 5}})
	for step, words := range map[string]string{"site=1": "not all numbers", "time=1": "needs a unit", "1h": "MODE=STEP", "day=1d": "no mode", "time=1m": "min"} {
		refused(t, path, &tensorio.Options{Step: []string{step}, Sigma: "sd"}, "`Step`", words)
	}
}

func TestSteppedNumbersMayDifferInEveryRow(t *testing.T) {
	text := "site,depth,level\n"
	for i := range 40 {
		text += fmt.Sprintf("s%d,%.3f,%d\n", i%2, float64(i/2)/2+float64(i%7-3)/100, i)
	}
	d := read(t, put(t, "x.csv", text), &tensorio.Options{Step: []string{"depth=0.5"}})
	equal(t, d.Shape, tensor.Shape{2, 20})
	equal(t, d.Modes[1].Numbers()[:3], []float64{0, 0.5, 1})
	equal(t, d.Warnings, nil)
}

func TestAbsentStepsAreNamedOnARegularAxis(t *testing.T) {
	table := func(days ...int) string {
		text := "day,a,b\n"
		for _, day := range days {
			text += fmt.Sprintf("2024-01-%02d,%d,5.5\n", day, day)
		}
		return put(t, "x.csv", text)
	}
	warned(t, read(t, table(1, 2, 3, 4, 5, 6, 7, 10, 11), &tensorio.Options{Value: "a,b"}), "steps-absent", "lacks 2", "`Step` day=1d")
	equal(t, read(t, table(1, 2, 3, 4, 5, 6, 7, 10, 11), &tensorio.Options{Value: "a,b", Step: []string{"day=1d"}}).Warnings, nil)
	equal(t, read(t, table(1, 2, 5, 6, 10, 17, 18, 20, 29), &tensorio.Options{Value: "a,b"}).Warnings, nil)
	equal(t, read(t, table(1, 2, 3, 4, 5, 6, 7, 8, 9, 10), &tensorio.Options{Value: "a,b", Exclude: []string{"day=2024-01-04"}}).Warnings, nil)
	equal(t, read(t, table(1, 2, 3, 14, 15, 16, 27, 28, 29), &tensorio.Options{Value: "a,b"}).Warnings, nil)
	unlabelled := put(t, "x.txt", "matrix\n2\n10 2\n"+strings.Repeat("1 2\n", 10))
	equal(t, read(t, unlabelled, &tensorio.Options{Exclude: []string{"0=3"}}).Shape, tensor.Shape{9, 2})
}

func TestNumberedNamesAreNoSeries(t *testing.T) {
	refused(t, put(t, "x.csv", "site,level\nsite 0,1\nsite 1,2\nsite 2,4\nsite 3,3\nsite 4,5\n"), nil, "the only mode")
}

func TestReplicatedRunsAskForTheirMean(t *testing.T) {
	var rows string
	for i := range 50 {
		run := i % 25
		rows += fmt.Sprintf("%.2f,%.2f,%c,%d\n", float64(run)/25, float64(7*run%25)/25, 'a'+run%2, i)
	}
	path := put(t, "x.csv", "x,y,alloy,v\n"+rows)
	refused(t, path, nil, "`Smooth` x,y")
	refused(t, path, &tensorio.Options{Smooth: []string{"x", "y"}}, "`Duplicates` mean")
	equal(t, read(t, path, &tensorio.Options{Smooth: []string{"x", "y"}, Duplicates: "mean"}).Len(), 25)
}

func TestLimits(t *testing.T) {
	want := []tensor.Limit{{Cell: []int32{0, 0}, Value: 0.5}, {Cell: []int32{0, 1}, Value: 10}, {Cell: []int32{1, 1}, Value: 200, Above: true}}
	for text, value := range map[string]string{
		"site;depth;level\nb;2;> 200\na;1;≤0,5\nb;1;3\na;2;<=10\n": "",
		"site,u,v\nb,3,>200\na,<0.5,< 10\n":                        "u,v",
		",1,2\na,<.5,＜10\nb,3,≥200\n":                              "",
	} {
		d := read(t, put(t, "x.csv", text), &tensorio.Options{Value: value})
		holds(t, d.Entries, tensor.Shape{2, 2}, nan, nan, 3, nan)
		equal(t, d.Limits, want)

		path := filepath.Join(t.TempDir(), "y.csv")
		warnings, err := tensorio.Write(path, d)
		must(t, err)
		equal(t, warnings, nil)
		equal(t, read(t, path, nil).Limits, want)
		warnings, _ = tensorio.Write(path+".npz", d)
		says(t, strings.Join(warnings, ""), "cannot hold limits")
	}
	path := put(t, "x.csv", "site,depth,level\na,1,<1\na,1,<2\nb,1,<1\nb,1,4\nb,2,5\n")
	refused(t, path, nil, "(a, 1)", "`Duplicates`")
	equal(t, read(t, path, &tensorio.Options{Duplicates: "mean"}).Limits, []tensor.Limit{{Cell: []int32{0, 0}, Value: 2}})
	equal(t, read(t, path, &tensorio.Options{Missing: []string{"<1", "<2"}}).Limits, nil)
	refused(t, put(t, "x.csv", "site,depth,level\na,1,<inf\nb,2,5\n"), nil, "x.csv:2", "no finite number")

	folder := filepath.Dir(put(t, "a.csv", ",1,2,3\n10,1,2,3\n20,4,5,6\n"))
	must(t, tensorio.WriteFile(filepath.Join(folder, "b.csv"), writes(",3,2,1\n20,<1,2,3\n10,4,5,6\n")))
	equal(t, read(t, folder, nil).Limits, []tensor.Limit{{Cell: []int32{1, 1, 2}, Value: 1}})
}

func TestDomainAndSigmaMayLackModes(t *testing.T) {
	data := put(t, "x.npy", npy(t, "|u1", "False", "2, 3, 2", slices.Repeat([]byte{1}, 12)))
	array := func(shape string, marks ...byte) string { return put(t, "d.npy", npy(t, "|b1", "False", shape, marks)) }
	domain := func(o *tensorio.Options) *tensor.Mask { return read(t, data, o).Domain }
	equal(t, domain(&tensorio.Options{Domain: array("2, 3", 1, 0, 1, 1, 1, 0)}), &tensor.Mask{Shape: tensor.Shape{2, 3, 1}, Marks: []bool{true, false, true, true, true, false}})
	equal(t, domain(&tensorio.Options{Domain: array("3,", 1, 0, 1), Select: []string{"1=1:2"}}), &tensor.Mask{Shape: tensor.Shape{1, 2, 1}, Marks: []bool{false, true}})
	equal(t, domain(&tensorio.Options{Domain: put(t, "d.csv", "z,wet\n1,true\n0,false\n"), Modes: []string{"x", "y", "z"}}), &tensor.Mask{Shape: tensor.Shape{1, 1, 2}, Marks: []bool{false, true}})
	refused(t, data, &tensorio.Options{Domain: array("2,", 1, 0)}, "`Domain`", "d.npy", "side of 1")
	refused(t, data, &tensorio.Options{Domain: array("4,", 1, 0, 1, 1)}, "shape 4,", "2×3×2")

	d := read(t, data, &tensorio.Options{Sigma: put(t, "s.npy", npy(t, "<f8", "False", "3,", []float64{1, nan, 3}))})
	holds(t, d.Sigma, d.Shape, 1, 1, nan, nan, 3, 3, 1, 1, nan, nan, 3, 3)
	equal(t, len(d.Sources), 2)
	refused(t, data, &tensorio.Options{Sigma: "absent.npy"}, "`Sigma` names no file")

	wide := put(t, "x.csv", "site,u,v,su,sv\na,1,2,0.1,0.2\nb,3,,0.3,-1\n")
	holds(t, read(t, wide, &tensorio.Options{Value: "u,v", Sigma: "su..sv"}).Sigma, tensor.Shape{2, 2}, 0.1, 0.2, 0.3, nan)
	holds(t, read(t, wide, &tensorio.Options{Modes: []string{"site"}, Value: "u,v", Sigma: put(t, "s.csv", "site,u,v\nb,7,8\na,5,6\n")}).Sigma, tensor.Shape{2, 2}, 5, 6, 7, nan)
	refused(t, wide, &tensorio.Options{Modes: []string{"site"}, Value: "u,v", Sigma: "sv"}, "x.csv:3", "at least 0")
	refused(t, wide, &tensorio.Options{Value: "u,v", Sigma: "sd"}, "no column is named", "such a file")
}

// constant returns a model that is 1.5 at every cell, with more labels in mode k.
func constant(d *tensorio.Data, k int, more ...string) *tensor.Model {
	d.Shape[k] += len(more)
	if more != nil {
		d.Modes[k].Labels = append(d.Modes[k].Labels, more...)
	}
	m := &tensor.Model{CP: tensor.CP{Weights: []float64{1.5}}, Modes: d.Modes}
	for _, side := range d.Shape {
		m.Factors = append(m.Factors, mat.NewDense(side, 1, slices.Repeat([]float64{1}, side)))
	}
	return m
}

func TestATableComesBackInItsLayout(t *testing.T) {
	for name, c := range map[string]struct {
		in, out, to string
		o           tensorio.Options
		mode        int
		ahead       []string
	}{
		"text stays": {
			in:  "Station 4\n\nday,a,note,b\n2024-01-01,1.00,\"x, \"\"y\"\"\",NA\n2024-01-03,<2, =1+1,-999\n\nchecked\n",
			out: "Station 4\n\nday,a,note,b\n2024-01-01,1.00,\"x, \"\"y\"\"\",1.5\n2024-01-02,1.5,,1.5\n2024-01-03,1.5,'=1+1,1.5\n2024-01-04,1.5,,1.5\n\nchecked\n",
			o:   tensorio.Options{Modes: []string{"day"}, Value: "a,b", Missing: []string{"-999"}, Step: []string{"day=1d"}}, ahead: []string{"2024-01-04"},
		},
		"out of order, with decimal commas": {
			in:  "sep=;\nsite;depth;level\nb;0,5;2,25\na;1;\na;0,5;3\n",
			out: "sep=;\nsite;depth;level\nb;0,5;2,25\na;1;1,5\na;0,5;3\nb;1;1,5\n",
		},
		"another separator": {
			in: "site\tdepth\tlevel\n'=a,b\t1\t-2\n'=a,b\t2\t\n", out: "site,depth,level\n\"'=a,b\",1,-2\n\"'=a,b\",2,1.5\n",
		},
		"to tabs": {in: "site,depth,level\na,1,2\nb,1,\n", out: "site\tdepth\tlevel\na\t1\t2\nb\t1\t1.5\n", to: ".tsv"},
		"a matrix gains columns": {
			in:  ",,2000,2001,2003\n,b,1,,3\n,a,4,5,6\n",
			out: ",,2000,2001,2002,2003,2004\n,b,1,1.5,1.5,3,1.5\n,a,4,5,1.5,6,1.5\n",
			o:   tensorio.Options{Step: []string{"1=1"}}, mode: 1, ahead: []string{"2004"},
		},
		"a part": {
			in: "site,u,v,w\na,,1,\nb,,2,\n", out: "site,u,v,w\na,,1,\nb,1.5,2,\n",
			o: tensorio.Options{Value: "u..w", Exclude: []string{"site=a", "variable=w"}},
		},
		"indices": {
			in: "i,j,value\n1,1,5\n2,2,6\n", out: "i,j,value\n1,1,5\n1,2,1.5\n2,1,1.5\n2,2,6\n", o: tensorio.Options{IndexBase: new(1)},
		},
		"a single series": {
			in: ",0\n1/30/2024 1:00 AM,2\n1/30/2024 2:00 AM,\n1/30/2024 3:00 AM,4\n", out: ",0\n1/30/2024 1:00 AM,2\n1/30/2024 2:00 AM,1.5\n1/30/2024 3:00 AM,4\n",
		},
	} {
		t.Run(name, func(t *testing.T) {
			c.o.KeepLayout = true
			d, path := read(t, put(t, "x.csv", c.in), &c.o), filepath.Join(t.TempDir(), "y.csv"+c.to)
			_, err := tensorio.WriteFilled(path, d, constant(d, c.mode, c.ahead...))
			must(t, err)
			equal(t, slurp(t, path), c.out)
		})
	}
}

func TestASheetComesBackAsATable(t *testing.T) {
	rows := sheet{{"site", "u", "v", "note"}, {"Bern, CH", -2.5, "< 1", "=ok"}, {"Chur", nil, 4, "ok"}}
	d, path := read(t, workbook(t, nil, rows), &tensorio.Options{Modes: []string{"site"}, Value: "u,v", KeepLayout: true}), filepath.Join(t.TempDir(), "y.csv")
	equal(t, d.Limits, []tensor.Limit{{Cell: []int32{0, 1}, Value: 1}})
	_, err := tensorio.WriteFilled(path, d, constant(d, 0))
	must(t, err)
	says(t, slurp(t, path), "site,u,v,note\n", "\"Bern, CH\",-2.5,1.5,'=ok\n", "Chur,1.5,4,ok\n")
}

func TestAnArrayOfOneModeComesBackWithOne(t *testing.T) {
	d := read(t, put(t, "x.npy", npy(t, "<f8", "False", "3,", []float64{1, nan, 3})), &tensorio.Options{Modes: []string{"t"}})
	for _, name := range []string{"y.npy", "y.npz"} {
		path := filepath.Join(t.TempDir(), name)
		_, err := tensorio.WriteFilled(path, d, constant(d, 0))
		must(t, err)
		back := read(t, path, nil)
		holds(t, back.Entries, tensor.Shape{3, 1}, 1, 1.5, 3)
		says(t, strings.Join(back.Reading, ""), "single series")
	}
}

func TestPointsBetweenTimes(t *testing.T) {
	m := constant(read(t, put(t, "x.csv", "time,level\n30.01.2024 00:00,1\n30.01.2024 04:00,2\n31.01.2024 04:00,3\n"), &tensorio.Options{Dates: "dmy"}), 0)
	m.Report.SmoothModes = []int{0}
	points := func(text string) ([][]float64, error) {
		found, _, err := tensorio.DecodePoints(strings.NewReader(text), "cells", m, nil)
		return found, err
	}
	found, err := points("time\n30.01.2024 01:00\n2024-01-30T16:00:00\nJan 30, 2024 4:00 AM\n")
	must(t, err)
	equal(t, found, [][]float64{{0.25, 0}, {1.5, 0}, {1, 0}})
	_, err = points("time,variable\n2024-02-01,level\n")
	fails(t, err, "cells:2", "`Ahead`")
	m.Report.SmoothModes = nil
	_, err = points("time,variable\n2024-01-30 01:00,level\n")
	fails(t, err, "`Smooth`")
}

func writes(text string) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return err
	}
}
