package main

import (
	"context"
	"fmt"
	"math"
	"path/filepath"

	"gonum.org/v1/plot"

	"github.com/tensordeli/tensordeli/bench/internal/chart"
	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// A dataSet is a dense tensor of order 3, with NaN at its gaps. It is an oracle.
type dataSet struct {
	tensor.Shape
	dense  []float64
	probes *tensor.Entries // uniform entries, on which errors are measured
}

func (l *lab) load(name, variable string) (*dataSet, error) {
	e, err := tensorio.Read(filepath.Join(l.data, name), &tensorio.Options{Var: variable})
	if err != nil {
		return nil, fmt.Errorf("%w; pass the data's folder with -data", err)
	}
	if len(e.Shape) != 3 {
		return nil, fmt.Errorf("%s has shape %v, but the experiment's data has three modes", name, e.Shape)
	}
	d := &dataSet{Shape: e.Shape, dense: make([]float64, int(e.Shape.Size()))}
	for i := range d.dense {
		d.dense[i] = math.NaN()
	}
	for c, v := range e.Values {
		d.dense[d.position(e.Cells.At(c))] = v
	}
	probes := planted.Cells(d.Shape, 50000, 0)
	d.probes = &tensor.Entries{Shape: d.Shape, Cells: probes, Values: d.values(probes)}
	return d, nil
}

func (d *dataSet) position(cell []int32) int {
	return (int(cell[0])*d.Shape[1]+int(cell[1]))*d.Shape[2] + int(cell[2])
}

func (d *dataSet) values(cells tensor.Cells) []float64 {
	values := make([]float64, cells.Len())
	for c := range values {
		values[c] = d.dense[d.position(cells.At(c))]
	}
	return values
}

func (d *dataSet) Read(_ context.Context, cells tensor.Cells, put func(int, []float64) error) error {
	return put(0, d.values(cells))
}

// study repeats a trial on d. It returns the medians, and the first trial's
// models to draw.
func (l *lab) study(ctx context.Context, d *dataSet, t trial, method func(trial, context.Context) (models, error)) (medians point, first models, err error) {
	t.shape, t.oracle = d.Shape, d
	medians, err = l.repeat(0, func(seed uint64) (point, error) {
		seeded := t
		seeded.seed = seed
		m, err := method(seeded, ctx)
		if seed == 0 {
			first = m
		}
		return m.point(func(cp *tensor.CP) float64 { return measure.Error(cp, d.probes, 1) }), err
	})
	return medians, first, err
}

// pines completes the hyperspectral image from nine bands, and draws band 48.
func (l *lab) pines(ctx context.Context) (chart.Figure, error) {
	d, err := l.load("Indian_pines_corrected.npy", "")
	if err != nil {
		return chart.Figure{}, err
	}
	paper := deli.Paper{SliceAt: []int{20, 40, 60, 80, 100, 120, 140, 160, 180}, Gamma: 0.7, Delta: 10}
	band := d.view(2, 48, false)
	rows := [][]*plot.Plot{{band.original("band 48")}, {nil}, {nil}}
	l.row("rank", "% of cells", "adaptive", "with ALS", "ALS alone")
	for _, rank := range pick(l, []int{30, 40, 50, 60}, []int{30}) {
		p, m, err := l.study(ctx, d, trial{rank: rank, paper: paper, baseline: true}, trial.adaptive)
		if err != nil {
			return chart.Figure{}, err
		}
		l.row(rank, 100*p.cells/d.Size(), p.direct, p.swept, p.alone)
		l.claim(p.swept <= 0.09, "pines: rank %d gives %.3f", rank, p.swept)
		rows[0] = append(rows[0], band.completed(fmt.Sprintf("adaptive, r=%d", rank), m.direct))
		rows[1] = append(rows[1], band.completed(fmt.Sprintf("+ ALS, r=%d", rank), m.swept))
		rows[2] = append(rows[2], band.completed(fmt.Sprintf("ALS alone, r=%d", rank), m.alone))
	}
	return chart.Figure{Plots: rows, Width: 124, Height: 138, Colors: shades}, nil
}

// fluorescence completes samples × emission × excitation from four excitation
// wavelengths. It draws a slice of each kind at each rank, and then compares
// the ways to sample at the middle rank.
func (l *lab) fluorescence(ctx context.Context) (chart.Figure, error) {
	d, err := l.load("dorrit.mat", "EEM.data")
	if err != nil {
		return chart.Figure{}, err
	}
	paper := deli.Paper{SliceAt: []int{3, 9, 15, 21}, Gamma: 0.5, Delta: 10, Completer: deli.Leverage()}
	frontal, sample := d.view(2, 12, false), d.view(0, 15, true)
	rows := [][]*plot.Plot{{frontal.original("excitation 12")}, {sample.original("sample 15")}, {sample.original("sample 15")}}
	ranks := pick(l, []int{4, 6, 8}, []int{4})
	l.row("rank", "% of cells", "adaptive", "with ALS", "nonadaptive", "with ALS")
	for at, rank := range ranks {
		p, m, err := l.study(ctx, d, trial{rank: rank, paper: paper}, trial.adaptive)
		if err != nil {
			return chart.Figure{}, err
		}
		l.claim(p.swept <= 0.5, "fluorescence: rank %d gives %.3f", rank, p.swept)
		title := fmt.Sprintf("+ ALS, r=%d", rank)
		rows[0], rows[1] = append(rows[0], frontal.completed(title, m.swept)), append(rows[1], sample.completed(title, m.swept))
		if at != len(ranks)/2 {
			l.row(rank, 100*p.cells/d.Size(), p.direct, p.swept, "", "")
			continue
		}
		q, planned, err := l.study(ctx, d, trial{rank: rank, paper: paper}, trial.nonadaptive)
		if err != nil {
			return chart.Figure{}, err
		}
		l.row(rank, 100*p.cells/d.Size(), p.direct, p.swept, q.direct, q.swept)
		rows[2] = append(rows[2],
			sample.completed(fmt.Sprintf("adaptive, r=%d", rank), m.direct),
			sample.completed(fmt.Sprintf("nonadaptive, r=%d", rank), planned.direct),
			sample.completed("nonadaptive + ALS", planned.swept))
	}
	return chart.Figure{Plots: rows, Width: 160, Height: 115, Colors: shades}, nil
}
