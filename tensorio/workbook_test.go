package tensorio_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

type sheet [][]any

// workbook saves sheets named s0, s1, …, each from cell B2, after an edit that may be nil.
func workbook(t *testing.T, edit func(f *excelize.File) error, sheets ...sheet) string {
	t.Helper()
	f := excelize.NewFile()
	for i, rows := range sheets {
		_, err := f.NewSheet(fmt.Sprint("s", i))
		for r, row := range rows {
			err = errors.Join(err, f.SetSheetRow(fmt.Sprint("s", i), fmt.Sprint("B", r+2), &row))
		}
		must(t, err)
	}
	if edit != nil {
		must(t, edit(f))
	}
	content, err := f.WriteToBuffer()
	must(t, err)
	return put(t, "x.xlsx", content.Bytes())
}

func TestALongTableInAWorkbook(t *testing.T) {
	day := time.Date(2024, 1, 15, 0, 0, 0, 0, time.UTC)
	long := sheet{{"site", "day", "level"}, {"Bern, \"CH\"", day, 0.123456789012345}, {nil, day.Add(36 * time.Hour), 1.234}, {"=1+1", day, "NA"}, {"=1+1", day.Add(36 * time.Hour), 1e-20}}
	d := read(t, workbook(t, func(f *excelize.File) error {
		rounded, err := f.NewStyle(&excelize.Style{CustomNumFmt: new(`0.0 "days";[Red]0`)})
		return errors.Join(err, f.SetCellStyle("s1", "D3", "D6", rounded), f.MergeCell("s1", "B3", "B4"))
	}, sheet{{"Measured by the lab"}}, long), nil)
	holds(t, d.Entries, tensor.Shape{2, 2}, nan, 1e-20, 0.123456789012345, 1.234)
	equal(t, d.Modes, []tensor.Mode{{Name: "site", Labels: []string{"=1+1", `Bern, "CH"`}}, {Name: "day", Labels: []string{"2024-01-15", "2024-01-16 12:00:00"}}})

	refused(t, workbook(t, func(f *excelize.File) error { return f.SetCellValue("s0", "D4", "oops") }, long[:2:2], nil), nil, "x.xlsx:4:")
	unsaved := tensorio.WorkbookFile(t, `<sheetData><row r="1"><c r="A1"><v>1</v></c><c r="B1"><f>1+1</f><v/></c></row></sheetData>`, "", "")
	refused(t, put(t, "x.xlsx", unsaved), nil, "B1", "no result")
}

func TestASheetForEachSample(t *testing.T) {
	a, b := sheet{{nil, 250, 260}, {300, 1, 2}, {310, 3}}, sheet{{"nm", 260, 250}, {300, 6, 5}, {310, 8, 7}}
	path := workbook(t, func(f *excelize.File) error { return f.SetSheetVisible("s2", false) }, a, b, a)
	d := read(t, path, nil)
	holds(t, d.Entries, tensor.Shape{2, 2, 2}, 1, 2, 3, nan, 5, 6, 7, 8)
	equal(t, d.Modes[0], tensor.Mode{Name: "sheet", Labels: []string{"s0", "s1"}})
	holds(t, read(t, path, &tensorio.Options{Sheet: "S2"}).Entries, tensor.Shape{2, 2}, 1, 2, 3, nan)
	refused(t, path, &tensorio.Options{Sheet: "s9"}, `"s0", "s1"`)
	refused(t, workbook(t, nil, a, sheet{{"a", "b", "v"}, {1, 1, 5}, {1, 2, 6}}), nil, "`Sheet`")
	equal(t, read(t, folder(t, "a.xlsx", slurp(t, path)), &tensorio.Options{Sheet: "s1"}).Shape, tensor.Shape{1, 2, 2})
}

func TestAWorkbookThatClaimsTooMuch(t *testing.T) {
	for size, message := range map[uint64]string{1 << 31: "limit", 1 << 28: "damaged"} {
		var content bytes.Buffer
		w := zip.NewWriter(&content)
		_, err := w.CreateRaw(&zip.FileHeader{Name: "xl/workbook.xml", Method: zip.Deflate, UncompressedSize64: size})
		must(t, errors.Join(err, w.Close()))
		refused(t, put(t, "x.xlsx", content.Bytes()), nil, message)
	}
	stray := func(f *excelize.File) error { return f.SetCellValue("s0", "XFD1", 1) }
	tall := make(sheet, 2100)
	for i := range tall {
		tall[i] = []any{i}
	}
	refused(t, workbook(t, stray, tall), nil, "limit", "stray")
}

func TestCellsAndLabelsFromAWorkbook(t *testing.T) {
	cells, err := tensorio.ReadCells(workbook(t, nil, sheet{{"site", "dose", "mode_2"}, {"Zürich", 0.5, 1}, {"=Bern", 2, 0}}), tensorio.SmallModel(), nil)
	must(t, err)
	equal(t, cells.Index, []int32{1, 1, 1, 0, 2, 0})
	labels := workbook(t, nil, sheet{{"a, b"}, {"c"}})
	equal(t, read(t, put(t, "x.tns", "1 1 5\n2 2 6\n"), &tensorio.Options{Labels: map[int]string{1: labels}}).Modes[1].Labels, []string{"a, b", "c"})
}
