package tensor

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
)

// A Surrogate is a model as a function of its modes' numbers, also between them.
//
// A point has a coordinate for each mode: a number where [Mode.Numbers] gives
// some, and an index elsewhere. In a mode that has an Interval, or that is among
// the report's SmoothModes, it may be any number from the least label to the
// greatest. There a factor of polynomials is evaluated from its coefficients. The rows of
// any other are interpolated, by the polynomials that best predict rows that were left out. A table of
// all cells is interpolated along lines. A point between labels is in the model's Domain if the cells around it are.
//
// A smooth mode whose labels are rising [Mode.Times] takes an index too, but that may have a fraction:
// 7.25 is a quarter of the way from the time of label 7 to that of label 8. [IndexAt] gives it for a time.
//
// A Surrogate is safe for concurrent use. Its model must not change.
type Surrogate struct {
	model      *Model
	parameters []*parameter
	// parts are the surrogates of those of the local term, and region that of the model's.
	parts  []*Surrogate
	region *Surrogate
	limits []Limit // the model's, sorted
}

var errNoSurrogate = errors.New("the surrogate has no model; make it with NewSurrogate")

// NewSurrogate returns the surrogate of m.
func NewSurrogate(m *Model) (*Surrogate, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	return newSurrogate(m, m), nil
}

// newSurrogate returns that of m, with the labels of whole, which is m or has it as a part.
func newSurrogate(m, whole *Model) *Surrogate {
	s, sizes := &Surrogate{model: m, limits: sortedLimits(m.Limits)}, sync.OnceValue(m.sizes)
	for k := range m.Factors {
		s.parameters = append(s.parameters, newParameter(m, whole, k, func() []float64 { return sizes()[k] }))
	}
	for j := 0; m.Local != nil && j < len(m.Local.Parts); j++ {
		s.parts = append(s.parts, newSurrogate(m.Local.Parts[j], whole))
	}
	if m.Region != nil {
		s.region = newSurrogate(m.Region, whole)
	}
	return s
}

// sizes returns, for each column of each factor, the root mean square of what it is multiplied by.
func (m *Model) sizes() [][]float64 {
	sizes := make([][]float64, len(m.Factors))
	for k := range sizes {
		sizes[k] = slices.Clone(m.Weights)
	}
	for j, f := range m.Factors {
		for l := range m.Weights {
			column := mat.Col(nil, l, f)
			size := floats.Norm(column, 2) / math.Sqrt(float64(len(column)))
			for k := range sizes {
				if k != j {
					sizes[k][l] *= size
				}
			}
		}
	}
	return sizes
}

// Check returns an error unless a point may have x as its coordinate in a mode.
func (s *Surrogate) Check(mode int, x float64) error {
	if s == nil || s.model == nil {
		return errNoSurrogate
	}
	if mode < 0 || mode >= len(s.parameters) {
		return fmt.Errorf("there is no mode %d; the model's run from 0 to %d", mode, len(s.parameters)-1)
	}
	_, err := s.parameters[mode].locate(x)
	return err
}

// Predict returns the value at each point. At a cell it is [Model.Predict]'s. It is
// NaN at an index that had no entries, and beyond the last one that had some.
func (s *Surrogate) Predict(points [][]float64) ([]float64, error) {
	return s.inBlocks(points, func(cells Cells, some [][]float64) ([]float64, error) {
		values, _, err := s.evaluate(cells, some, false)
		return values, err
	})
}

// Std is [Model.Std] at points. Between labels, it includes an estimate of the
// error of interpolating the factors.
func (s *Surrogate) Std(points [][]float64) ([]float64, error) {
	if s != nil && s.model != nil && !s.model.HasStd() {
		return nil, ErrNoVariance
	}
	return s.inBlocks(points, func(cells Cells, some [][]float64) ([]float64, error) {
		_, stds, err := s.evaluate(cells, some, true)
		return stds, err
	})
}

// evaluate is [Model.evaluate] at points, whose cells have noIndex between two labels. It may overwrite those.
func (s *Surrogate) evaluate(cells Cells, points [][]float64, uncertain bool) (values, stds []float64, err error) {
	m, located := s.model, cells
	if m.confined() {
		located.Index = slices.Clone(cells.Index)
	}
	if m.table() != nil {
		values, stds = s.lookUp(cells, points)
	} else if values, stds, err = s.newBlock(uncertain).at(cells, points).values(cells, uncertain); err != nil {
		return nil, nil, err
	}
	return values, stds, m.confine(values, stds, located, s.limits, func(c int) bool { return s.inDomain(located.At(c), points[c]) })
}

// Failing reports for each point whether it lies where the oracle gave no values. The model's value there continues it
// from elsewhere, and no entry has tested it.
func (s *Surrogate) Failing(points [][]float64) ([]bool, error) {
	if s == nil || s.model == nil {
		return nil, errNoSurrogate
	}
	failing := make([]bool, len(points))
	if s.region == nil {
		return failing, nil
	}
	chances, err := s.inBlocks(points, func(cells Cells, some [][]float64) ([]float64, error) {
		b := s.region.newBlock(false)
		for k, side := range s.region.model.Shape() {
			for c := 0; c < cells.Len() && side == 1; c++ {
				cells.At(c)[k] = 0
			}
		}
		return b.at(cells, some).Predict(cells)
	})
	for c, chance := range chances {
		failing[c] = chance < 0.5
	}
	return failing, err
}

// On returns the model on other labels, such as those of runs at any values. A mode whose labels are the same, or
// are not numbers, stays as it is. A number at which [Surrogate.Predict] has no value becomes an unseen index.
func (s *Surrogate) On(modes []Mode) (*Model, error) {
	if s == nil || s.model == nil {
		return nil, errNoSurrogate
	}
	if len(modes) != len(s.parameters) {
		return nil, fmt.Errorf("%d modes are given, but the model has %d", len(modes), len(s.parameters))
	}
	b := s.newBlock(s.model.Variance != nil)
	b.Modes = slices.Clone(s.model.Modes)
	var region *block
	if s.region != nil {
		region = s.region.newBlock(s.model.Region.Variance != nil)
		b.Region = &region.Model
	}
	for k, p := range s.parameters {
		numbers := modes[k].Numbers()
		if numbers == nil || p.numbers == nil || slices.Equal(modes[k].Labels, p.described().Labels) {
			continue
		}
		indices, unseen := make([]int, len(numbers)), []int{}
		for at, x := range numbers {
			var err error
			if indices[at], err = p.locate(x); err != nil || indices[at] != noIndex && p.unseen(indices[at]) {
				unseen = append(unseen, at)
			}
		}
		if err := b.moveCells(k, indices, numbers); err != nil {
			return nil, err
		}
		if b.move(k, indices, numbers); region != nil && region.Shape()[k] > 1 {
			region.move(k, indices, numbers)
		}
		b.Modes[k].Labels, b.Unseen[k] = modes[k].Labels, unseen
		if p.smooth() {
			b.Modes[k].Interval, b.Report.SmoothModes = modes[k].Interval, slices.Compact(slices.Sorted(slices.Values(append([]int{k}, b.Report.SmoothModes...))))
		}
	}
	b.Report.Shape = b.Shape()
	if err := b.Validate(); err != nil {
		return nil, err
	}
	return &b.Model, nil
}

// inBlocks returns the answers for some points at a time. Their cells have noIndex between two labels.
func (s *Surrogate) inBlocks(points [][]float64, answer func(Cells, [][]float64) ([]float64, error)) ([]float64, error) {
	const size = 256 // points; each may take a row in every draw of every mode
	if s == nil || s.model == nil {
		return nil, errNoSurrogate
	}
	answers := make([]float64, len(points))
	err := parallel.For(0, (len(points)+size-1)/size, func(_, task int) error {
		some := points[task*size : min((task+1)*size, len(points))]
		cells, err := s.locate(some, task*size)
		if err != nil {
			return err
		}
		part, err := answer(cells, some)
		copy(answers[task*size:], part)
		return err
	})
	if err != nil {
		return nil, err
	}
	return answers, nil
}

// locate returns the cells of points, of which the first has the given number.
func (s *Surrogate) locate(points [][]float64, first int) (Cells, error) {
	cells := Cells{Order: len(s.parameters), Index: make([]int32, 0, len(s.parameters)*len(points))}
	for c, point := range points {
		if len(point) != cells.Order {
			return cells, fmt.Errorf("point %d has %d coordinates, but the model has %d modes", first+c, len(point), cells.Order)
		}
		for k, p := range s.parameters {
			i, err := p.locate(point[k])
			if err != nil {
				return cells, fmt.Errorf("point %d: %w", first+c, err)
			}
			cells.Index = append(cells.Index, int32(i))
		}
	}
	return cells, nil
}
