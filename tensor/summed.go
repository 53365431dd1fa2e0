package tensor

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tensordeli/tensordeli/internal/base/parallel"
)

// nodes are a mode's quadrature: indices, or noIndex and a coordinate, each with its share.
type nodes struct {
	indices         []int
	numbers, shares []float64
}

func (n *nodes) add(i int, x, share float64) {
	n.indices, n.numbers, n.shares = append(n.indices, i), append(n.numbers, x), append(n.shares, share)
}

// A grid has the nodes of each mode.
type grid []nodes

func (g grid) shape() (shape Shape) {
	for _, n := range g {
		shape = append(shape, len(n.shares))
	}
	return shape
}

// summed returns the sensitivity from the values on a grid, with the last mode held unless that is noIndex.
func (s *Surrogate) summed(held int) (*Sensitivity, error) {
	g := make(grid, len(s.parameters))
	for k, p := range s.parameters {
		if g[k].indices, g[k].numbers, g[k].shares = p.quadrature(1); len(g[k].shares) == 0 {
			return nil, p.errUnseen()
		}
		if s.model.table() != nil && p.numbers != nil && len(g[k].shares) > 1 {
			g[k] = p.condensed(g[k])
		}
	}
	if held != noIndex {
		g[len(g)-1] = nodes{[]int{held}, []float64{0}, []float64{1}}
	}
	if !s.affords(g) {
		return s.unsummed(g, held)
	}
	f, err := s.tabulate(g)
	if err != nil {
		return nil, err
	}
	out, err := f.sensitivity()
	for k := 0; err == nil && k < len(g); k++ {
		effect := make([]float64, s.parameters[k].side())
		if out.MainEffects = append(out.MainEffects, effect); k < len(g)-1 || held == noIndex {
			err = s.mainEffect(effect, g, k, f, out.Mean)
		}
	}
	return out, err
}

// condensed returns nodes with the same sums for the square of a table, which is a parabola between two
// knots. Radau's rule takes that exactly, from the lower knot and one point inside.
func (p *parameter) condensed(many nodes) (few nodes) {
	type moments struct {
		above               int
		mass, first, second float64 // of the share of the way to the knot above
	}
	byKnot, label := make([]moments, p.side()), p.described().Numbers()
	for j, weight := range many.shares {
		n := p.beside(many.indices[j], many.numbers[j])
		m := &byKnot[n.below]
		if m.mass += weight; n.share > 0 {
			m.above, m.first, m.second = n.above, m.first+weight*n.share, m.second+weight*n.share*n.share
		}
	}
	for i, m := range byKnot {
		inner := 0.0
		if m.second > 0 {
			share := m.second / m.first
			x := line(label[i], label[m.above], share)
			if p.described().Interval == Logarithmic {
				x = label[i] * math.Pow(label[m.above]/label[i], share)
			}
			inner = min(m.first/share, m.mass)
			few.add(noIndex, x, inner)
		}
		if m.mass > inner {
			few.add(i, label[i], m.mass-inner)
		}
	}
	return few
}

// affords reports whether the values on a grid take no more than some seconds.
func (s *Surrogate) affords(g grid) bool {
	const cells, work = 1 << 23, 1 << 29 // The work is in cells times terms.
	size := g.shape().Size()
	if t := s.model.table(); t != nil {
		return size <= float64(max(cells, 2*len(t.Values)))
	}
	return size <= cells && size*float64(len(s.model.terms())) <= work
}

// unsummed returns the closed form, if on a sample of a grid the bounds hardly change the values.
func (s *Surrogate) unsummed(g grid, held int) (*Sensitivity, error) {
	const draws, slight = 1 << 12, 0.02 // of the standard deviation
	refusal := fmt.Errorf("a model with a table, a domain or bounds has its values summed, and the %.3g here are too many; "+
		"fix some modes in `Inputs`, or fit it again without `Domain`, `Bounds` and a local term", g.shape().Size())
	if s.model.table() != nil || s.model.Domain != nil {
		return nil, refusal
	}
	out, err := s.closedForm(held)
	if err != nil {
		return nil, err
	}
	source, picks := rand.NewPCG(1, 1), Cells{len(g), make([]int32, draws*len(g))}
	for k, n := range g {
		for c, pick := 0, distuv.NewCategorical(n.shares, source); c < draws; c++ {
			picks.At(c)[k] = int32(pick.Rand())
		}
	}
	cells, points := g.locate(picks)
	located := Cells{cells.Order, slices.Clone(cells.Index)}
	free, _, err := s.newBlock(false).at(cells, points).values(cells, false)
	if err != nil {
		return nil, err
	}
	bounded := slices.Clone(free)
	if clip(bounded, located, s.model.Bounds); floats.Distance(free, bounded, 2) > slight*out.Std*math.Sqrt(draws) {
		return nil, refusal
	}
	return out, nil
}

// locate returns the cells in the model, and the points, of some of the grid's own cells.
func (g grid) locate(own Cells) (Cells, [][]float64) {
	cells, numbers := Cells{own.Order, make([]int32, len(own.Index))}, make([]float64, len(own.Index))
	for at, j := range own.Index {
		n := &g[at%own.Order]
		cells.Index[at], numbers[at] = int32(n.indices[j]), n.numbers[j]
	}
	return cells, slices.Collect(slices.Chunk(numbers, own.Order))
}

// A field holds a value and a weight for each cell of a grid, the last index fastest. Both are 0 outside the domain.
type field struct {
	shape           Shape
	values, weights []float64
}

func (s *Surrogate) tabulate(g grid) (*field, error) {
	const batch = 1 << 10
	shape := g.shape()
	size := int(shape.Size())
	f := &field{shape, make([]float64, size), make([]float64, size)}
	return f, parallel.For(0, (size+batch-1)/batch, func(_, task int) error {
		first, cell, own := task*batch, make([]int32, len(g)), Cells{Order: len(g)}
		for k, rest := len(g)-1, first; k >= 0; k-- {
			cell[k], rest = int32(rest%shape[k]), rest/shape[k]
		}
		for range min(batch, size-first) {
			own.Index = append(own.Index, cell...)
			shape.next(cell)
		}
		cells, points := g.locate(own)
		values, _, err := s.evaluate(cells, points, false)
		for c, value := range values {
			if math.IsNaN(value) {
				continue
			}
			f.values[first+c], f.weights[first+c] = value, 1
			for k, j := range own.At(c) {
				f.weights[first+c] *= g[k].shares[j]
			}
		}
		return err
	})
}

// means returns the weight and the mean of each group of cells. A group has one index of mode k, or else is a fibre along it.
func (f *field) means(k int, fibres bool) (weights, means []float64) {
	side, inner := f.shape[k], int(f.shape[k+1:].Size())
	count, group := side, func(at int) int { return at / inner % side }
	if fibres {
		count, group = len(f.values)/side, func(at int) int { return at/(inner*side)*inner + at%inner }
	}
	weights, means = make([]float64, count), make([]float64, count)
	for at, weight := range f.weights {
		if j := group(at); weight > 0 {
			weights[j] += weight
			means[j] += weight / weights[j] * (f.values[at] - means[j])
		}
	}
	return weights, means
}

// spread returns the weighted mean of some values, and their standard deviation. It forms no square that could overflow.
func spread(weights, values []float64) (mean, std float64) {
	total, deviations := 0.0, make([]float64, len(values))
	for j, weight := range weights {
		if weight > 0 {
			total += weight
			mean += weight / total * (values[j] - mean)
		}
	}
	for j, weight := range weights {
		deviations[j] = math.Sqrt(weight/total) * (values[j] - mean)
	}
	return mean, floats.Norm(deviations, 2)
}

// sensitivity returns all but the main effects. The first-order index is the share of the variance that lies between a
// mode's indices, and the total one the share that does not lie between its fibres.
func (f *field) sensitivity() (*Sensitivity, error) {
	const flat = 1e-14 // of the mean; such a spread is rounding
	if floats.Max(f.weights) == 0 {
		return nil, errors.New("all that is asked about lies outside the model's domain, where it has no values; choose other `Inputs`")
	}
	out := &Sensitivity{FirstOrder: make([]float64, len(f.shape)), Total: make([]float64, len(f.shape))}
	if out.Mean, out.Std = spread(f.weights, f.values); !finite([]float64{out.Mean, out.Std}) {
		return nil, errTooLarge
	}
	if out.Std <= flat*math.Abs(out.Mean) {
		out.Std = 0
		return out, nil
	}
	share := func(k int, fibres bool) float64 {
		_, std := spread(f.means(k, fibres))
		return min((std/out.Std)*(std/out.Std), 1)
	}
	for k, side := range f.shape {
		if side > 1 {
			out.FirstOrder[k], out.Total[k] = share(k, false), 1-share(k, true)
		}
	}
	return out, nil
}

// mainEffect sets that of mode k, given the field on a grid and its mean. It is NaN where it cannot be had.
func (s *Surrogate) mainEffect(effect []float64, g grid, k int, f *field, mean float64) (err error) {
	for i := range effect {
		effect[i] = math.NaN()
	}
	seen := s.parameters[k].seen()
	if !slices.Equal(g[k].indices, seen) {
		g = slices.Clone(g)
		if g[k] = (nodes{seen, make([]float64, len(seen)), slices.Repeat([]float64{1}, len(seen))}); !s.affords(g) {
			return nil
		}
		if f, err = s.tabulate(g); err != nil {
			return err
		}
	}
	weights, means := f.means(k, false)
	for j, i := range seen {
		if weights[j] > 0 {
			effect[i] = means[j] - mean
		}
	}
	return nil
}
