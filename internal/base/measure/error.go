package measure

import (
	"math"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
	"github.com/tensordeli/tensordeli/kernels"
	"github.com/tensordeli/tensordeli/tensor"
)

// Sum accumulates a relative error, for values of any scale.
type Sum struct {
	Cells            int
	Nonzero          int
	scale            float64 // the largest size of a value so far
	residual, energy float64 // sums of squares, in units of scale
}

// Add counts predictions against the values measured; NaN values are skipped.
func (s *Sum) Add(predicted, measured []float64) {
	var part Sum
	for _, v := range measured {
		if math.Abs(v) > part.scale {
			part.scale = math.Abs(v)
		}
	}
	if part.scale == 0 {
		for _, v := range predicted {
			part.scale = max(part.scale, math.Abs(v))
		}
	}
	unit := 1 / max(part.scale, 1e-300)
	part.scale = 1 / unit
	for i, v := range measured {
		if math.IsNaN(v) {
			continue
		}
		part.Cells++
		if v != 0 {
			part.Nonzero++
		}
		e := v*unit - predicted[i]*unit
		part.residual += e * e
		part.energy += (v * unit) * (v * unit)
	}
	s.merge(part)
}

func (s *Sum) merge(t Sum) {
	if t.scale > s.scale {
		*s, t = t, *s
	}
	shrink := (t.scale / s.scale) * (t.scale / s.scale)
	s.Cells += t.Cells
	s.Nonzero += t.Nonzero
	s.residual += shrink * t.residual
	s.energy += shrink * t.energy
}

// Error returns the relative error, or NaN where every value was 0 or a
// prediction was not finite.
func (s *Sum) Error() float64 {
	if e := math.Sqrt(s.residual / s.energy); !math.IsInf(e, 0) {
		return e
	}
	return math.NaN()
}

// Error returns the relative error of cp on e, or NaN if there is none. It
// needs no memory beyond a few runs of cells.
func Error(cp *tensor.CP, e *tensor.Entries, threads int) float64 {
	const run = 1 << 14
	if cp == nil {
		return math.NaN()
	}
	sums := make([]Sum, (e.Len()+run-1)/run)
	buffers := make([][]float64, parallel.Workers(threads))
	err := parallel.For(threads, len(sums), func(worker, task int) error {
		lo, hi := task*run, min((task+1)*run, e.Len())
		if buffers[worker] == nil {
			buffers[worker] = make([]float64, min(run, e.Len()))
		}
		predicted := buffers[worker][:hi-lo]
		err := kernels.Values(predicted, cp.Weights, cp.Factors, e.Cells.Slice(lo, hi).Index)
		sums[task].Add(predicted, e.Values[lo:hi])
		return err
	})
	if err != nil {
		return math.NaN()
	}
	var total Sum
	for _, part := range sums {
		total.merge(part)
	}
	return total.Error()
}

// ByIndex returns the relative error of cp on the entries of e at each index of
// mode k, or NaN where there are none.
func ByIndex(cp *tensor.CP, e *tensor.Entries, k int) ([]float64, error) {
	predicted, err := cp.Predict(e.Cells)
	if err != nil {
		return nil, err
	}
	sums, errors := make([]Sum, e.Shape[k]), make([]float64, e.Shape[k])
	for c := range e.Values {
		sums[e.Cells.At(c)[k]].Add(predicted[c:c+1], e.Values[c:c+1])
	}
	for i, sum := range sums {
		if errors[i] = sum.Error(); sum.Cells > 0 && sum.residual == 0 {
			errors[i] = 0
		}
	}
	return errors, nil
}

// FiniteOrNil returns a figure as reports hold it, since JSON has no NaN or infinity.
func FiniteOrNil(v float64) *float64 {
	if math.IsNaN(v - v) {
		return nil
	}
	return &v
}
