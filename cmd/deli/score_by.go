package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/page"
)

// The most indices that a summary lists in its table, and names in a sentence.
const listedIndices, namedIndices = 40, 8

// indexSummary names the worst indices of a mode, and lists them, the odd ones first.
func indexSummary(indices []deli.IndexScore, mode string) summary {
	s := headline("In mode %s, %s has the highest leverage, %s the largest rmse and %s the largest relative error.",
		mode, falling(indices, leverageOf)[0].Label, falling(indices, rmseOf)[0].Label, falling(indices, errorOf)[0].Label)
	if s = append(s, oddIndices(indices)...); len(s) == 1 {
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

// oddIndices names those that stand out, in a sentence for each kind.
func oddIndices(indices []deli.IndexScore) (s summary) {
	if names := nameIndices(falling(indices, leverageOf), func(row deli.IndexScore) bool { return row.Dominant }); names != "" {
		s = headline("The model rests heavily on %s.", names)
	}
	if names := nameIndices(falling(indices, rmseOf), func(row deli.IndexScore) bool { return row.Misfit }); names != "" {
		s = append(s, headline("The model fits %s much worse than the others.", names)...)
	}
	return s
}

func leverageOf(row deli.IndexScore) float64 { return row.Leverage }
func rmseOf(row deli.IndexScore) float64     { return *cmp.Or(row.RMSE, new(-1.0)) }
func errorOf(row deli.IndexScore) float64    { return *cmp.Or(row.Error, new(-1.0)) }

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
	return fmt.Sprintf("  %s\t%s\t%s\t%s\t%.3f", notice.Printable(row.Label), page.Count(row.Entries), relative, rmse, row.Leverage)
}
