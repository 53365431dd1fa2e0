package smooth

import (
	"context"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/dense"
	"github.com/tensordeli/tensordeli/internal/source"
	"github.com/tensordeli/tensordeli/tensor"
)

// A span is the space of one mode's fibres.
type span struct {
	through   tensor.Cells // a cell of each fibre
	fibres    *mat.Dense
	closed    bool    // further fibres added nothing
	remainder float64 // the largest singular value left out, relative
	pivots    []int
	extremes  [2]int // the indices of the highest and the lowest value
	// interpolant maps a fibre's values at the pivots to all of its values.
	interpolant *mat.Dense
}

// findSpans reads fibres until each mode's lose rank, or half the budget that
// was left is spent. It returns nil if it has none without gaps.
func findSpans(ctx context.Context, src *source.Source, floor float64, rng *rand.Rand) ([]*span, error) {
	const mostRounds = 10
	shape, reserve := src.Shape(), src.Left()/2
	spans := make([]*span, len(shape))
	for k := range spans {
		spans[k] = &span{through: tensor.Cells{Order: len(shape)}}
	}
	for round := range mostRounds {
		var groups []source.Fibres
		cost := 0
		for k, s := range spans {
			if !s.closed {
				g := source.Fibres{Mode: k, Through: s.extend(spans, shape, k, rng)}
				groups, cost = append(groups, g), cost+(g.Through.Len()-s.through.Len())*shape[k]
			}
		}
		if len(groups) == 0 || src.Left()-cost < reserve {
			if round == 0 {
				return nil, nil
			}
			break
		}
		matrices, _, err := src.ReadFibres(ctx, groups, tensor.Cells{})
		if err != nil {
			return nil, err
		}
		for at, g := range groups {
			if floats.HasNaN(matrices[at].RawMatrix().Data) {
				return nil, nil
			}
			s := spans[g.Mode]
			s.through, s.fibres = g.Through, matrices[at]
			if err := s.update(floor); err != nil {
				return nil, err
			}
		}
	}
	return spans, nil
}

// extend returns the cells of s's fibres and of some more. The first run through
// the highest and the lowest values so far, since a peak is where a function
// bends most. Of the others, half run through the pivots of the other modes, and
// half are uniform, in case the pivots have missed something.
func (s *span) extend(spans []*span, shape tensor.Shape, mode int, rng *rand.Rand) tensor.Cells {
	through := tensor.Cells{Order: len(shape), Index: slices.Clone(s.through.Index)}
	cell, want := make([]int32, len(shape)), through.Len()+max(3, through.Len()/3)
	for try := 0; through.Len() < want && try < 100*want; try++ {
		for k, other := range spans {
			switch {
			case other.pivots == nil || try > 2 && try%2 == 1:
				cell[k] = int32(rng.IntN(shape[k]))
			case try < 2:
				cell[k] = int32(other.extremes[try])
			default:
				cell[k] = int32(other.pivots[rng.IntN(len(other.pivots))])
			}
		}
		cell[mode] = 0
		repeat := false
		for c := range through.Len() {
			repeat = repeat || slices.Equal(through.At(c), cell)
		}
		if !repeat {
			through.Index = append(through.Index, cell...)
		}
	}
	return through
}

// update finds the basis U of the fibres, its pivot rows S, and U·U[S]⁻¹.
func (s *span) update(floor float64) error {
	side, count := s.fibres.Dims()
	data := s.fibres.RawMatrix().Data
	s.extremes = [2]int{floats.MaxIdx(data) / count, floats.MinIdx(data) / count}
	unit, _ := dense.UnitColumns(s.fibres)
	u, sigma, _, err := blas.SVD(unit)
	if err != nil {
		return err
	}
	rank := 1
	for rank < len(sigma) && sigma[rank] > floor*sigma[0] {
		rank++
	}
	if s.remainder = sigma[min(rank, len(sigma)-1)] / max(sigma[0], 1); rank == side {
		s.remainder = 0
	}
	s.closed = rank == side || rank+2 <= count && len(s.pivots) > 0
	basis := dense.Columns(u, rank)
	if s.pivots, _, err = blas.PivotRows(basis); err != nil {
		return err
	}
	square, identity := mat.NewDense(rank, rank, nil), mat.NewDense(rank, rank, nil)
	for at, i := range s.pivots {
		square.SetRow(at, basis.RawRowView(i))
		identity.Set(at, at, 1)
	}
	inverse, _, err := blas.LeastSquares(square, identity)
	if err == nil {
		s.interpolant, err = blas.Mul(basis, inverse)
	}
	return err
}
