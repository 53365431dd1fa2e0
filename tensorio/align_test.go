package tensorio_test

import (
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

func TestAlign(t *testing.T) {
	m := tensorio.SmallModel() // site × dose × 2
	d := read(t, put(t, "x.csv", "Dose,site,t,v\n2.0,Zürich,1,5\n-1,Zürich,1,6\n"), nil)
	e, err := tensorio.Align(d, m, -1)
	must(t, err)
	holds(t, e, m.Shape(), nan, nan, nan, nan, nan, nan, nan, 6, nan, nan, nan, 5)

	d = read(t, put(t, "x.csv", "site,dose,t,v\nOslo,2,1,5\nOslo,-1,1,NA\n"), &tensorio.Options{Order: 3})
	equal(t, d.Warnings, nil)
	_, err = tensorio.Align(d, m, -1)
	fails(t, err, `"site"`, `"Oslo"`)
	e, err = tensorio.Align(d, m, 0)
	must(t, err)
	holds(t, e, tensor.Shape{1, 3, 2}, nan, nan, nan, nan, nan, 5)
	equal(t, e.Modes[0], tensor.Mode{Name: "site", Labels: []string{"Oslo"}})
	equal(t, m, tensorio.SmallModel())

	e, err = tensorio.Align(read(t, put(t, "x.tns", "1 2 1 4\n"), nil), m, -1)
	must(t, err)
	equal(t, e.Shape, m.Shape())
	for _, content := range []string{"1 4 1 4\n", "3\n2 2 2\n1 1 1 4\n", "1 1 4\n"} {
		_, err = tensorio.Align(read(t, put(t, "x.tns", content), nil), m, -1)
		fails(t, err, "shape")
	}
}

func TestAlignDates(t *testing.T) {
	m := tensorio.SmallModel()
	m.Modes[2].Labels = []string{"2024-01-13", "2024-02-01"}
	cells, err := tensorio.DecodeCells(strings.NewReader("site,dose,day\nZürich,2,01.02.2024\nZürich,2,13.1.2024\n"), "x", m, nil)
	must(t, err)
	equal(t, cells.Index, []int32{1, 2, 1, 1, 2, 0})

	m.Modes[2].Labels[0] = "2024-01-02"
	_, err = tensorio.DecodeCells(strings.NewReader("site,dose,day\nZürich,2,01/02/2024\n"), "x", m, nil)
	fails(t, err, "01/02/2024")
	d := read(t, put(t, "x.csv", "site,dose,day,v\nZürich,2,01/02/2024,1\n"), &tensorio.Options{Dates: "dmy"})
	e, err := tensorio.Align(d, m, -1)
	must(t, err)
	equal(t, e.Cells.Index, []int32{1, 2, 1})
}

func TestAlignModel(t *testing.T) {
	m := tensorio.SmallModel()
	d := read(t, put(t, "x.csv", "dose,site,t,v\n2,Zürich,0,5\n0.5,Oslo,1,6\n"), nil)
	start, err := tensorio.AlignModel(m, d)
	must(t, err)
	must(t, start.Validate())
	equal(t, start.Factors[0].RawMatrix().Data, []float64{0, 0, 0, 1})
	equal(t, start.Factors[1].RawRowView(1), m.Factors[0].RawRowView(1))
	equal(t, start.Factors[1].At(0, 0), 0.7)
	equal(t, start.Unseen, [][]int{{0}, {0}, nil})
}

func TestCells(t *testing.T) {
	m := tensorio.SmallModel()
	for _, content := range []string{
		"1 2 0\n0 0 1\n1 2 0\n",
		"1,2,0\r\n0,0,1\r\n\r\n1,2,0",
		"index_0,index_1,index_2,value\n1,2,0,\n0,0,1,\n1,2,0,\n",
		"Zürich 2 0\n=Bern -1 1\nZürich 2.0 0\n",
		"dose;site;t;level\n2;Zürich;0;1,5\n-1,0;'=Bern;1;\n2;Zürich;0;2\n",
	} {
		cells, err := readCells(t, put(t, "cells", content), m, nil)
		must(t, err)
		equal(t, cells.Index, []int32{1, 2, 0, 0, 0, 1, 1, 2, 0})
	}
	for content, message := range map[string]string{
		"1 2 0\n1 3 0\n":           ":2: index 3 is out of range for mode 1",
		"1 2\n1 2 0\n1 1 0\n":      ":1:",
		"1 2 0\n1 1 0\n1\n":        ":3:",
		"1 x 0\n1 1 0\n":           ":1:",
		"1 2 0 1\n":                "needs 3",
		"site,dose,t\nOslo,2,0\n":  `:2: mode 0 ("site"): the label "Oslo"`,
		"Zurich,2,0\nZürich,2,1\n": "Zurich",
	} {
		_, err := readCells(t, put(t, "cells", content), m, nil)
		fails(t, err, message)
	}

	m.Modes[0].Labels, m.Modes[1].Labels = []string{"1", "2"}, nil
	path := put(t, "cells", "1 0 0\n")
	_, err := readCells(t, path, m, nil)
	fails(t, err, "`IndexBase` 0")
	cells, err := readCells(t, path, m, &tensorio.Options{IndexBase: new(0)})
	must(t, err)
	equal(t, cells.Index, []int32{1, 0, 0})
}
