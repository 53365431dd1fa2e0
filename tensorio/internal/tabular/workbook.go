package tabular

import (
	"fmt"

	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/table"
	"github.com/tensordeli/tensordeli/tensorio/internal/xlsx"
)

func sheetSource(s xlsx.Sheet) table.Source { return table.Source{Text: s.Text, Separator: ','} }

// sheets returns those that are asked for. Of several, it leaves out the ones
// that hold only notes.
func (in input) sheets(o *Options) (kept []xlsx.Sheet, names []string, err error) {
	all, err := xlsx.Read(in.SectionReader, o.Sheet, o.Decimal, &in.Notes)
	var notes []string
	for _, s := range all {
		if len(all) == 1 || sheetSource(s).HoldsNumbers() {
			kept, names = append(kept, s), append(names, s.Name)
		} else {
			notes = append(notes, s.Name)
		}
	}
	if err == nil && kept == nil {
		return nil, nil, fmt.Errorf("%w in the sheets %s", table.ErrNoBlock, fault.Some(notes))
	}
	if notes != nil {
		in.Warn("sheets-left-out", "these sheets were taken for notes and left out: %s; `Sheet` chooses one", fault.Some(notes))
	}
	return kept, names, err
}

func (in input) onlySheet(o *Options) (table.Source, error) {
	sheets, names, err := in.sheets(o)
	if err != nil {
		return table.Source{}, err
	}
	if len(sheets) > 1 {
		return table.Source{}, fault.Ambiguous("there are several sheets: %s; choose one with `Sheet`", fault.Some(names))
	}
	return sheetSource(sheets[0]), nil
}

// readWorkbook reads one sheet as a table, and several as sheets × rows × columns.
func (in input) readWorkbook(o *Options) (*infile.Tensor, error) {
	sheets, names, err := in.sheets(o)
	if err != nil {
		return nil, err
	}
	if in.Workbook = true; len(sheets) == 1 {
		in.Tell("the sheet is %s, and its rows count as lines", fault.Quote(names[0]))
		return in.tabular(sheetSource(sheets[0]), o)
	}
	remedy := "choose one of " + fault.Some(names) + " with `Sheet`"
	var layers []layer
	for _, s := range sheets {
		own, source := input{&infile.File{}}, "sheet "+fault.Quote(s.Name)
		b, err := sheetSource(s).Block(o.Shape, o.gaps())
		if err != nil || o.Value != "" || o.Sigma != "" || o.Shape == nil && !b.Plain() && !b.Distinct() {
			return nil, fault.Ambiguous("there are several sheets, and %s is no matrix; %s", source, remedy)
		}
		m, err := own.matrix(b, o)
		if err != nil { // The line goes into the text, so that the sheet is named with it.
			return nil, fmt.Errorf("%s: %s; or %s", source, err.Error(), remedy)
		}
		in.relay(source, own.Notices)
		layers = append(layers, layer{m.Entries, source, s.Name})
	}
	if largest, _, odd := sortOut(layers); odd != nil {
		return nil, unlike(odd[0], largest, "hide the sheets that are no samples, or "+remedy)
	}
	return in.stack(layers, "sheet", infile.Workbook, o)
}
