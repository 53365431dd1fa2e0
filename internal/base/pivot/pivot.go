// Package pivot picks independent rows of a matrix that is too tall to copy.
package pivot

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A Row returns row i of the matrix. It may build it in scratch.
type Row func(i int, scratch []float64) []float64

// Rows returns the first count pivots of a pivoted QR of the transpose, with
// |diag R|: each is the row farthest from the span of those before it, the
// first such row on a tie. squares holds each row's squared norm and is
// overwritten; count is at most its length and at most width.
//
// A row's distance can only fall, so an old one is an upper bound, and a row
// is brought up to date only when its bound beats the best so far. That costs
// O(rows·width·count) at worst, and little more than count scans of squares
// when the rows differ in length.
func Rows(squares []float64, width, count int, row Row) (rows []int, size []float64) {
	s := search{
		row:      row,
		bound:    squares,
		applied:  make([]int32, len(squares)),
		floor:    make([]float64, len(squares)),
		scratch:  make([]float64, width),
		residual: make([]float64, width),
	}
	rows, size = make([]int, count), make([]float64, count)
	for k := range count {
		rows[k] = s.farthest()
		size[k] = s.take(rows[k])
	}
	return rows, size
}

// trusted is the share of a squared distance that may remain after
// subtractions before it is computed anew; half the digits are left by then.
const trusted = 1e-8

type search struct {
	row     Row
	basis   [][]float64 // orthonormal, or zero past the rank
	bound   []float64   // squared distance from basis[:applied[i]]; −1 once taken
	applied []int32
	floor   []float64 // below this, bound[i] is computed anew

	scratch, residual []float64
}

func (s *search) farthest() int {
	best, most := 0, -1.0
	for i, bound := range s.bound {
		if bound <= most {
			continue
		}
		if bound = s.update(i); bound > most {
			best, most = i, bound
		}
	}
	return best
}

func (s *search) update(i int) float64 {
	bound, pending := s.bound[i], s.basis[s.applied[i]:]
	if len(pending) == 0 || bound == 0 {
		return bound
	}
	if s.applied[i] == 0 {
		s.floor[i] = trusted * bound
	}
	row := s.row(i, s.scratch)
	for _, q := range pending {
		along := floats.Dot(row, q)
		bound -= along * along
	}
	if bound <= s.floor[i] {
		copy(s.residual, row)
		bound = min(s.project(s.residual), s.bound[i])
		s.floor[i] = trusted * bound
	}
	s.bound[i], s.applied[i] = bound, int32(len(s.basis))
	return bound
}

// take adds row i to the basis and returns its distance from the span so far.
func (s *search) take(i int) float64 {
	q := append([]float64(nil), s.row(i, s.scratch)...)
	first := s.project(q)
	second := s.project(q)
	if second > first/4 {
		floats.Scale(1/math.Sqrt(second), q)
	} else { // the first pass left only its own rounding
		clear(q)
	}
	s.basis = append(s.basis, q)
	s.bound[i] = -1
	return math.Sqrt(second)
}

// project removes the span of the basis from v and returns its squared norm.
func (s *search) project(v []float64) float64 {
	for _, q := range s.basis {
		floats.AddScaled(v, -floats.Dot(v, q), q)
	}
	return floats.Dot(v, v)
}
