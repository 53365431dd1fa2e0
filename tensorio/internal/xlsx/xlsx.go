// Package xlsx turns the sheets of an Excel workbook into comma-separated text,
// a row a line, so that they are read as any other table is.
package xlsx

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/limit"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// Recognise reports whether a zip archive is a workbook.
func Recognise(r *io.SectionReader) bool {
	archive, err := zip.NewReader(r, r.Size())
	return err == nil && slices.ContainsFunc(archive.File, func(f *zip.File) bool { return strings.HasPrefix(f.Name, "xl/workbook.") })
}

// Sheet is a sheet that is not empty.
type Sheet struct{ Name, Text string }

// Read returns the named sheet, or all that are not hidden. Numbers have all
// their digits and the given decimal mark, and dates are as in 2024-01-15.
func Read(r *io.SectionReader, name string, mark number.Mark) (sheets []Sheet, err error) {
	defer func() {
		if cause := recover(); cause != nil { // excelize trusts the positions that a file claims.
			sheets, err = nil, dense.Damaged(fmt.Errorf("%v", cause))
		}
	}()
	if err := checkSize(r); err != nil {
		return nil, err
	}
	// With both limits the same, nothing goes to a temporary file.
	f, err := excelize.OpenReader(io.NewSectionReader(r, 0, r.Size()), excelize.Options{RawCellValue: true, UnzipSizeLimit: limit.Workbook, UnzipXMLSizeLimit: limit.Workbook})
	if err != nil {
		return nil, dense.Damaged(err)
	}
	defer f.Close()
	w, names := &workbook{File: f, mark: mark, clocks: map[int]clock{}}, f.GetSheetList()
	if properties, err := f.GetWorkbookProps(); err == nil && properties.Date1904 != nil {
		w.from1904 = *properties.Date1904
	}
	if name != "" && !slices.ContainsFunc(names, func(own string) bool { return strings.EqualFold(own, name) }) {
		return nil, fmt.Errorf("`Sheet` %s is not in the workbook, which has %s", fault.Quote(name), fault.Some(names))
	}
	for _, own := range names {
		if visible, _ := f.GetSheetVisible(own); name == "" && !visible || name != "" && !strings.EqualFold(own, name) {
			continue
		}
		text, err := w.text(own)
		if err != nil {
			return nil, fmt.Errorf("sheet %s: %w", fault.Quote(own), err)
		}
		if text != "" {
			sheets = append(sheets, Sheet{own, text})
		}
	}
	if sheets == nil {
		return nil, errors.New("no sheet that was looked at has anything in it")
	}
	return sheets, nil
}

func checkSize(r *io.SectionReader) error {
	archive, err := zip.NewReader(r, r.Size())
	if err != nil {
		return dense.Damaged(err)
	}
	var total uint64
	for _, f := range archive.File {
		if f.Name == "xl/workbook.bin" {
			return errors.New("this is a binary workbook; save it as .xlsx or .csv")
		}
		if total += min(f.UncompressedSize64, limit.Workbook+1); total > limit.Workbook {
			return fmt.Errorf("the workbook is over the limit of %d MiB when unpacked; save its sheets as .csv", limit.Workbook>>20)
		}
		if err := limit.CheckUnpacked(f.UncompressedSize64, min(f.CompressedSize64, uint64(r.Size()))); err != nil {
			return err
		}
	}
	const swell = 12 // excelize keeps each cell as a struct, several times the size of its XML.
	return limit.CheckMemory(swell * float64(total))
}

type workbook struct {
	*excelize.File
	mark     number.Mark
	from1904 bool
	clocks   map[int]clock // of each style that has been met
	cells    int           // in the sheets so far
}

func (w *workbook) text(sheet string) (string, error) {
	rows, width, err := w.rows(sheet)
	if err != nil || width == 0 {
		return "", err
	}
	if err := w.fillMerged(sheet, rows); err != nil {
		return "", err
	}
	var text strings.Builder
	checked, margin := make([]bool, width), width-1
	for _, row := range rows {
		if c := slices.IndexFunc(row, func(stored string) bool { return stored != "" }); c >= 0 {
			margin = min(margin, c)
		}
	}
	for i, row := range rows {
		for c := margin; c < width && len(row) > 0; c++ {
			if c > margin {
				text.WriteByte(',')
			}
			// Looking for a formula is slow, and formulas come in runs: a column's first empty cell and a row's last will do.
			if c >= len(row) || row[c] == "" && checked[c] && c < len(row)-1 {
				continue
			}
			field, err := w.field(sheet, c, i, row[c])
			if err != nil {
				return "", err
			}
			checked[c] = checked[c] || row[c] == ""
			text.WriteString(field)
		}
		if text.WriteByte('\n'); text.Len() > limit.Workbook {
			return "", fmt.Errorf("its text is over the limit of %d MiB; save it as .csv", limit.Workbook>>20)
		}
	}
	return text.String(), nil
}

// rows returns the stored values, and the length of the longest row.
func (w *workbook) rows(sheet string) (rows [][]string, width int, err error) {
	walk, err := w.Rows(sheet)
	if err != nil {
		return nil, 0, dense.Damaged(err)
	}
	defer walk.Close()
	for filled := 0; walk.Next(); {
		row, err := walk.Columns(excelize.Options{RawCellValue: true})
		if err != nil {
			return nil, 0, dense.Damaged(err)
		}
		w.cells -= filled * width
		rows, width, filled = append(rows, row), max(width, len(row)), filled+min(len(row), 1)
		if w.cells += filled * width; w.cells > limit.SheetCells || len(rows) > excelize.TotalRows {
			return nil, 0, fmt.Errorf("the cells in use span more than the limit of %d; delete stray ones, or save it as .csv", limit.SheetCells)
		}
	}
	return rows, width, dense.Damaged(walk.Error())
}

// fillMerged repeats a label over the rows that its cell covers.
func (w *workbook) fillMerged(sheet string, rows [][]string) error {
	merged, err := w.GetMergeCells(sheet, true)
	for _, m := range merged {
		left, top, topErr := excelize.CellNameToCoordinates(m.GetStartAxis())
		right, bottom, bottomErr := excelize.CellNameToCoordinates(m.GetEndAxis())
		if topErr != nil || bottomErr != nil || left != right || top > len(rows) || left >= len(rows[top-1]) {
			continue // A value in the last column is not repeated.
		}
		for _, row := range rows[top:max(top, min(bottom, len(rows)))] {
			if left <= len(row) {
				row[left-1] = rows[top-1][left-1]
			}
		}
	}
	return dense.Damaged(err)
}

var oneLine = strings.NewReplacer("\r\n", " ", "\n", " ", "\r", " ", `"`, `""`)

// field spells the stored value of a cell.
func (w *workbook) field(sheet string, column, row int, stored string) (string, error) {
	cell, err := excelize.CoordinatesToCellName(column+1, row+1)
	if err != nil {
		return "", dense.Damaged(err)
	}
	if stored == "" {
		formula, _ := w.GetCellFormula(sheet, cell)
		if kind, _ := w.GetCellType(sheet, cell); formula != "" && kind != excelize.CellTypeFormula { // That type is for a result of empty text.
			return "", fault.At(row+1, "cell %s has a formula but no result; open the workbook in a spreadsheet and save it again", cell)
		}
		return "", nil
	}
	v, numeric := number.Plain(stored)
	if !numeric {
		return `"` + oneLine.Replace(stored) + `"`, nil
	}
	if style, err := w.GetCellStyle(sheet, cell); err == nil && v >= 0 {
		if text := w.clock(style).spell(v, w.from1904); text != "" {
			return text, nil
		}
	}
	if len(stored) > 15 && !number.Digits(stored) { // Excel stores 0.3 as 0.29999999999999999.
		stored = number.Format(v)
	}
	if w.mark == number.Comma {
		return `"` + strings.Replace(stored, ".", ",", 1) + `"`, nil
	}
	return stored, nil
}

// A clock says how a number format shows time.
type clock int

const (
	noClock clock = iota
	calendar
	stopwatch
)

var literals = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]hms][^\]]*\]|\[magenta\]|general`)

func (w *workbook) clock(id int) clock {
	if c, met := w.clocks[id]; met {
		return c
	}
	c := noClock
	if style, err := w.GetStyle(id); err == nil {
		code, n := "", style.NumFmt
		if style.CustomNumFmt != nil {
			code, n = literals.ReplaceAllString(strings.ToLower(*style.CustomNumFmt), ""), 0
		}
		switch { // The numbers are those of the built-in formats in ECMA-376.
		case strings.ContainsAny(code, "yd"), 14 <= n && n <= 17, n == 22, 27 <= n && n <= 31, n == 36, 50 <= n && n <= 58:
			c = calendar
		case strings.ContainsAny(code, "hs"), 18 <= n && n <= 21, 32 <= n && n <= 35, 45 <= n && n <= 47:
			c = stopwatch
		}
	}
	w.clocks[id] = c
	return c
}

// spell returns a number of days as a date or a time, or "" if it is neither.
func (c clock) spell(days float64, from1904 bool) string {
	const lastDay = 2958465 // of the year 9999
	if c == noClock || days > lastDay {
		return ""
	}
	if c == stopwatch {
		seconds := int64(days*24*60*60 + 0.5)
		return fmt.Sprintf("%02d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60)
	}
	t, err := excelize.ExcelDateToTime(days, from1904)
	if err != nil {
		return ""
	}
	return strings.TrimSuffix(t.Round(time.Millisecond).Format("2006-01-02 15:04:05.999"), " 00:00:00")
}
