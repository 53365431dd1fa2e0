package page

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/tensordeli/tensordeli/internal/components"
)

type rankSection struct {
	Suggestion string
	Table      table
	Figures    []figure
}

// RankHeader names the columns of [RankCells].
var RankHeader = []string{"rank", "explained", "held-out error", "core consistency", "split-half", "starts agreeing", "against it"}

// RankCells puts the checks of a rank into words.
func RankCells(r components.Rank) []string {
	optional := func(v *float64, words func(float64) string) string {
		if v == nil {
			return "none"
		}
		return words(*v)
	}
	core := func(v float64) string {
		if v < 0 { // Its size then means nothing.
			return "below 0"
		}
		return fmt.Sprintf("%.1f", v)
	}
	return []string{
		strconv.Itoa(r.Rank), fmt.Sprintf("%.3f%%", 100*r.Explained), optional(r.HoldoutError, Percent), optional(r.CoreConsistency, core),
		optional(r.SplitHalf, func(v float64) string { return fmt.Sprintf("%.3f", v) }), fmt.Sprintf("%d of %d", r.Agreeing, r.Starts), strings.Join(r.Faults, ", "),
	}
}

// rankSection shows the checks of each rank, or is nil if there are none.
func (d *drawing) rankSection() (*rankSection, error) {
	if len(d.Ranks) == 0 {
		return nil, nil
	}
	s := &rankSection{Suggestion: d.Suggestion, Table: table{Header: RankHeader, Note: "Core consistency is 100 if the components need not interact. " +
		"Split-half is the least congruence of a component between two halves of the samples, and 1 if all repeat."}}
	var faults []string
	for _, r := range d.Ranks {
		s.Table.Rows = append(s.Table.Rows, tableRow{RankCells(r), r.Real && r.Rank == d.Model.Rank()})
		faults = append(faults, r.Faults...)
	}
	for _, fault := range slices.Compact(slices.Sorted(slices.Values(faults))) {
		s.Table.Note += fmt.Sprintf(" “%s”: %s.", fault, components.FaultWords[fault])
	}
	var err error
	s.Figures, err = figures(
		func() (figure, error) {
			return d.checkFigure("Held-out error", "It may go on falling after the components have stopped being real.", leastError,
				func(r components.Rank) *float64 { return r.HoldoutError }, func(p *plot.Plot) { scaleSizes(&p.Y) })
		},
		func() (figure, error) {
			return d.checkFigure("Core consistency", fmt.Sprintf("A rank needs at least %d. Values below 0 are drawn at 0.", components.LeastCoreConsistency), 0,
				func(r components.Rank) *float64 { return r.CoreConsistency }, func(p *plot.Plot) { p.Y.Min, p.Y.Max = 0, 100 })
		},
		func() (figure, error) {
			return d.checkFigure("Split-half congruence", "Real components repeat in other samples.", 0,
				func(r components.Rank) *float64 { return r.SplitHalf }, func(p *plot.Plot) { p.Y.Min, p.Y.Max = 0, 1 })
		})
	return s, err
}

// checkFigure plots one check against the rank, with a large dot at the model's.
func (d *drawing) checkFigure(title, caption string, least float64, check func(components.Rank) *float64, scale func(*plot.Plot)) (figure, error) {
	var points, chosen plotter.XYs
	for _, r := range d.Ranks {
		if v := check(r); v != nil && drawable(max(*v, least)) {
			if points = append(points, plotter.XY{X: float64(r.Rank), Y: max(*v, least)}); r.Rank == d.Model.Rank() {
				chosen = points[len(points)-1:]
			}
		}
	}
	if len(points) == 0 || len(d.Ranks) == 1 {
		return figure{}, nil
	}
	p := newPlot("rank", "")
	p.Add(grid())
	if err := errors.Join(addCurve(p, points, hues[0], 1.1, 2), addCurve(p, chosen, hues[1], 0, 3.6)); err != nil {
		return figure{}, err
	}
	p.X.Min, p.X.Max, p.X.Tick.Marker = float64(d.Ranks[0].Rank), float64(d.Ranks[len(d.Ranks)-1].Rank), roundTicks{whole: true}
	scale(p)
	return newFigure(title, caption, p)
}
