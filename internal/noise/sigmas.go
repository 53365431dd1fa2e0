package noise

import (
	"math"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/tensor"
)

// Sigmas hold the known variances of some entries over their mean, by the keys of their cells. They only say
// how the entries compare: the level of the noise is still learnt, and so is what all entries have beside them.
type Sigmas map[uint64]float64

// NewSigmas returns those for the entries of e, whose cells are named as in given. It is nil if none is above 0.
func NewSigmas(e *tensor.Entries, named tensor.Cells, given *tensor.Entries) Sigmas {
	unit, byName, s := measure.RMS(given.Values), map[uint64]float64{}, Sigmas{}
	if !(unit > 0) {
		return nil
	}
	for c, sigma := range given.Values {
		byName[cellkey.Of(given.Cells.At(c))] = sigma / unit
	}
	for c := range e.Values {
		if sigma, has := byName[cellkey.Of(named.At(c))]; has && !math.IsNaN(sigma) {
			s[cellkey.Of(e.Cells.At(c))] = sigma * sigma
		}
	}
	return s
}

// At returns that of a cell. One without has the mean.
func (s Sigmas) At(cell []int32) float64 {
	if variance, has := s[cellkey.Of(cell)]; has {
		return variance
	}
	return 1
}

// Over returns those for values at some cells that have been divided by units.
func (s Sigmas) Over(cells tensor.Cells, units Scales) Sigmas {
	if s == nil {
		return nil
	}
	divided := &tensor.Entries{Cells: cells, Values: make([]float64, cells.Len())}
	for c := range divided.Values {
		divided.Values[c] = math.Sqrt(s.At(cells.At(c))) / units.At(cells.At(c))
	}
	return NewSigmas(divided, cells, divided)
}

// Known returns the factor on a cell's variance that its known deviation gives. Its mean is 1.
func (s *Shape) Known(cell []int32) float64 {
	if s.Sigmas == nil {
		return 1
	}
	return (s.Sigmas.At(cell) + s.Extra) / (1 + s.Extra)
}

// learnExtra sets Extra by its likelihood.
func (s *Shape) learnExtra(r *Residuals) {
	const least, most, step = 1e-8, 100, 3
	if s.Sigmas == nil {
		return
	}
	known := make([]float64, len(r.Squares))
	for c := range known {
		known[c], r.Squares[c] = s.Sigmas.At(r.Cells.At(c)), r.Squares[c]*s.Known(r.Cells.At(c))
	}
	for extra, best := least, math.Inf(1); extra < most; extra *= step {
		var logs, level, count float64
		for c, variance := range known {
			logs, level, count = logs+r.Spare[c]*math.Log(variance+extra), level+r.Squares[c]/(variance+extra), count+r.Spare[c]
		}
		if evidence := logs + count*math.Log(level); evidence < best {
			best, s.Extra = evidence, extra
		}
	}
	for c := range known {
		r.Squares[c] /= s.Known(r.Cells.At(c))
	}
}
