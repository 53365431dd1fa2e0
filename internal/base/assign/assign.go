// Package assign solves the linear assignment problem.
package assign

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Best gives each row of gain a column of its own so that the sum of their
// gains is greatest. With more rows than columns, those left over get −1. The
// gains must be finite. For sides m ≤ n it takes O(m²n) time.
func Best(gain mat.Matrix) []int {
	rows, columns := gain.Dims()
	if rows >= columns {
		return owners(gain)
	}
	partners := make([]int, rows)
	for column, row := range owners(gain.T()) {
		if row >= 0 {
			partners[row] = column
		}
	}
	return partners
}

// owners returns the column that each row serves, or −1, for a matrix with no
// more columns than rows. It is the Hungarian method: each column in turn gets
// a row along the shortest augmenting path, under prices that keep every reduced
// cost non-negative.
func owners(gain mat.Matrix) []int {
	rows, columns := gain.Dims()
	root := rows // a spare row that holds the column being placed
	owner := slices.Repeat([]int{-1}, rows+1)
	rowPrice, columnPrice := make([]float64, rows+1), make([]float64, columns)
	previous := make([]int, rows)
	for column := range columns {
		owner[root] = column
		slack, reached := slices.Repeat([]float64{math.Inf(1)}, rows), make([]bool, rows+1)
		at := root
		for owner[at] >= 0 {
			reached[at] = true
			next := -1
			for i := range rows {
				if reached[i] {
					continue
				}
				if cost := -gain.At(i, owner[at]) - rowPrice[i] - columnPrice[owner[at]]; cost < slack[i] {
					slack[i], previous[i] = cost, at
				}
				if next < 0 || slack[i] < slack[next] {
					next = i
				}
			}
			step := slack[next]
			for i, inTree := range reached {
				if inTree {
					columnPrice[owner[i]] += step
					rowPrice[i] -= step
				} else {
					slack[i] -= step
				}
			}
			at = next
		}
		for ; at != root; at = previous[at] {
			owner[at] = owner[previous[at]]
		}
	}
	return owner[:rows]
}
