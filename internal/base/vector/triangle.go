package vector

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Each of these cuts a triangle in two, so that nearly all of its work is in products.

// half returns where to cut so many rows: at a whole number of tiles, if there are two.
func half(n int) int {
	const tile = 8
	if n <= tile {
		return n / 2
	}
	return (n/2 + tile - 1) / tile * tile
}

// A Triangle is the part of a matrix that is read.
type Triangle bool

// Both include the diagonal.
const Lower, Upper Triangle = false, true

// Solve sets b, which has a Step of 1, to t⁻¹b.
func Solve(t Matrix[float64], part Triangle, b Matrix[float64]) {
	if t.Rows == 1 {
		floats.Scale(1/t.Data[0], b.row(0))
		return
	}
	h := half(t.Rows)
	first, then := [2]int{0, h}, [2]int{h, t.Rows}
	if part == Upper {
		first, then = then, first
	}
	solved, rest := b.Slice(first[0], first[1], 0, b.Cols), b.Slice(then[0], then[1], 0, b.Cols)
	Solve(t.Slice(first[0], first[1], first[0], first[1]), part, solved)
	Mul(rest, Subtract, t.Slice(then[0], then[1], first[0], first[1]), solved)
	Solve(t.Slice(then[0], then[1], then[0], then[1]), part, rest)
}

// Gram gives the lower triangle of dst that of aᵀa. It may spoil the numbers just above it.
func Gram(dst Matrix[float64], sign Sign, a Matrix[float64]) {
	const strip = 48
	for left := 0; left < a.Cols; left += strip {
		right := min(left+strip, a.Cols)
		Mul(dst.Slice(left, a.Cols, left, right), sign, a.Slice(0, a.Rows, left, a.Cols).T(), a.Slice(0, a.Rows, left, right))
	}
}

// Cholesky overwrites the lower triangle of a, which has a Step of 1, with that of its factor, and spoils the upper
// one. It reports whether a is positive definite.
func Cholesky(a Matrix[float64]) bool {
	n := a.Rows
	if n == 1 {
		a.Data[0] = math.Sqrt(a.Data[0])
		return a.Data[0] > 0
	}
	h := half(n)
	first, below, beside, rest := a.Slice(0, h, 0, h), a.Slice(h, n, 0, h), a.Slice(0, h, h, n), a.Slice(h, n, h, n)
	if !Cholesky(first) {
		return false
	}
	Copy(beside, below.T())
	Solve(first, Lower, beside)
	Copy(below, beside.T())
	Gram(rest, Subtract, beside)
	return Cholesky(rest)
}
