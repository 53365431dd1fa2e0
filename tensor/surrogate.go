package tensor

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A Surrogate is a model as a function of its modes' numbers, also between them.
//
// A point has a coordinate for each mode: a number where [Mode.Numbers] gives
// some, and an index elsewhere. In a mode that has an Interval, or that is among
// the report's SmoothModes, it may be any number from the least label to the
// greatest. There the factor's rows are interpolated, by the polynomials that best
// predict rows that were left out.
//
// A Surrogate is safe for concurrent use. Its model must not change.
type Surrogate struct {
	model      *Model
	parameters []*parameter
}

var errNoSurrogate = errors.New("the surrogate has no model; make it with NewSurrogate")

// NewSurrogate returns the surrogate of m.
func NewSurrogate(m *Model) (*Surrogate, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	s, sizes := &Surrogate{model: m}, sync.OnceValue(m.sizes)
	for k := range m.Factors {
		s.parameters = append(s.parameters, newParameter(m, k, func() []float64 { return sizes()[k] }))
	}
	return s, nil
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
	return s.inBlocks(points, false, func(b *block) ([]float64, error) { return b.Predict(b.cells) })
}

// Std is [Model.Std] at points. Between labels, it includes an estimate of the
// interpolation's error.
func (s *Surrogate) Std(points [][]float64) ([]float64, error) {
	return s.inBlocks(points, true, (*block).std)
}

// A block is a model that has some points among its cells.
type block struct {
	Model
	cells Cells
	// doubts holds, for each mode, errors of its factor whose effects add in squares.
	doubts [][]*mat.Dense
}

func (s *Surrogate) inBlocks(points [][]float64, uncertain bool, answer func(*block) ([]float64, error)) ([]float64, error) {
	const size = 256 // points; each may take a row in every draw of every mode
	if s == nil || s.model == nil {
		return nil, errNoSurrogate
	}
	if uncertain && s.model.Variance == nil {
		return nil, ErrNoVariance
	}
	answers := make([]float64, 0, len(points))
	for some := range slices.Chunk(points, size) {
		cells, err := s.locate(some, len(answers))
		if err != nil {
			return nil, err
		}
		b := newBlock(s.model, cells, uncertain)
		for _, p := range s.parameters {
			b.interpolate(p, some)
		}
		part, err := answer(b)
		if err != nil {
			return nil, err
		}
		answers = append(answers, part...)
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

// newBlock copies m's lists, so that a mode's part of each can be replaced.
func newBlock(m *Model, cells Cells, uncertain bool) *block {
	b := &block{Model: Model{CP: CP{m.Weights, slices.Clone(m.Factors)}, Unseen: make([][]int, cells.Order)}, cells: cells, doubts: make([][]*mat.Dense, cells.Order)}
	if copy(b.Unseen, m.Unseen); uncertain {
		v := m.Variance
		b.Variance = &Variance{Units: slices.Clone(v.Units), Noise: slices.Clone(v.Noise), Floor: v.Floor, Power: v.Power}
		for _, draw := range v.Draws {
			b.Variance.Draws = append(b.Variance.Draws, slices.Clone(draw))
		}
	}
	return b
}

// interpolate gives each point a row of its own in p's mode, if any lies between labels.
func (b *block) interpolate(p *parameter, points [][]float64) {
	k, indices, numbers := p.mode, make([]int, len(points)), make([]float64, len(points))
	for c, point := range points {
		indices[c], numbers[c] = int(b.cells.At(c)[k]), point[k]
	}
	if !slices.Contains(indices, noIndex) {
		return
	}
	b.Factors[k], b.Unseen[k] = pick(b.Factors[k], indices), nil
	for c, i := range indices {
		if b.cells.At(c)[k] = int32(c); i == noIndex {
			p.factor().At(b.Factors[k].RawRowView(c), numbers[c])
		} else if p.unseen(i) {
			b.Unseen[k] = append(b.Unseen[k], c)
		}
	}
	if b.Variance != nil {
		b.interpolateDraws(p, indices, numbers)
		b.interpolateNoise(p, indices, numbers)
	}
}

// pick returns the given rows of a, with zeros for noIndex.
func pick(a *mat.Dense, indices []int) *mat.Dense {
	picked := mat.NewDense(len(indices), a.RawMatrix().Cols, nil)
	for c, i := range indices {
		if i != noIndex {
			picked.SetRow(c, a.RawRowView(i))
		}
	}
	return picked
}

func (b *block) interpolateDraws(p *parameter, indices []int, numbers []float64) {
	var moved []*mat.Dense
	for _, draw := range b.Variance.Draws {
		if draw[p.mode] != nil {
			draw[p.mode] = pick(draw[p.mode], indices)
			moved = append(moved, draw[p.mode])
		}
	}
	below, above := mat.NewDense(len(indices), b.Rank(), nil), mat.NewDense(len(indices), b.Rank(), nil)
	b.doubts[p.mode] = []*mat.Dense{below, above}
	row := make([]float64, len(moved)*b.Rank())
	for c, i := range indices {
		if i != noIndex {
			continue
		}
		if p.factor().Errors(below.RawRowView(c), above.RawRowView(c), numbers[c]); len(moved) > 0 {
			p.draws().At(row, numbers[c])
		}
		for d, a := range moved {
			copy(a.RawRowView(c), row[d*b.Rank():])
		}
	}
}

func (b *block) interpolateNoise(p *parameter, indices []int, numbers []float64) {
	for _, byMode := range [][][]float64{b.Variance.Units, b.Variance.Noise} {
		if len(byMode) == 0 || len(byMode[p.mode]) == 0 {
			continue
		}
		byIndex := byMode[p.mode]
		byMode[p.mode] = make([]float64, len(indices))
		for c, i := range indices {
			if i == noIndex {
				byMode[p.mode][c] = p.line(byIndex, numbers[c])
			} else {
				byMode[p.mode][c] = byIndex[i]
			}
		}
	}
}

func (b *block) std() ([]float64, error) {
	std, err := b.Std(b.cells)
	if err != nil {
		return nil, err
	}
	for k, doubts := range b.doubts {
		for _, doubt := range doubts {
			moved := CP{b.Weights, slices.Clone(b.Factors)}
			moved.Factors[k] = doubt
			changes, err := moved.Predict(b.cells)
			if err != nil {
				return nil, err
			}
			for c, change := range changes {
				std[c] = math.Hypot(std[c], change)
			}
		}
	}
	return std, nil
}
