package components

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

// MixedSpread is the [Spread] from which the indices of a mode are taken to be in
// different units.
const MixedSpread = 50

// Spread returns the ratio of the largest of some sizes to the small ones. One blank
// among samples is no other unit, so the smallest fifth does not count, nor does NaN.
func Spread(sizes []float64) float64 {
	sizes = slices.DeleteFunc(slices.Sorted(slices.Values(sizes)), math.IsNaN)
	if len(sizes) == 0 {
		return 1
	}
	return sizes[len(sizes)-1] / sizes[len(sizes)/5]
}

// Uneven warns of data on which least squares attends to a small part: that with a few
// wild entries, and that in mixed units. m is fitted to e, which has no gaps.
func Uneven(m *tensor.Model, e *tensor.Entries) (notices []tensor.Notice, err error) {
	misses, err := m.Predict(e.Cells)
	if err != nil {
		return nil, err
	}
	floats.Sub(misses, e.Values)
	if floats.Norm(misses, 2) <= exactError*floats.Norm(e.Values, 2) {
		return nil, nil
	}
	for k := range e.Shape {
		if tallies := tallyBy(k, e, misses); mixedUnits(tallies) {
			notices = append(notices, notice.New("components-units", "The indices of mode %d differ so much in size that least squares ignores the small ones; "+
				"if they are variables in different units, divide each by its size first.", k))
		}
	}
	if c, found := wildest(misses); found {
		notices = append(notices, notice.New("components-glitch", "Most of the misfit is in a few entries, the worst at %s, and such glitches can hide components; "+
			"make gaps of them, and try again.", notice.Cell(e.Modes, e.Cells.At(c))))
	}
	return notices, nil
}

// wildest returns the largest miss, if one in a thousand holds most of their squares.
// Of Gaussian noise it holds 1%.
func wildest(misses []float64) (int, bool) {
	const few = 1000
	sizes := make([]float64, len(misses))
	for c, miss := range misses {
		sizes[c] = math.Abs(miss)
	}
	worst, rest := floats.MaxIdx(sizes), len(sizes)-(len(sizes)+few-1)/few
	slices.Sort(sizes)
	return worst, floats.Norm(sizes[rest:], 2) > floats.Norm(sizes[:rest], 2)
}
