package tensor

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/legendre"
)

// A block is a surrogate's model with other rows in some modes, so that some points are among its cells.
type block struct {
	Model
	from *Surrogate
	// doubts holds, for each mode, errors of its factor whose effects add in squares.
	doubts [][]*mat.Dense
	parts  []*block
}

// newBlock copies the model's lists, so that a mode's part of each can be replaced. It leaves out the region.
func (s *Surrogate) newBlock(uncertain bool) *block {
	m := s.model
	b := &block{Model: *m, from: s, doubts: make([][]*mat.Dense, len(m.Factors))}
	b.Factors, b.Unseen, b.Variance = slices.Clone(m.Factors), make([][]int, len(m.Factors)), nil
	if copy(b.Unseen, m.Unseen); uncertain && m.Variance != nil {
		v := m.Variance
		b.Variance = &Variance{Units: slices.Clone(v.Units), Noise: slices.Clone(v.Noise), Floor: v.Floor, Power: v.Power}
		for _, draw := range v.Draws {
			b.Variance.Draws = append(b.Variance.Draws, slices.Clone(draw))
		}
	}
	if b.Region = nil; m.Local != nil {
		b.Local = new(*m.Local)
		b.Local.Parts = nil
	}
	if m.Local != nil && m.Local.Term != nil {
		b.Local.Term = new(*m.Local.Term)
		b.Local.Term.Places = slices.Clone(m.Local.Term.Places)
	}
	for j, part := range s.parts {
		b.parts = append(b.parts, part.newBlock(uncertain))
		b.Local.Parts = append(b.Local.Parts, &b.parts[j].Model)
	}
	return b
}

// at makes the points cells of b, which it returns. It is given their cells in the model, and overwrites those.
func (b *block) at(cells Cells, points [][]float64) *block {
	for k := range cells.Order {
		b.interpolate(k, cells, points)
	}
	return b
}

// interpolate gives each point a row of its own in mode k, if any lies between labels.
func (b *block) interpolate(k int, cells Cells, points [][]float64) {
	indices, numbers := make([]int, len(points)), make([]float64, len(points))
	for c, point := range points {
		indices[c], numbers[c] = int(cells.At(c)[k]), point[k]
	}
	if !slices.Contains(indices, noIndex) {
		return
	}
	b.move(k, indices, numbers)
	b.Unseen[k] = nil
	for c, i := range indices {
		if cells.At(c)[k] = int32(c); i != noIndex && b.from.parameters[k].unseen(i) {
			b.Unseen[k] = append(b.Unseen[k], c)
		}
	}
}

// move gives mode k a row for each of some indices, or for noIndex that at its coordinate. It leaves out what [block.moveCells] moves.
func (b *block) move(k int, indices []int, coordinates []float64) {
	p, old, numbers := b.from.parameters[k], b.from.model, slices.Clone(coordinates)
	for c := 0; c < len(numbers) && p.times != nil; c++ {
		numbers[c] = p.position(numbers[c])
	}
	rows := func(a *mat.Dense, at func(row []float64, x float64)) *mat.Dense {
		picked := pick(a, indices)
		for c, i := range indices {
			if i == noIndex {
				at(picked.RawRowView(c), numbers[c])
			}
		}
		return picked
	}
	if p.series() != nil {
		b.moveSeries(p, indices, numbers)
	} else if b.Factors[k] = rows(old.Factors[k], func(row []float64, x float64) { p.factor().At(row, x) }); b.Variance != nil {
		b.moveDraws(p, indices, numbers)
	}
	if b.Variance != nil {
		b.moveNoise(p, indices, numbers)
	}
	if l := b.Local; l != nil && l.Term != nil {
		l.Term.Places[k] = rows(old.Local.Term.Places[k], p.placeAt)
	} else if b.parts != nil && k == l.Mode {
		l.Loadings = rows(old.Local.Loadings, func(row []float64, x float64) { p.loadings().At(row, x) })
		return
	}
	for _, part := range b.parts {
		part.move(k, indices, coordinates)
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

// moveSeries moves a factor of polynomials, and its draws.
func (b *block) moveSeries(p *parameter, indices []int, numbers []float64) {
	s, k, inside := p.series(), p.mode, make([]int32, 0, len(indices))
	for c, i := range indices {
		if i == noIndex {
			inside = append(inside, int32(c))
		}
	}
	bases := s.Bases(numbers)
	rows := func(a, coefficients *mat.Dense) *mat.Dense {
		picked := pick(a, indices)
		legendre.Sums(picked, coefficients, bases, inside)
		return picked
	}
	b.Factors[k] = rows(p.model.Factors[k], s.Factor)
	for d := 0; b.Variance != nil && d < len(b.Variance.Draws); d++ {
		if draw := b.Variance.Draws[d]; draw[k] != nil {
			draw[k] = rows(draw[k], s.Draws[d])
		}
	}
}

// moveDraws moves those of a factor that is interpolated, and notes the doubts of that.
func (b *block) moveDraws(p *parameter, indices []int, numbers []float64) {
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

func (b *block) moveNoise(p *parameter, indices []int, numbers []float64) {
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

// values returns those at some of its cells, and their standard deviations if uncertain is set. They have yet to be confined.
func (b *block) values(cells Cells, uncertain bool) (values, stds []float64, err error) {
	if values, stds, err = b.unconfined(cells, uncertain); err != nil || !uncertain {
		return values, nil, err
	}
	return values, stds, b.addDoubts(stds, cells, slices.Repeat([]float64{1}, len(stds)))
}

// addDoubts adds to std, in squares, the errors of interpolating the factors. At each cell, the components count so many times.
func (b *block) addDoubts(std []float64, cells Cells, times []float64) error {
	l := b.Local
	if l != nil && l.Term != nil {
		floats.Scale(l.Term.Share, times)
	}
	for k, doubts := range b.doubts {
		if b.parts != nil && k != l.Mode {
			continue
		}
		for _, doubt := range doubts {
			moved := CP{b.Weights, slices.Clone(b.Factors)}
			moved.Factors[k] = doubt
			changes, err := moved.Predict(cells)
			if err != nil {
				return err
			}
			for c, change := range changes {
				std[c] = math.Hypot(std[c], times[c]*change)
			}
		}
	}
	for j, part := range b.parts {
		own, loadings := Cells{cells.Order, slices.Clone(cells.Index)}, make([]float64, len(std))
		for c := range loadings {
			loadings[c], own.At(c)[l.Mode] = l.Loadings.At(int(own.At(c)[l.Mode]), j), 0
		}
		if err := part.addDoubts(std, own, loadings); err != nil {
			return err
		}
	}
	return nil
}
