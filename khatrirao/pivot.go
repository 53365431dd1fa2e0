package khatrirao

import (
	"cmp"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/base/pivot"
)

// shortlistSide² bounds the rows of the product that are searched, and so the
// memory, at 20 bytes each.
const shortlistSide = 2048

// PivotRows returns count rows (i, j) of a ⊙ b that are as independent as
// possible: the first pivots of a pivoted QR of its transpose. count is at most
// r, since later pivots mean nothing. The pivoting sees unit columns, or it
// would pass over components of small weight.
//
// The time is O(n₁n₂r²) at worst, nearer O(n₁n₂r) as a rule, and the memory
// O(n₁n₂). Where n₁n₂ exceeds 2²², it searches only pairs of the pivot rows and
// the longest rows of a and of b; those span the same space.
func PivotRows(a, b *mat.Dense, count int) ([][2]int, error) {
	n1, n2, rank, err := check(a, b)
	if err != nil {
		return nil, err
	}
	if most := min(rank, min(n1, rank)*min(n2, rank)); count < 0 || count > most {
		return nil, fmt.Errorf("khatrirao: cannot pick %d rows of a product of %d·%d rows and %d columns; ask for 0 to %d", count, n1, n2, rank, most)
	}
	left, err := newShortlist(a, n2)
	if err != nil {
		return nil, err
	}
	right, err := newShortlist(b, n1)
	if err != nil {
		return nil, err
	}
	squares, err := blas.Mul(left.squared(), right.squared().T())
	if err != nil {
		return nil, err
	}
	width := len(right.index)
	rows, _ := pivot.Rows(squares.RawMatrix().Data, rank, count, func(p int, scratch []float64) []float64 {
		return floats.MulTo(scratch, left.row(p/width), right.row(p%width))
	})
	pairs := make([][2]int, count)
	for k, p := range rows {
		pairs[k] = [2]int{left.index[p/width], right.index[p%width]}
	}
	return pairs, nil
}

// A shortlist is the rows of a factor that take part in the search.
type shortlist struct {
	unit  *mat.Dense // the factor, with unit columns
	index []int      // rising
}

func newShortlist(factor *mat.Dense, otherSide int) (shortlist, error) {
	n, rank := factor.Dims()
	unit, _ := dense.UnitColumns(factor)
	index := make([]int, n)
	for i := range index {
		index[i] = i
	}
	keep := max(shortlistSide, shortlistSide*shortlistSide/otherSide, rank)
	if n <= keep {
		return shortlist{unit, index}, nil
	}
	pivots, _, err := blas.PivotRows(unit)
	if err != nil {
		return shortlist{}, err
	}
	length := make([]float64, n)
	for i := range length {
		length[i] = floats.Dot(unit.RawRowView(i), unit.RawRowView(i))
	}
	slices.SortFunc(index, func(i, j int) int { return cmp.Or(cmp.Compare(length[j], length[i]), i-j) })
	index = slices.Concat(pivots, index[:keep])
	slices.Sort(index)
	return shortlist{unit, slices.Compact(index)}, nil
}

func (s shortlist) row(k int) []float64 { return s.unit.RawRowView(s.index[k]) }

func (s shortlist) squared() *mat.Dense {
	squares := mat.NewDense(len(s.index), s.unit.RawMatrix().Cols, nil)
	for k := range s.index {
		floats.MulTo(squares.RawRowView(k), s.row(k), s.row(k))
	}
	return squares
}
