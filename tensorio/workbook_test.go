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
	cells, err := readCells(t, workbook(t, nil, sheet{{"site", "dose", "mode_2"}, {"Zürich", 0.5, 1}, {"=Bern", 2, 0}}), tensorio.SmallModel(), nil)
	must(t, err)
	equal(t, cells.Index, []int32{1, 1, 1, 0, 2, 0})
	labels := workbook(t, nil, sheet{{"a, b"}, {"c"}})
	equal(t, read(t, put(t, "x.tns", "1 1 5\n2 2 6\n"), &tensorio.Options{Labels: map[int]string{1: labels}}).Modes[1].Labels, []string{"a, b", "c"})
}

// formatted gives a range of sheet s0 a number format.
func formatted(f *excelize.File, from, to, code string) error {
	style, err := f.NewStyle(&excelize.Style{CustomNumFmt: &code})
	return errors.Join(err, f.SetCellStyle("s0", from, to, style))
}

func TestTimesInAWorkbook(t *testing.T) {
	const day, second = 45306.0, 1.0 / 86400 // 15 January 2024
	for _, c := range []struct {
		code   string
		a, b   float64
		labels []string
	}{
		{"yyyy-mm-dd", day, day + 1, []string{"2024-01-15", "2024-01-16"}},
		{"mmm", day, day + 31, []string{"2024-01-15", "2024-02-15"}},
		{"yyyy-mm-dd hh:mm:ss.000", day + 0.2*second, day + 0.7*second, []string{"2024-01-15 00:00:00.2", "2024-01-15 00:00:00.7"}},
		{"hh:mm", day + 0.5, day + 1.5, []string{"2024-01-15 12:00:00", "2024-01-16 12:00:00"}},
		{"mm:ss.0", 0.2 * second, 0.4 * second, []string{"00:00:00.2", "00:00:00.4"}},
		{"[h]:mm", 0.5, 5, []string{"12:00:00", "120:00:00"}},
	} {
		d := read(t, workbook(t, func(f *excelize.File) error {
			return errors.Join(formatted(f, "B3", "B3", c.code), formatted(f, "B5", "B5", c.code), f.MergeCell("s0", "B3", "B4"), f.MergeCell("s0", "B5", "B6"))
		}, sheet{{"when", "site", "v"}, {c.a, "x", 1}, {nil, "y", 2}, {c.b, "x", 3}, {nil, "y", 4}}), nil)
		holds(t, d.Entries, tensor.Shape{2, 2}, 1, 2, 3, 4)
		equal(t, d.Modes[0].Labels, c.labels)
	}
}

func TestDurationsAreValuesInSeconds(t *testing.T) {
	timed := func(from, to string) func(*excelize.File) error {
		return func(f *excelize.File) error { return formatted(f, from, to, "[h]:mm:ss.0") }
	}
	for _, path := range []string{
		workbook(t, timed("D3", "D6"), sheet{{"team", "leg", "time"}, {"a", "x", 0.5}, {"a", "y", 1.5}, {"b", "x", 1.5 / 86400}, {"b", "y", -0.25}}),
		workbook(t, timed("C3", "D4"), sheet{{nil, 1, 2}, {10, 0.5, 1.5}, {20, 1.5 / 86400, -0.25}}),
		put(t, "x.csv", "team,leg,time\na,x,12:00:00\na,y,36:00:00\nb,x,0:00:01.5\nb,y,-6:00:00\n"),
	} {
		d := read(t, path, nil)
		holds(t, d.Entries, tensor.Shape{2, 2}, 43200, 129600, 1.5, -21600)
		warned(t, d, "durations-as-seconds")
	}
}

// rawRows returns the XML of a table of four entries, whose second value is the given cell.
func rawRows(rowStyle, cell string) string {
	text := func(s string) string { return `<c t="inlineStr"><is><t>` + s + `</t></is></c>` }
	rows := "<row>" + text("dose") + text("site") + text("v") + "</row>"
	for i, value := range []string{"<v>1</v>", cell, "<v>3</v>", "<v>4</v>"} {
		rows += fmt.Sprintf("<row%s><c><v>%d</v></c>%s<c>%s</c></row>", rowStyle, 10+i/2*10, text(fmt.Sprint("s", i%2)), value)
	}
	return "<sheetData>" + rows + "</sheetData>"
}

func TestAGeneralCellIsNoDate(t *testing.T) {
	const styles = `<cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs>`
	for _, xml := range []string{`<cols><col style="1" min="1" max="1"/></cols>` + rawRows("", "<v>2</v>"), rawRows(` s="1" customFormat="1"`, "<v>2</v>")} {
		d := read(t, put(t, "x.xlsx", tensorio.WorkbookFile(t, xml, styles, "")), nil)
		holds(t, d.Entries, tensor.Shape{2, 2}, 1, 2, 3, 4)
		equal(t, d.Modes[0].Labels, []string{"10", "20"})
	}
}

func TestAPlaceholderIsNoResult(t *testing.T) {
	const stale = `</sheets><calcPr fullCalcOnLoad="1"/><sheets>`
	file := func(cell, more string) string {
		return put(t, "x.xlsx", tensorio.WorkbookFile(t, rawRows("", cell), "", more))
	}
	refused(t, file("<f>2*21</f><v>0</v>", stale), nil, "C3", "formula")
	equal(t, read(t, file("<f>2*21</f><v>42</v>", stale), nil).Values[1], 42)
	equal(t, read(t, file("<v>0</v>", stale), nil).Values[1], 0)
	equal(t, read(t, file("<f>1-1</f><v>0</v>", ""), nil).Values[1], 0)
}

func TestNoSheetVanishes(t *testing.T) {
	const long = "sample_3_after_rinsing_second_run"
	a := sheet{{nil, 250, 260}, {300, 1, 2}, {310, 3, 4}}
	path := workbook(t, func(f *excelize.File) error {
		err := f.SetSheetVisible("s1", false)
		f.WorkBook.Sheets.Sheet[3].Name = long
		return err
	}, a, a, a)
	d := read(t, path, nil)
	equal(t, d.Modes[0].Labels, []string{"s0", long})
	warned(t, d, "sheets-left-out", "hidden", `"s1"`)
	equal(t, read(t, path, &tensorio.Options{Sheet: long}).Values, []float64{1, 2, 3, 4})
}
