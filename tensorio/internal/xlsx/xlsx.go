// Package xlsx turns the sheets of an Excel workbook into comma-separated text,
// a row a line, so that they are read as any other table is.
package xlsx

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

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
func Read(r *io.SectionReader, name string, mark number.Mark, notes *fault.Notes) (sheets []Sheet, err error) {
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
	w, names := open(f, mark), f.GetSheetList()
	if name != "" && !slices.ContainsFunc(names, func(own string) bool { return strings.EqualFold(own, name) }) {
		return nil, fmt.Errorf("`Sheet` %s is not in the workbook, which has %s", fault.Quote(name), fault.Some(names))
	}
	var hidden []string
	for _, own := range names {
		if name != "" && !strings.EqualFold(own, name) {
			continue
		}
		sheet, visible, err := w.handle(own)
		if err == nil && !visible && name == "" {
			hidden = append(hidden, own)
			continue
		}
		var text string
		if err == nil {
			text, err = w.text(sheet)
		}
		if err != nil {
			return nil, fmt.Errorf("sheet %s: %w", fault.Quote(own), err)
		}
		if text != "" {
			sheets = append(sheets, Sheet{own, text})
		}
	}
	switch {
	case sheets == nil && hidden != nil:
		return nil, fmt.Errorf("the visible sheets are empty; choose one of the hidden, %s, with `Sheet`", fault.Some(hidden))
	case sheets == nil:
		return nil, errors.New("no sheet that was looked at has anything in it")
	case hidden != nil:
		notes.Warn("sheets-left-out", "these sheets are hidden and were left out: %s; unhide them, or choose one with `Sheet`", fault.Some(hidden))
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
	formulas bool          // some sheet has one
	stale    bool          // their results are still to be computed
	clocks   map[int]clock // of each style that has been met
	cells    int           // in the sheets so far
	quoted   int           // bytes of text so far
	renamed  int           // sheets
}

var (
	// lineStyle is the format of a whole row or column. A spreadsheet gives it only to
	// cells that are not in the file, but excelize also to those in the General format.
	lineStyle = regexp.MustCompile(`(<(?:\w+:)?(?:col|row)(?:\s[^>]*)?)\s(?:s|style)=["']\d+["']`)
	formula   = regexp.MustCompile(`<(?:\w+:)?f[\s>]`)
)

func open(f *excelize.File, mark number.Mark) *workbook {
	w := &workbook{File: f, mark: mark, clocks: map[int]clock{}}
	if p, err := f.GetWorkbookProps(); err == nil && p.Date1904 != nil {
		w.from1904 = *p.Date1904
	}
	if p, err := f.GetCalcProps(); err == nil && p.FullCalcOnLoad != nil {
		w.stale = *p.FullCalcOnLoad
	}
	f.Pkg.Range(func(path, content any) bool {
		if xml, ok := content.([]byte); ok && bytes.Contains(xml, []byte("sheetData")) {
			w.formulas = w.formulas || formula.Match(xml)
			f.Pkg.Store(path, lineStyle.ReplaceAll(xml, []byte("$1")))
		}
		return true
	})
	return w
}

// handle returns a name by which excelize reads a sheet. It refuses those that
// Excel would not give, such as the long ones that other programs write.
func (w *workbook) handle(name string) (sheet string, visible bool, err error) {
	if visible, err = w.GetSheetVisible(name); err == nil {
		return name, visible, nil
	}
	for taken := true; taken; {
		w.renamed++
		sheet = strconv.Itoa(w.renamed)
		taken = slices.Contains(w.GetSheetList(), sheet)
	}
	if err = w.SetSheetName(name, sheet); err == nil {
		visible, err = w.GetSheetVisible(sheet)
	}
	return sheet, visible, dense.Damaged(err)
}

func (w *workbook) text(sheet string) (string, error) {
	rows, width, err := w.rows(sheet)
	if err != nil || width == 0 {
		return "", err
	}
	margin := width - 1
	for i, row := range rows {
		for c, stored := range row {
			if row[c], err = w.field(sheet, c, i, stored); err != nil {
				return "", err
			}
			if row[c] != "" {
				margin = min(margin, c)
			}
		}
	}
	if err := w.fillMerged(sheet, rows); err != nil {
		return "", err
	}
	var text strings.Builder
	for _, row := range rows {
		for c := margin; c < width && len(row) > 0; c++ {
			if c > margin {
				text.WriteByte(',')
			}
			if c < len(row) {
				text.WriteString(row[c])
			}
			if text.Len() > limit.Workbook {
				return "", errLong
			}
		}
		text.WriteByte('\n')
	}
	return text.String(), nil
}

var errLong = fmt.Errorf("its text is over the limit of %d MiB; save it as .csv", limit.Workbook>>20)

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
	if w.uncomputed(sheet, cell, stored) {
		return "", fault.At(row+1, "cell %s has a formula but no result; open the workbook in a spreadsheet, recalculate all of it, and save it again", cell)
	}
	if stored == "" {
		return "", nil
	}
	v, numeric := number.Plain(stored)
	if !numeric {
		if w.quoted += len(stored); w.quoted > limit.Workbook { // One stored string may stand in any number of cells.
			return "", errLong
		}
		return `"` + oneLine.Replace(stored) + `"`, nil
	}
	if style, err := w.GetCellStyle(sheet, cell); err == nil {
		if text := w.clock(style).spell(v, w.from1904); text != "" && !w.isText(sheet, cell) {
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

// uncomputed reports whether a cell has a formula without a result. XlsxWriter
// stores 0 in its place, and asks the spreadsheet to calculate on loading.
func (w *workbook) uncomputed(sheet, cell, stored string) bool {
	if !w.formulas || stored != "" && (stored != "0" || !w.stale) {
		return false
	}
	if formula, _ := w.GetCellFormula(sheet, cell); formula == "" {
		return false
	}
	kind, _ := w.GetCellType(sheet, cell)
	return kind != excelize.CellTypeFormula // That type is for a result that is text.
}

func (w *workbook) isText(sheet, cell string) bool {
	kind, _ := w.GetCellType(sheet, cell)
	return kind == excelize.CellTypeSharedString || kind == excelize.CellTypeInlineString
}
