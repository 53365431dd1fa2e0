package pattern

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/kernels"
	"github.com/tensordeli/tensordeli/tensor"
)

// Gaps returns about count of the gaps at seen indices, with weights that add up to 1. A
// weighted mean over them is about that over all gaps.
//
// A few cells may hold most of such a mean, and uniform cells would miss them. So
// half are drawn in proportion to Σₗ Πₖ sizes[k][iₖ, l]. It scales the sizes.
func (p *Pattern) Gaps(sizes []*mat.Dense, count int, seed uint64) (gaps tensor.Cells, weights []float64) {
	rng, all := rand.New(rand.NewPCG(seed, 0x67617073)), p.SeenShape().Size()
	if p.Lists(count) {
		gaps = p.listGaps(rng, 4*float64(count)/max(all-float64(p.Known), 1))
		weights = slices.Repeat([]float64{1}, gaps.Len())
	} else {
		gaps, weights = p.drawGaps(rng, sizes, count)
	}
	if p.Domain != nil {
		inside := (&tensor.Entries{Shape: p.Shape, Cells: gaps, Values: weights}).Select(func(c int) bool { return p.Domain.Has(p.OriginOf(gaps.At(c))) })
		gaps, weights = inside.Cells, inside.Values
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return gaps, weights
}

// Lists reports whether the cells are so few that [Pattern.Gaps] visits all, whatever the sizes.
func (p *Pattern) Lists(count int) bool {
	return p.SeenShape().Size() <= float64(max(4*count, 2*p.Known))
}

// Ones returns the sizes that favour no gap.
func (p *Pattern) Ones() (sizes []*mat.Dense) {
	for _, side := range p.Shape {
		sizes = append(sizes, mat.NewDense(side, 1, slices.Repeat([]float64{1}, side)))
	}
	return sizes
}

// Uniform returns about count gaps at seen indices that can be had, drawn from all alike.
func (p *Pattern) Uniform(count int, seed uint64) tensor.Cells {
	gaps, _ := p.Gaps(p.Ones(), count, seed)
	e := &tensor.Entries{Shape: p.Shape, Cells: gaps, Values: make([]float64, gaps.Len())}
	return e.Select(func(c int) bool { return p.Exists(gaps.At(c)) }).Cells
}

// listGaps visits every cell at seen indices, and takes each gap with the given chance.
func (p *Pattern) listGaps(rng *rand.Rand, chance float64) tensor.Cells {
	shape, places := p.SeenShape(), make([][]int, len(p.Seen))
	for k, seen := range p.Seen {
		places[k] = make([]int, p.Shape[k])
		for place, i := range seen {
			places[k][i] = place
		}
	}
	known := make([]bool, int(math.Round(shape.Size())))
	for c, v := range p.Values {
		offset := 0
		for k, i := range p.Cells.At(c) {
			offset = offset*shape[k] + places[k][i]
		}
		known[offset] = known[offset] || !math.IsNaN(v)
	}
	gaps, cell := tensor.Cells{Order: len(shape)}, make([]int32, len(shape))
	for offset, is := range known {
		if !is && rng.Float64() < chance {
			for k := len(shape) - 1; k >= 0; k-- {
				cell[k], offset = p.Seen[k][offset%shape[k]], offset/shape[k]
			}
			gaps.Index = append(gaps.Index, cell...)
		}
	}
	return gaps
}

func (p *Pattern) drawGaps(rng *rand.Rand, sizes []*mat.Dense, count int) (tensor.Cells, []float64) {
	order, rank := len(sizes), sizes[0].RawMatrix().Cols
	// Each column gets a mean of 1 over the seen indices, and shares the means' product.
	logShares, sums := make([]float64, rank), make([][]float64, order*rank)
	for k, seen := range p.Seen {
		for l := range rank {
			running := make([]float64, len(seen))
			for place, i := range seen {
				running[place] = sizes[k].At(int(i), l)
			}
			mean := max(floats.CumSum(running, running)[len(seen)-1]/float64(len(seen)), math.SmallestNonzeroFloat64)
			for _, i := range seen {
				sizes[k].RawRowView(int(i))[l] /= mean
			}
			sums[k*rank+l], logShares[l] = running, logShares[l]+math.Log(mean)
		}
	}
	shares, total := make([]float64, rank), floats.LogSumExp(logShares)
	for l, logShare := range logShares {
		shares[l] = math.Exp(logShare - total)
	}
	draw := func(running []float64) int {
		place, _ := slices.BinarySearch(running, rng.Float64()*running[len(running)-1])
		return place
	}
	cells, components := tensor.Cells{Order: order}, floats.CumSum(make([]float64, rank), shares)
	isGap, filter := make(map[uint64]bool, count), new(cellkey.Filter)
	for c := range count {
		l := draw(components)
		for k, seen := range p.Seen {
			place := rng.IntN(len(seen))
			if c%2 == 1 {
				place = draw(sums[k*rank+l])
			}
			cells.Index = append(cells.Index, seen[place])
		}
		isGap[cellkey.Of(cells.At(c))] = true
		filter.Add(cellkey.Of(cells.At(c)))
	}
	for c, v := range p.Values {
		if key := cellkey.Of(p.Cells.At(c)); filter.May(key) && isGap[key] && !math.IsNaN(v) {
			isGap[key] = false
		}
	}
	weights := make([]float64, count)
	_ = kernels.Values(weights, shares, sizes, cells.Index) // The sizes are right.
	for c, density := range weights {
		weights[c] = 1 / (1 + density)
	}
	gaps := (&tensor.Entries{Shape: p.Shape, Cells: cells, Values: weights}).Select(func(c int) bool { return isGap[cellkey.Of(cells.At(c))] })
	return gaps.Cells, gaps.Values
}
