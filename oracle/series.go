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
	"github.com/tensordeli/tensordeli/oracle/internal/batch"
	"github.com/tensordeli/tensordeli/tensor"
)

// Series says that one solve gives a whole fibre, such as a time series or a
// spectrum. The zero value means that a solve gives one cell.
//
// An oracle with a series is still asked for cells. It solves once for each
// fibre that they touch, and Parallel and Slurm never split one between batches.
// Give the same mode to deli.SampleSettings.Series, so that whole fibres are asked for.
// The wrappers and Sample learn an oracle's series from its method Fibre.
type Series struct {
	// Mode is the mode that varies along the fibre.
	Mode int
	// Length is its side.
	Length int
}

// seriesOf returns the series of an oracle that has the method Fibre, and zero for any other.
func seriesOf(o tensor.Oracle) (s Series) {
	if o, ok := o.(interface{ Fibre() (mode, length int) }); ok && given.Check("oracle", o) == nil {
		s.Mode, s.Length = o.Fibre()
	}
	return s
}

func (s Series) fibre() (mode, length int) { return s.Mode, s.Length }

// Fibre returns the oracle's [Series].
func (f SeriesFunc) Fibre() (mode, length int) { return f.Series.fibre() }

// Fibre returns the oracle's [Series].
func (c Command) Fibre() (mode, length int) { return c.Series.fibre() }

// Fibre returns the command's [Series].
func (s *Slurm) Fibre() (mode, length int) { return cmp.Or(s, &Slurm{}).Command.Fibre() }

// Fibre returns the oracle's [Series].
func (a *Ask) Fibre() (mode, length int) { return cmp.Or(a, &Ask{}).Series.fibre() }

// Fibre returns the [Series] of the oracle inside.
func (r Retry) Fibre() (mode, length int) { return seriesOf(r.Oracle).fibre() }

// Fibre returns p.Series, or else that of the oracle inside.
func (p Parallel) Fibre() (mode, length int) { return cmp.Or(p.Series, seriesOf(p.Oracle)).fibre() }

// Fibre returns the [Series] of the oracle inside.
func (j *Journal) Fibre() (mode, length int) { return seriesOf(cmp.Or(j, &Journal{}).oracle).fibre() }

// SeriesFunc measures one series at a time.
type SeriesFunc struct {
	// Series is required.
	Series Series
	// Solve gets the indices of the other modes, and returns a value for each
	// index of the series. Any may be NaN, as which an infinite one counts too,
	// and a single NaN stands for a solve that cannot be had. A panic becomes the error of Read.
	Solve func(ctx context.Context, point []int32) ([]float64, error)
}

// Read calls Solve for each fibre that the cells touch, and puts its values at once.
func (f SeriesFunc) Read(ctx context.Context, cells tensor.Cells, put func(start int, values []float64) error) error {
	if f.Solve == nil || batch.Series(f.Series).None() {
		return errors.New("a SeriesFunc needs both its Series and its Solve")
	}
	if err := checkRead(ctx, cells, put); err != nil {
		return err
	}
	g, err := batch.Series(f.Series).Group(cells)
	if err != nil {
		return err
	}
	request := batch.NewRequest(cells, put)
	for n := range g.Heads.Len() {
		if err := ctx.Err(); err != nil {
			return err
		}
		values, err := f.call(ctx, g.Point(g.Heads.At(n)))
		if err != nil {
			return fmt.Errorf("solve %v: %w", g.Point(g.Heads.At(n)), err)
		}
		if err := request.Answer(g.ToCells([]int{n}, values)); err != nil {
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
	values, ok := batch.Series(f.Series).Whole(values)
	if !ok {
		return nil, fmt.Errorf("it gave %d values, but the series has %d; return them all, or a single NaN if they cannot be had", len(values), f.Series.Length)
	}
	values = slices.Clone(values)
	for i, v := range values {
		if math.IsInf(v, 0) {
			values[i] = math.NaN()
		}
	}
	return values, nil
}
