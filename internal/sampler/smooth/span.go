package smooth

import (
	"context"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/tensor"
)

// A span is the space of one mode's fibres.
type span struct {
	through   tensor.Cells // a cell of each fibre
	fibres    *mat.Dense
	closed    bool    // further fibres added nothing
	remainder float64 // the largest singular value left out, relative
	pivots    []int   // the strongest first
	extremes  [2]int  // the indices of the highest and the lowest value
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
			added := g.Through.Len() - s.through.Len()
			s.through, s.fibres = g.Through, matrices[at]
			if err := s.update(floor, added); err != nil {
				return nil, err
			}
		}
	}
	return spans, nil
}

// extend returns the cells of s's fibres and of some more. The first run through
// the highest and the lowest values so far, since a peak is where a function
// bends most. The next run through the strongest pivots of the other modes that no
// fibre has met yet: pivots crowd on the flank of a peak, where uniform fibres
// seldom pass. Any others are uniform.
func (s *span) extend(spans []*span, shape tensor.Shape, mode int, rng *rand.Rand) tensor.Cells {
	through := tensor.Cells{Order: len(shape), Index: slices.Clone(s.through.Index)}
	cell, want := make([]int32, len(shape)), through.Len()+max(3, through.Len()/3)
	for try := 0; through.Len() < want && try < 100*want; try++ {
		for k, other := range spans {
			switch {
			case other.pivots == nil || try > 2+want-s.through.Len():
				cell[k] = int32(rng.IntN(shape[k]))
			case try < 2:
				cell[k] = int32(other.extremes[try])
			default:
				cell[k] = int32(other.unmet(through, k, rng))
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

// unmet returns the first pivot of s that none of some cells has in s's mode, or
// else any index.
func (s *span) unmet(cells tensor.Cells, mode int, rng *rand.Rand) int {
	met := map[int]bool{}
	for c := range cells.Len() {
		met[int(cells.At(c)[mode])] = true
	}
	if at := slices.IndexFunc(s.pivots, func(i int) bool { return !met[i] }); at >= 0 {
		return s.pivots[at]
	}
	return rng.IntN(s.fibres.RawMatrix().Rows)
}

// update finds the basis U of the fibres, its pivot rows S, and U·U[S]⁻¹. The
// span is closed once two of the fibres just added have not raised its rank.
func (s *span) update(floor float64, added int) error {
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
	s.closed = rank == side || len(s.pivots) > 0 && rank+2 <= len(s.pivots)+added
	basis := dense.Columns(u, rank)
	if s.pivots, _, err = blas.PivotRows(basis); err != nil {
		return err
	}
	square := mat.NewDense(rank, rank, nil)
	for at, i := range s.pivots {
		square.SetRow(at, basis.RawRowView(i))
	}
	inverse, _, err := blas.LeastSquares(square, dense.Identity(rank))
	if err == nil {
		s.interpolant, err = blas.Mul(basis, inverse)
	}
	return err
}
