package main

import (
	"math"
	"slices"

	"github.com/tensordeli/tensordeli/tensor"
)

// overLines names the figure that is our miss over that of the best plain fill.
const overLines = "over lines"

// plain holds what a user could do without a model, and the measure by which to compare.
type plain struct {
	fills []grid
	miss  func(gaps *tensor.Entries, filled []float64) float64
}

// over returns the miss of filled over the least of the plain ones, at the gaps that those all fill. A gap that we leave counts as infinite.
func (p *plain) over(gaps *tensor.Entries, filled []float64) float64 {
	common := func(c int) bool {
		return !slices.ContainsFunc(p.fills, func(g grid) bool { return math.IsNaN(g.at(gaps.Cells.At(c))) })
	}
	ours := (&tensor.Entries{Shape: gaps.Shape, Cells: gaps.Cells, Values: filled}).Select(common).Values
	if gaps = gaps.Select(common); slices.ContainsFunc(ours, math.IsNaN) {
		return math.Inf(1)
	}
	least := math.Inf(1)
	for _, g := range p.fills {
		theirs := make([]float64, gaps.Len())
		for c := range theirs {
			theirs[c] = g.at(gaps.Cells.At(c))
		}
		least = min(least, p.miss(gaps, theirs))
	}
	return p.miss(gaps, ours) / least
}

// straightLines joins the entries of each fibre of mode k, and stays level beyond its first and its last.
func straightLines(g grid, k int) grid {
	out, side, stride := grid{g.shape, slices.Clone(g.values)}, g.shape[k], int(g.shape[k+1:].Size())
	for head, cell := range g.cells() {
		if cell[k] != 0 {
			continue
		}
		var known []int
		for i := range side {
			if !math.IsNaN(g.values[head+i*stride]) {
				known = append(known, i)
			}
		}
		for i := 0; i < side && known != nil; i++ {
			if next, found := slices.BinarySearch(known, i); !found {
				from, to := known[max(next-1, 0)], known[min(next, len(known)-1)]
				low, high := g.values[head+from*stride], g.values[head+to*stride]
				out.values[head+i*stride] = low + (high-low)*float64(i-from)/float64(max(to-from, 1))
			}
		}
	}
	return out
}

// samePhase gives each step from past on the mean of the eight last ones before it at its phase of a period.
func samePhase(g grid, past, period int) grid {
	const periods = 8
	return newGrid(g.shape, func(c []int32) float64 {
		var m mean
		last := past - 1 - ((past-1-int(c[0]))%period+period)%period
		for step := last; step >= 0 && step > last-periods*period; step -= period {
			m.add(g.at([]int32{int32(step), c[1]}))
		}
		return m.value()
	})
}

// byVariable returns, for each index of the last mode, the mean of f over its entries.
func byVariable(e *tensor.Entries, f func(c, variable int) float64) (means []float64) {
	last := len(e.Shape) - 1
	sums := make([]mean, e.Shape[last])
	for c := range e.Values {
		i := int(e.Cells.At(c)[last])
		sums[i].add(f(c, i))
	}
	for _, m := range sums {
		means = append(means, m.value())
	}
	return means
}

// scaledMiss returns the root mean square miss, with each variable in units of its standard deviation in x.
func scaledMiss(x grid) func(*tensor.Entries, []float64) float64 {
	all := x.entries()
	levels := byVariable(all, func(c, _ int) float64 { return all.Values[c] })
	variances := byVariable(all, func(c, i int) float64 { return square(all.Values[c] - levels[i]) })
	return func(gaps *tensor.Entries, filled []float64) float64 {
		var squares mean
		for c, v := range gaps.Values {
			squares.add(square(filled[c]-v) / variances[gaps.Cells.At(c)[len(x.shape)-1]])
		}
		return math.Sqrt(squares.value())
	}
}

// missOfEachVariable is the geometric mean of the variables' mean misses.
func missOfEachVariable(gaps *tensor.Entries, filled []float64) float64 {
	var logs mean
	for _, miss := range byVariable(gaps, func(c, _ int) float64 { return math.Abs(filled[c] - gaps.Values[c]) }) {
		logs.add(math.Log(miss))
	}
	return math.Exp(logs.value())
}
