// Package runs moves entries between grids that differ in the numbers of some modes, as those
// of runs at any values do. All its arguments are valid, and agree in their other modes.
package runs

import (
	"cmp"
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
)

// Output names the last mode where that lists the separate results of a run.
const Output = "output"

// HasOutputs reports whether the last mode lists such results.
func HasOutputs(modes []tensor.Mode) bool {
	if len(modes) == 0 {
		return false
	}
	last := modes[len(modes)-1]
	return last.Name == Output && len(last.Labels) > 0 && last.Numbers() == nil
}

// Union returns the first mode with the numbers of all, rising.
func Union(modes ...tensor.Mode) tensor.Mode {
	type label struct {
		number float64
		text   string
	}
	var all []label
	for _, mode := range modes {
		for i, x := range mode.Numbers() {
			all = append(all, label{x, mode.Labels[i]})
		}
	}
	slices.SortStableFunc(all, func(a, b label) int { return cmp.Compare(a.number, b.number) })
	union := tensor.Mode{Name: modes[0].Name, Interval: modes[0].Interval}
	for _, l := range slices.CompactFunc(all, func(a, b label) bool { return a.number == b.number }) {
		union.Labels = append(union.Labels, l.text)
	}
	if union.Interval == tensor.Logarithmic && len(all) > 0 && all[0].number <= 0 {
		union.Interval = tensor.Linear
	}
	return union
}

// Differ reports whether two modes have different numbers for labels.
func Differ(a, b tensor.Mode) bool {
	return !slices.Equal(a.Labels, b.Labels) && a.Numbers() != nil && b.Numbers() != nil
}

// Places returns the index in one mode of each number of another, or −1.
func Places(of, in tensor.Mode) (places []int32) {
	index := map[float64]int32{}
	for i, x := range in.Numbers() {
		index[x] = int32(i) + 1
	}
	for _, x := range of.Numbers() {
		places = append(places, index[x]-1)
	}
	return places
}

// Split returns the entries that lie on the labels of some modes, in their indices, and the others as they were.
func Split(e *tensor.Entries, modes []tensor.Mode) (on, off *tensor.Entries) {
	order := len(e.Shape)
	moved := &tensor.Entries{Shape: slices.Clone(e.Shape), Modes: modes, Cells: tensor.Cells{Order: order, Index: slices.Clone(e.Cells.Index)}, Values: e.Values}
	for k, mode := range modes {
		if own := given.At(e.Modes, k); Differ(own, mode) {
			moved.Shape[k] = len(mode.Labels)
			for at, places := k, Places(own, mode); at < len(moved.Cells.Index); at += order {
				moved.Cells.Index[at] = places[moved.Cells.Index[at]]
			}
		}
	}
	lost := func(c int) bool { return slices.Contains(moved.Cells.At(c), -1) }
	return moved.Select(func(c int) bool { return !lost(c) }), e.Select(lost)
}

// Join returns the entries of a and then those of b, on the numbers of both. It leaves out an entry of
// b that repeats one of a, value and all. Either may be nil.
func Join(a, b *tensor.Entries) *tensor.Entries {
	if a == nil || b == nil {
		return cmp.Or(a, b)
	}
	modes := slices.Clone(a.Modes)
	for k, mode := range modes {
		if other := given.At(b.Modes, k); Differ(mode, other) {
			modes[k] = Union(mode, other)
		}
	}
	a, _ = Split(a, modes)
	b, _ = Split(b, modes)
	b = Without(b, a)
	a.Cells.Index, a.Values = append(a.Cells.Index, b.Cells.Index...), append(a.Values, b.Values...)
	return a
}

// Without returns the entries of e that others does not have with the same value.
func Without(e, others *tensor.Entries) *tensor.Entries {
	others, _ = Split(others, e.Modes)
	values := make(map[uint64]float64, others.Len())
	for c, v := range others.Values {
		values[cellkey.Of(others.Cells.At(c))] = v
	}
	return e.Select(func(c int) bool {
		v, found := values[cellkey.Of(e.Cells.At(c))]
		return !found || cmp.Compare(v, e.Values[c]) != 0
	})
}

// Count returns the number of runs: the entries, or the fibres that they touch if a run gives a whole series.
func Count(e *tensor.Entries, series *int) int {
	if series == nil {
		return e.Len()
	}
	fibres := map[uint64]bool{}
	for c := range e.Len() {
		fibres[cellkey.Fibre(e.Cells.At(c), *series)] = true
	}
	return len(fibres)
}

// Failed returns the number of runs that have only NaN. The entries may be nil.
func Failed(e *tensor.Entries, series *int) int {
	if e.Len() == 0 || !slices.ContainsFunc(e.Values, math.IsNaN) {
		return 0
	}
	return Count(e, series) - Count(e.Select(func(c int) bool { return !math.IsNaN(e.Values[c]) }), series)
}

// WithAhead returns the entries in a model's shape, in each mode where they have no labels and lack just the steps that it forecasts.
func WithAhead(e *tensor.Entries, m *tensor.Model) *tensor.Entries {
	long := *e
	long.Shape = slices.Clone(e.Shape)
	for k, side := range m.Shape() {
		if k < len(e.Shape) && len(given.At(e.Modes, k).Labels) == 0 && e.Shape[k]+given.At(m.Report.Ahead, k) == side {
			long.Shape[k] = side
		}
	}
	return &long
}

// Trim returns the entries with only those numbers that they use, and no interval, in each mode that differs from the grid's.
func Trim(e *tensor.Entries, grid []tensor.Mode) *tensor.Entries {
	modes := slices.Clone(e.Modes)
	for k, mode := range modes {
		if !Differ(mode, given.At(grid, k)) {
			continue
		}
		used := make([]bool, len(mode.Labels))
		for c := range e.Values {
			used[e.Cells.At(c)[k]] = true
		}
		modes[k] = tensor.Mode{Name: mode.Name}
		for i, label := range mode.Labels {
			if used[i] {
				modes[k].Labels = append(modes[k].Labels, label)
			}
		}
	}
	trimmed, _ := Split(e, modes)
	return trimmed
}

// Meet returns the model on the entries' labels, in each smooth mode where their numbers differ.
func Meet(m *tensor.Model, e *tensor.Entries) (*tensor.Model, error) {
	modes, moved := slices.Clone(m.Modes), false
	for _, k := range Between(m) {
		if own := given.At(e.Modes, k); Differ(own, given.At(modes, k)) {
			modes[k].Labels, moved = own.Labels, true
			if len(own.Labels) < 2 || slices.Min(own.Numbers()) <= 0 && modes[k].Interval == tensor.Logarithmic {
				modes[k].Interval = ""
			}
		}
	}
	if !moved {
		return m, nil
	}
	surrogate, err := tensor.NewSurrogate(m)
	if err != nil {
		return nil, err
	}
	return surrogate.On(modes)
}

// Between lists the modes in which a model has values between its labels.
func Between(m *tensor.Model) (modes []int) {
	for k, mode := range m.Modes {
		if mode.Interval != "" || slices.Contains(m.Report.SmoothModes, k) {
			modes = append(modes, k)
		}
	}
	return modes
}
