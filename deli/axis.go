package deli

import (
	"maps"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/axis"
	"github.com/tensordeli/tensordeli/internal/base/date"
	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/internal/base/memory"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
)

// withAxes returns the data and the settings as the fit takes them: with the steps of Ahead, and with
// every mode that is known to be ordered among the Smooth ones. It changes neither e nor s.
func (s *CompleteSettings) withAxes(e *tensor.Entries) (*tensor.Entries, *CompleteSettings, error) {
	if s.plain() {
		return e, s, nil
	}
	own := *s
	own.Fit = s.withIntervals(e.Modes)
	for _, k := range slices.Sorted(maps.Keys(s.Ahead)) {
		var err error
		if e, err = own.lengthen(e, k, s.Ahead[k]); err != nil {
			return nil, nil, err
		}
	}
	for k := range e.Shape {
		if !slices.Contains(own.Smooth, k) && s.ordered(e, k) {
			own.Smooth = append(slices.Clip(own.Smooth), k)
		}
	}
	return e, &own, nil
}

// ordered reports whether mode k is forecast, holds times, or is the one axis of a single series.
func (s *CompleteSettings) ordered(e *tensor.Entries, k int) bool {
	if s.Ahead[k] > 0 {
		return true
	}
	if s.Unordered || s.Ridge != nil || s.Outputs && k == len(e.Shape)-1 || e.Shape[k] < 2 {
		return false
	}
	mode := given.At(e.Modes, k)
	single := float64(e.Shape[k]) == e.Shape.Size()
	return single && (mode.Labels == nil || mode.Numbers() != nil) || mode.Times() != nil
}

// lengthen returns e with n more steps in mode k, and gives them to the settings that have its shape.
func (s *CompleteSettings) lengthen(e *tensor.Entries, k, n int) (*tensor.Entries, error) {
	name := notice.Mode(e.Modes, k)
	switch {
	case k >= len(e.Shape) || k < 0:
		return nil, notice.Settingf("`Ahead` names mode %d, but the modes of shape %v run from 0 to %d", k, e.Shape, len(e.Shape)-1)
	case n < 1 || n > tensor.MaxSide-e.Shape[k]:
		return nil, notice.Settingf("`Ahead` asks for %d steps of %s; give from 1 to %d", n, name, tensor.MaxSide-e.Shape[k])
	case s.Ridge != nil:
		return nil, notice.Settingf("`Ridge` takes the place of the priors, which `Ahead` needs; drop one of them")
	case s.Outputs && k == len(e.Shape)-1, given.At(e.Modes, k).Interval != "":
		return nil, notice.Settingf("`Ahead`: %s holds results or a parameter's range, and has no next step; name another mode", name)
	case s.Dates != "" && !slices.Contains(date.Orders, s.Dates):
		return nil, notice.Settingf("`Dates` is %q; it must be dmy, mdy or ymd", s.Dates)
	}
	long := *e
	long.Shape, long.Modes = slices.Clone(e.Shape), slices.Clone(e.Modes)
	long.Shape[k] += n
	if err := checkMemory(long.Shape, max(s.Rank, 1), e.Len()); err != nil {
		return nil, err
	}
	if labels := given.At(e.Modes, k).Labels; len(labels) > 0 {
		next, err := axis.Next(labels, n, s.Dates)
		if err != nil {
			return nil, notice.Settingf("`Ahead`: %s: %v", name, err)
		}
		long.Modes[k].Labels = slices.Concat(labels, next)
	}
	if s.Sigma != nil {
		s.Sigma = &tensor.Entries{Shape: long.Shape, Modes: long.Modes, Cells: s.Sigma.Cells, Values: s.Sigma.Values}
	}
	if s.Init != nil {
		s.Init = &tensor.CP{Weights: s.Init.Weights, Factors: slices.Clone(s.Init.Factors)}
		s.Init.Factors[k] = repeatLastRow(s.Init.Factors[k], n)
	}
	var err error
	s.Domain, err = repeatLastSlice(s.Domain, k, n)
	return &long, err
}

func repeatLastRow(factor *mat.Dense, n int) *mat.Dense {
	rows, _ := factor.Dims()
	long := mat.DenseCopyOf(mat.DenseCopyOf(factor).Grow(n, 0))
	for i := range n {
		long.SetRow(rows+i, factor.RawRowView(rows-1))
	}
	return long
}

// repeatLastSlice returns a domain, which may be nil, in which n more steps of mode k are like the last.
func repeatLastSlice(m *tensor.Mask, k, n int) (*tensor.Mask, error) {
	if m == nil || m.Shape[k] == 1 {
		return m, nil
	}
	long, run := &tensor.Mask{Shape: slices.Clone(m.Shape)}, int(m.Shape[k+1:].Size())
	long.Shape[k] += n
	if err := memory.Check(2 * long.Shape.Size()); err != nil {
		return nil, notice.Errorf(ErrMemory, "`Domain` with the steps of `Ahead`: %v; ask for fewer steps", err)
	}
	for block := range slices.Chunk(m.Marks, m.Shape[k]*run) {
		long.Marks = append(append(long.Marks, block...), slices.Repeat(block[len(block)-run:], n)...)
	}
	return long, nil
}
