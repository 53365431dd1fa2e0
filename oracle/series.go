package oracle

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

// Series says that one solve gives a whole fibre, such as a time series or a
// spectrum. The zero value means that a solve gives one cell.
//
// An oracle with a series is still asked for cells. It solves once for each
// fibre that they touch, and Parallel and Slurm never split one between batches.
// Give the same mode to deli.SampleSettings.Series, so that whole fibres are asked for.
type Series struct {
	// Mode is the mode that varies along the fibre.
	Mode int
	// Length is its side.
	Length int
}

// SeriesOf returns the series of an oracle of this package, through any of its
// wrappers. It is zero for every other oracle.
func SeriesOf(o tensor.Oracle) Series {
	// A nil pointer has the methods of its type, which cannot be called.
	if o, ok := o.(interface{ series() Series }); ok && given.Check("oracle", o) == nil {
		return o.series()
	}
	return Series{}
}

func (f SeriesFunc) series() Series { return f.Series }
func (c Command) series() Series    { return c.Series }
func (s *Slurm) series() Series     { return s.Command.Series }
func (a *Ask) series() Series       { return a.Series }
func (r Retry) series() Series      { return SeriesOf(r.Oracle) }
func (p Parallel) series() Series   { return cmp.Or(p.Series, SeriesOf(p.Oracle)) }
func (j *Journal) series() Series   { return SeriesOf(j.oracle) }

func (s Series) none() bool { return s == Series{} }

// width returns the number of values that a solve gives.
func (s Series) width() int { return max(s.Length, 1) }

// unit names what a command's line asks for.
func (s Series) unit() string {
	if s.none() {
		return "cell"
	}
	return "solve"
}

// check refuses a series that the cells cannot belong to.
func (s Series) check(cells tensor.Cells) error {
	if s.none() || cells.Len() == 0 {
		return nil
	}
	if s.Mode < 0 || s.Mode >= cells.Order || cells.Order < 2 || s.Length < 1 || s.Length > tensor.MaxSide {
		return notice.Settingf("`Series` has mode %d and length %d; give one of the %d modes, and its side", s.Mode, s.Length, cells.Order)
	}
	for c := range cells.Len() {
		if i := cells.At(c)[s.Mode]; i < 0 || int(i) >= s.Length {
			return notice.Settingf("cell %v is outside `Series`, whose length is %d; give the side of mode %d", cells.At(c), s.Length, s.Mode)
		}
	}
	return nil
}

// point returns a copy of a cell without its index in the series.
func (s Series) point(cell []int32) []int32 {
	return slices.Concat(cell[:s.Mode], cell[s.Mode+1:])
}

// solves are some cells, grouped by the solve that gives them.
type solves struct {
	Series
	cells   tensor.Cells
	heads   tensor.Cells // the first cell of each solve
	members [][]int      // the positions of its cells; nil without a series
}

func (s Series) group(cells tensor.Cells) (*solves, error) {
	if s.none() {
		return &solves{cells: cells, heads: cells}, nil
	}
	if err := s.check(cells); err != nil {
		return nil, err
	}
	g, numbers := &solves{Series: s, cells: cells, heads: tensor.Cells{Order: cells.Order}}, map[string]int{}
	for c := range cells.Len() {
		name := key(s.point(cells.At(c)))
		n, ok := numbers[name]
		if !ok {
			n, numbers[name] = len(g.members), len(g.members)
			g.members, g.heads.Index = append(g.members, nil), append(g.heads.Index, cells.At(c)...)
		}
		g.members[n] = append(g.members[n], c)
	}
	return g, nil
}

// toCells takes some solves with their values, one series after another, and
// returns the positions and values of their cells.
func (g *solves) toCells(solved []int, series []float64) (at []int, values []float64) {
	if g.none() {
		return solved, series
	}
	for i, n := range solved {
		for _, c := range g.members[n] {
			at, values = append(at, c), append(values, series[i*g.Length+int(g.cells.At(c)[g.Mode])])
		}
	}
	return at, values
}

// batches cuts the solves as cut does, and returns the positions of each batch's cells.
func (g *solves) batches(batch, workers int) [][]int {
	bounds := cut(g.heads.Len(), batch, workers)
	batches := make([][]int, len(bounds)-1)
	for b := range batches {
		for n := bounds[b]; n < bounds[b+1]; n++ {
			if g.none() {
				batches[b] = append(batches[b], n)
			} else {
				batches[b] = append(batches[b], g.members[n]...)
			}
		}
	}
	return batches
}

// whole returns the values of a solve, of which a single NaN stands for all. It
// reports whether their number is right.
func (s Series) whole(values []float64) ([]float64, bool) {
	if len(values) == 1 && math.IsNaN(values[0]) {
		return slices.Repeat(values, s.width()), true
	}
	return values, len(values) == s.width()
}

// SeriesFunc measures one series at a time.
type SeriesFunc struct {
	// Series is required.
	Series Series
	// Solve gets the indices of the other modes, and returns a value for each
	// index of the series. Any may be NaN, and a single NaN stands for a solve
	// that cannot be had. A panic becomes the error of Read.
	Solve func(ctx context.Context, point []int32) ([]float64, error)
}

// Read calls Solve for each fibre that the cells touch, and puts its values at once.
func (f SeriesFunc) Read(ctx context.Context, cells tensor.Cells, put func(start int, values []float64) error) error {
	if f.Solve == nil || f.Series.none() {
		return errors.New("a SeriesFunc needs both its Series and its Solve")
	}
	if err := checkRead(ctx, cells, put); err != nil {
		return err
	}
	g, err := f.Series.group(cells)
	if err != nil {
		return err
	}
	request := newRequest(cells, put)
	for n := range g.heads.Len() {
		if err := ctx.Err(); err != nil {
			return err
		}
		values, err := f.call(ctx, g.point(g.heads.At(n)))
		if err != nil {
			return fmt.Errorf("solve %v: %w", g.point(g.heads.At(n)), err)
		}
		if err := request.answer(g.toCells([]int{n}, values)); err != nil {
			return err
		}
	}
	return nil
}

func (f SeriesFunc) call(ctx context.Context, point []int32) (values []float64, err error) {
	defer parallel.Recover(&err)
	if values, err = f.Solve(ctx, point); err != nil {
		return nil, err
	}
	values, ok := f.Series.whole(values)
	if !ok {
		return nil, fmt.Errorf("it gave %d values, but the series has %d; return them all, or a single NaN if they cannot be had", len(values), f.Series.Length)
	}
	if i := slices.IndexFunc(values, func(v float64) bool { return math.IsInf(v, 0) }); i >= 0 {
		return nil, fmt.Errorf("its value at index %d is infinite; return NaN for one that cannot be had", i)
	}
	return values, nil
}
