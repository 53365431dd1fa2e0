package completer

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/dense"
)

// Balcan–Zhang and Krishnamurthy–Singh both probe w cells of every column,
// read a few columns whole, and complete the others in the span of those.
// This file holds what they share.

// probes returns the default w, of the order r log r that the theorems ask for.
func probes(rank int) int {
	r := float64(rank)
	return max(2*rank, int(math.Ceil(r*math.Log(r)))) + 6
}

// wholeColumns returns the most columns to read whole. Exact data needs only
// rank of them; the others average out noise and stand in for gaps.
func wholeColumns(rank int) int { return rank + (rank+1)/2 + 4 }

// columnCost returns the number of cells in w probes of each column and c
// whole columns.
func columnCost(rows, cols, w, c int) int {
	w, c = min(w, rows), min(c, cols)
	return w*cols + c*(rows-w)
}

// split divides the budget into w probes a column and at most c whole columns.
// A small budget is split evenly, which gives the highest rank min(w, c) that
// it can pay for.
func (s Slice) split() (w, c int) {
	c = min(wholeColumns(s.Rank), s.Cols)
	for c > 0 && columnCost(s.Rows, s.Cols, c, c) > s.Budget {
		c--
	}
	if c == s.Cols {
		return min(probes(s.Rank), s.Rows), c
	}
	return min((s.Budget-c*s.Rows)/(s.Cols-c), s.Rows), c
}

// columnSheet holds what is known of a slice. Row j of known is column j of
// the slice, so that a column is contiguous.
type columnSheet struct {
	Slice
	known *mat.Dense
	whole []int // the columns that were read whole
}

func newColumnSheet(s Slice) *columnSheet {
	return &columnSheet{Slice: s, known: Blank(s.Cols, s.Rows)}
}

// read reads, in one round, the cells rows(j) of each listed column j.
func (sh *columnSheet) read(columns []int, rows func(j int) []int) error {
	var index []int32
	for _, j := range columns {
		for _, i := range rows(j) {
			index = append(index, int32(i), int32(j))
		}
	}
	return sh.readInto(index, func(i, j int, v float64) { sh.known.Set(j, i, v) })
}

// probe reads the cells rows(j) of every column j.
func (sh *columnSheet) probe(rows func(j int) []int) error {
	return sh.read(dense.Indices(sh.Cols), rows)
}

// readWhole reads the listed columns whole.
func (sh *columnSheet) readWhole(columns []int) error {
	sh.whole = append(sh.whole, columns...)
	all := dense.Indices(sh.Rows)
	return sh.read(columns, func(int) []int { return all })
}

// basis returns at most rank orthonormal vectors, as columns, that span the
// whole columns as well as can be. It is nil if those are all zero.
func (sh *columnSheet) basis(rank int) (*mat.Dense, error) {
	if len(sh.whole) == 0 {
		return nil, nil
	}
	block := mat.NewDense(len(sh.whole), sh.Rows, nil)
	for at, j := range sh.whole {
		block.SetRow(at, sh.known.RawRowView(j))
	}
	block, err := fillGaps(block, rank)
	if err != nil {
		return nil, err
	}
	return rowSpace(block, rank)
}

// complete returns the slice, with each column completed in the span of basis.
func (sh *columnSheet) complete(basis *mat.Dense) (*mat.Dense, error) {
	model, err := project(sh.known, basis)
	if err != nil {
		return nil, err
	}
	keepKnown(model, sh.known)
	return mat.DenseCopyOf(model.T()), nil
}
