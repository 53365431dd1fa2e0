package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/page"
)

// The most indices that a summary lists in its table, and names in a sentence.
const listedIndices, namedIndices = 40, 8

// indexSummary names the worst indices of a mode, and lists them, the odd ones first.
func indexSummary(indices []deli.IndexScore, mode string) summary {
	leverage := func(row deli.IndexScore) float64 { return row.Leverage }
	rmse := func(row deli.IndexScore) float64 { return *cmp.Or(row.RMSE, new(-1.0)) }
	relative := func(row deli.IndexScore) float64 { return *cmp.Or(row.Error, new(-1.0)) }
	byLeverage, byRMSE := falling(indices, leverage), falling(indices, rmse)
	s := headline("In mode %s, %s has the highest leverage, %s the largest rmse and %s the largest relative error.",
		mode, byLeverage[0].Label, byRMSE[0].Label, falling(indices, relative)[0].Label)
	dominant := nameIndices(byLeverage, func(row deli.IndexScore) bool { return row.Dominant })
	misfits := nameIndices(byRMSE, func(row deli.IndexScore) bool { return row.Misfit })
	if dominant != "" {
		s = append(s, headline("The model rests heavily on %s.", dominant)...)
	}
	if misfits != "" {
		s = append(s, headline("The model fits %s much worse than the others.", misfits)...)
	}
	if dominant+misfits == "" {
		s = append(s, "None stands out from the others.")
	}
	s = append(s, "  label\tentries\terror\trmse\tleverage")
	rows := falling(indices, func(row deli.IndexScore) float64 {
		if row.Misfit || row.Dominant {
			return 1 + row.Leverage
		}
		return row.Leverage
	})
	for _, row := range rows[:min(len(rows), listedIndices)] {
		s = append(s, indexLine(row))
	}
	if len(rows) > listedIndices {
		s = append(s, fmt.Sprintf("  and %s more, which --json lists", page.Count(len(rows)-listedIndices)))
	}
	return s
}

func falling(indices []deli.IndexScore, key func(deli.IndexScore) float64) []deli.IndexScore {
	return slices.SortedStableFunc(slices.Values(indices), func(a, b deli.IndexScore) int { return cmp.Compare(key(b), key(a)) })
}

func nameIndices(indices []deli.IndexScore, chosen func(deli.IndexScore) bool) string {
	var labels []string
	for _, row := range indices {
		if chosen(row) {
			labels = append(labels, row.Label)
		}
	}
	if more := len(labels) - namedIndices; more > 0 {
		return fmt.Sprintf("%s and %s more", strings.Join(labels[:namedIndices], ", "), page.Count(more))
	}
	return strings.Join(labels, ", ")
}

func indexLine(row deli.IndexScore) string {
	relative, rmse := "none", "none"
	if row.Error != nil {
		relative = page.Percent(*row.Error)
	}
	if row.RMSE != nil {
		rmse = fmt.Sprintf("%.3g", *row.RMSE)
	}
	return fmt.Sprintf("  %s\t%s\t%s\t%s\t%.3f", page.Printable(row.Label), page.Count(row.Entries), relative, rmse, row.Leverage)
}
