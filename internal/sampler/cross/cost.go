package cross

import (
	"slices"

	"github.com/tensordeli/tensordeli/tensor"
)

// fewestChecks is the smallest check for which a budget must leave room.
const fewestChecks = 32

// checkCells is the size of a check. 256 uniform cells miss a fault in 5% of
// the tensor twice in a million times, and as many as the longest side test every
// index.
func checkCells(shape tensor.Shape, rank int) int {
	return max(256+min(shape.Parameters(rank)/50, 744), slices.Max(shape))
}

// slack is the number of cells beyond P that the grid may take. With the check,
// that makes at most max(1.1 P, P + the longest side) + 500.
func slack(shape tensor.Shape, rank, budget int) int {
	p := shape.Parameters(rank)
	return min(p*2/25+200, max(p/10, slices.Max(shape))+450-checkCells(shape, rank), (budget-p-fewestChecks)/2)
}

// sizes is a grid's side and number of slices.
type sizes struct{ side, slices int }

// surplus is the number of cells by which a cross on a grid of these sizes
// exceeds P, after a first slice of the given cells.
func (s sizes) surplus(l layout, rank, first int) int {
	height, width := int(min(float64(s.side), l[rows].size)), int(min(float64(s.side), l[columns].size))
	slices := int(min(float64(s.slices), l[depth].size))
	cells := max(first, height*width) + (slices-1)*height*width
	// The fibres of a mode that is a group by itself run through the whole grid.
	for axis, count := range [3]int{height, width, slices} {
		if len(l[axis].modes) == 1 {
			cells -= rank * (count - 1)
		}
	}
	if slices == 1 {
		return cells + rank*(rank-2)
	}
	return cells - rank
}

// finalSizes returns the grid for a known rank: as much larger than r×r×2 as the
// slack allows, since every further row and slice improves its condition.
func finalSizes(l layout, rank, first, slack int) sizes {
	most := sizes{rank + max(3, rank/4), 4}
	if len(l[depth].modes) > 1 {
		most.slices = 8
	}
	s := sizes{rank + 1, 2}
	for grew := true; grew; {
		grew = false
		for _, step := range []sizes{{1, 0}, {0, 1}} {
			next := sizes{s.side + step.side, s.slices + step.slices}
			if next.side <= most.side && next.slices <= most.slices && next.surplus(l, rank, first) <= slack {
				s, grew = next, true
			}
		}
	}
	return s
}

// firstSide is the side of the first slice.
func firstSide(shape tensor.Shape, rank, budget int) int {
	if rank > 0 {
		return rank + 3
	}
	if slack(shape, 1, budget) < 64 {
		return 4
	}
	return 8
}

// nextSide is the side to try once a grid has kept its full rank. If the rank
// is no higher than that, the cells that overshoot it still fit the slack.
func nextSide(shape tensor.Shape, side, budget int) int {
	next := side + 2
	for next < 2*side && (next+1)*(next+1)-side*side <= slack(shape, side, budget) {
		next++
	}
	return next
}

// Cost returns the cells and rounds that Recover takes for a generic tensor of
// the given rank, which it is told or has to find, and the least budget with
// which it can succeed. A rank that no layout holds has no such cost, and gets P.
func Cost(shape tensor.Shape, rank int, told bool, budget int) (cells, rounds, least int) {
	p := shape.Parameters(rank)
	cells, least, rounds = p+checkCells(shape, rank), p+fewestChecks, 3
	side := firstSide(shape, rank, budget)
	if !told {
		for side = firstSide(shape, 0, budget); side <= rank; side = nextSide(shape, side, budget) {
			rounds++
		}
	}
	for _, l := range layouts(shape) {
		if l.capacity() >= float64(rank) {
			first := int(min(float64(side), l[rows].size) * min(float64(side), l[columns].size))
			final := sizes{side, 1}
			if l[depth].size > 1 {
				final, rounds = finalSizes(l, rank, first, slack(shape, rank, budget)), rounds+1
			}
			cells += final.surplus(l, rank, first)
			least += sizes{rank + 1, 2}.surplus(l, rank, min(first, (rank+3)*(rank+3)))
			break
		}
	}
	return int(min(float64(cells), shape.Size())), rounds, int(min(float64(least), shape.Size()))
}
