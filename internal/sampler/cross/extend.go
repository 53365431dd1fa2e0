package cross

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/base/pivot"
	"github.com/tensordeli/tensordeli/internal/base/vector"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/tensor"
)

// reuse is the factor by which a fibre or an anchor that is already paid for
// may be worse than the best, and still be chosen.
const reuse = 30

// A bundle is r fibres along one mode. They share their anchor, a point of the
// mode's own axis, and differ in a pair of points of the other two axes. Row x
// of their values is Z·f(x), where Z has the pairs' rows of the Khatri–Rao
// product of those axes' factors, and f(x) holds the components at the anchor
// with its index in this mode replaced by x.
type bundle struct {
	*pairs
	mode   int
	anchor int       // a place in the mode's axis
	scale  []float64 // turns f into the model's factor; 0 where another anchor serves
	values *mat.Dense
}

// pairs are the points of the two axes other than one, numbered row by row.
type pairs struct {
	axis          int
	first, second int // the other axes
	a, b          *mat.Dense
	pivots        []int
}

func (p *pairs) len() int { return p.a.RawMatrix().Rows * p.b.RawMatrix().Rows }

func (p *pairs) places(pair int) (i, j int) {
	return pair / p.b.RawMatrix().Rows, pair % p.b.RawMatrix().Rows
}

// row writes a pair's row of the Khatri–Rao product.
func (p *pairs) row(dst []float64, pair int) []float64 {
	i, j := p.places(pair)
	return floats.MulTo(dst, p.a.RawRowView(i), p.b.RawRowView(j))
}

func (p *pairs) matrix(list []int) *mat.Dense {
	z := mat.NewDense(len(list), p.a.RawMatrix().Cols, nil)
	for at, pair := range list {
		p.row(z.RawRowView(at), pair)
	}
	return z
}

// extend turns a model of the grid into one of the tensor, in one round unless
// some cells cannot be had. thin counts the rows that those leave unsettled.
func (g *grid) extend(ctx context.Context, core *tensor.CP, share float64) (cp *tensor.CP, thin int, err error) {
	if core == nil {
		return nil, 0, nil
	}
	bundles, weights := g.plan(core, share)
	if err := g.readBundles(ctx, bundles); err != nil {
		return nil, 0, err
	}
	var holes []*hole
	for _, b := range bundles {
		found, err := b.solve()
		if err != nil {
			return nil, 0, err
		}
		holes = append(holes, found...)
	}
	if thin, err = g.mend(ctx, holes); err != nil {
		return nil, 0, err
	}
	cp = &tensor.CP{Weights: weights, Factors: make([]*mat.Dense, len(g.shape))}
	for _, b := range bundles {
		if f := cp.Factors[b.mode]; f != nil {
			f.Add(f, b.values)
		} else {
			cp.Factors[b.mode] = b.values
		}
	}
	for k, f := range cp.Factors {
		if f == nil {
			cp.Factors[k] = mat.NewDense(1, core.Rank(), slices.Repeat([]float64{1}, core.Rank()))
		}
	}
	return cp, thin, nil
}

// plan chooses the bundles, and returns the weights that go with their factors.
// A component over merged modes is the product of its values along each mode,
// each divided by its value at the anchor, times that value.
func (g *grid) plan(core *tensor.CP, share float64) (bundles []*bundle, weights []float64) {
	weights = make([]float64, core.Rank())
	floats.ScaleTo(weights, g.scale, core.Weights)
	sizes := slices.Clone(weights)
	for axis, f := range core.Factors {
		modes := g.layout[axis].modes
		anchors := make([]int, core.Rank())
		if len(modes) > 1 {
			anchors = g.chooseAnchors(axis, f, share)
		}
		at := slices.Repeat([]float64{1}, core.Rank())
		for l := 0; l < len(at) && len(modes) != 1; l++ {
			at[l] = f.At(anchors[l], l)
		}
		if floats.Mul(weights, at); len(modes) == 0 {
			continue
		}
		p := g.choosePairs(core, axis)
		for _, anchor := range slices.Compact(slices.Sorted(slices.Values(anchors))) {
			scale := make([]float64, core.Rank())
			for l := range scale {
				if anchors[l] == anchor {
					scale[l] = 1 / sizes[l] / at[l]
				}
			}
			for _, mode := range modes {
				bundles = append(bundles, &bundle{pairs: p, mode: mode, anchor: anchor, scale: scale})
			}
		}
	}
	return bundles, weights
}

// choosePairs picks the r pairs whose Khatri–Rao rows are most independent.
func (g *grid) choosePairs(core *tensor.CP, axis int) *pairs {
	p := &pairs{axis: axis, first: (axis + 1) % 3, second: (axis + 2) % 3}
	p.a, p.b = core.Factors[p.first], core.Factors[p.second]
	name := func(pair int) [3]int {
		i, j := p.places(pair)
		return [3]int{axis, g.axes[p.first].active[i], g.axes[p.second].active[j]}
	}
	repairing := g.held.Len() > 0
	row := func(pair int, scratch []float64) []float64 {
		if scratch = p.row(scratch[:core.Rank()], pair); repairing && g.taken[name(pair)] {
			floats.Scale(reuse, scratch)
		}
		return scratch
	}
	squares, scratch := make([]float64, p.len()), make([]float64, core.Rank())
	for pair := range squares {
		squares[pair] = floats.Dot(row(pair, scratch), scratch)
	}
	p.pivots, _ = pivot.Rows(squares, core.Rank(), min(core.Rank(), p.len()), row)
	for _, pair := range p.pivots {
		g.taken[name(pair)] = true
	}
	return p
}

// chooseAnchors returns for each component a place in the axis where it has at
// least the given share of its largest size. It uses few different places, since
// each costs a bundle in every mode of the axis.
func (g *grid) chooseAnchors(axis int, f *mat.Dense, share float64) []int {
	count, rank := f.Dims()
	strength := mat.NewDense(count, rank, nil)
	for l := range rank {
		largest := mat.Norm(f.ColView(l), math.Inf(1))
		for i := range count {
			strength.Set(i, l, math.Abs(f.At(i, l))/largest)
		}
	}
	name := func(i int) [3]int { return [3]int{axis, g.axes[axis].active[i], -1} }
	anchors, have := make([]int, rank), make([]float64, rank)
	for floats.Min(have) < share {
		best, bestScore := 0, 0.0
		for i := range count {
			served, weakest := 0.0, 1.0
			for l, s := range strength.RawRowView(i) {
				if have[l] < share && s >= share {
					served, weakest = served+1, min(weakest, s)
				}
			}
			score := served + weakest/2
			if g.taken[name(i)] {
				score *= 3
			}
			if served > 0 && score > bestScore {
				best, bestScore = i, score
			}
		}
		for l, s := range strength.RawRowView(best) {
			if s > have[l] {
				anchors[l], have[l] = best, s
			}
		}
		g.taken[name(best)] = true
	}
	return anchors
}

// appendPair appends the cell of b's anchor and a pair.
func (g *grid) appendPair(index []int32, b *bundle, pair int) []int32 {
	i, j := b.places(pair)
	return appendCell(index, g.axes[b.axis].point(b.anchor), g.axes[b.first].point(i), g.axes[b.second].point(j))
}

func (g *grid) readBundles(ctx context.Context, bundles []*bundle) error {
	groups, count := make([]source.Fibres, len(bundles)), 0
	for at, b := range bundles {
		groups[at] = source.Fibres{Mode: b.mode, Through: tensor.Cells{Order: len(g.shape)}}
		for _, pair := range b.pivots {
			groups[at].Through.Index = g.appendPair(groups[at].Through.Index, b, pair)
		}
		count += len(b.pivots) * g.shape[b.mode]
	}
	// Room for the check too, which would otherwise copy all of these cells.
	if err := g.src.Reserve(count + checkCells(g.shape, g.rank)); err != nil {
		return err
	}
	matrices, _, err := g.src.ReadFibres(ctx, groups, tensor.Cells{})
	for at, values := range matrices {
		bundles[at].values = values
	}
	return err
}

// solve replaces each row of b's values by the factor's, in place since they
// can be large. It returns the rows with a gap, and sets those to zero.
func (b *bundle) solve() (holes []*hole, err error) {
	side, rank := b.values.Dims()
	transposed, _, err := blas.LeastSquares(mat.DenseCopyOf(b.matrix(b.pivots).T()), dense.Identity(rank))
	if err != nil {
		return nil, err
	}
	const strip = 256
	values := mat.NewDense(strip, rank, nil)
	for x := range side {
		if x%strip == 0 {
			rows := vector.Of(b.values).Slice(x, min(x+strip, side), 0, rank)
			vector.Copy(vector.Of(values), rows)
			vector.Mul(rows, vector.Set, vector.Dense(values.RawMatrix().Data, rows.Rows, rank), vector.Of(transposed))
		}
		row := b.values.RawRowView(x)
		if floats.Mul(row, b.scale); math.IsNaN(row[0]) {
			holes = append(holes, newHole(b, x, values.RawRowView(x%strip)))
			clear(row)
		}
	}
	return holes, nil
}
