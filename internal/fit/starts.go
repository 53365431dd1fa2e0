package fit

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/fit/als"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/kernels"
)

// spectral returns count components that point along what known leaves
// unexplained; known may be nil. Large residuals are clipped, since a few of
// them would draw the eigenvectors to their own rows.
func (s *search) spectral(ctx context.Context, known *als.Factors, count int) (*als.Factors, error) {
	f, size := als.NewFactors(s.p.Shape, count), 1.0
	for k, side := range s.p.Shape {
		if k == len(s.unfoldings) {
			s.unfoldings = append(s.unfoldings, unfold(s.p.Entries(), k, max(1<<18, 100*side), false))
		}
		u := s.unfoldings[k]
		s.scratch = slices.Grow(s.scratch[:0], len(u.values))[:len(u.values)]
		residuals := s.scratch
		clear(residuals)
		if known != nil {
			if err := kernels.Values(residuals, nil, known.Modes, u.cells.Index); err != nil {
				return nil, err
			}
		}
		floats.SubTo(residuals, u.values, residuals)
		if norm := floats.Norm(residuals, 2); norm > 0 {
			size = norm / math.Sqrt(float64(len(residuals)))
			for c, v := range residuals {
				residuals[c] = v / (size/3 + math.Abs(v))
			}
		}
		if err := u.leading(ctx, f.Modes[k], residuals, s.rng); err != nil {
			return nil, err
		}
	}
	if len(s.o.NonNeg) > 0 {
		s.p.Constrain(f)
		for _, k := range s.o.NonNeg {
			lift := 0.1 / math.Sqrt(float64(s.p.Shape[k]))
			f.Modes[k].Apply(func(_, _ int, v float64) float64 { return v + lift*s.rng.Float64() }, f.Modes[k])
		}
	}
	resize(f, min(size, 1))
	return f, nil
}

// random returns factors whose entries come from draw.
func (s *search) random(rank int, draw func() float64) *als.Factors {
	f := als.NewFactors(s.p.Shape, rank)
	for _, m := range f.Modes {
		fill(m, draw)
	}
	s.p.Constrain(f)
	resize(f, 1)
	return f
}

// resize gives the components equal sizes that add up, in squares, to size.
func resize(f *als.Factors, size float64) {
	for _, m := range f.Modes {
		side, _ := m.Dims()
		want := math.Sqrt(float64(side)) * math.Pow(size/math.Sqrt(float64(f.Rank)), 1/float64(len(f.Modes)))
		for l := range f.Rank {
			column := m.ColView(l).(*mat.VecDense)
			if norm := column.Norm(2); norm > 0 {
				column.ScaleVec(want/norm, column)
			}
		}
	}
}

// living returns f without its dead components, or nil if all are dead.
func living(f *als.Factors) *als.Factors {
	const negligible = 1e-13
	var alive []int
	for l, size := range f.Balance() {
		if size > negligible {
			alive = append(alive, l)
		}
	}
	switch len(alive) {
	case 0:
		return nil
	case f.Rank:
		return f
	}
	return f.Select(alive)
}

// prune returns rank of f's components. It drops, one by one, the component
// whose loss costs least once the others' weights have made up for it. With H
// the Gram matrix of the components, that cost is wₗ² / (H⁻¹)ₗₗ, so one of two
// equal components goes before a weak one.
func prune(f *als.Factors, rank int) (*als.Factors, error) {
	if f.Rank <= rank {
		return f.Clone(), nil
	}
	f = f.Clone()
	weights := f.Balance()
	inverse, err := inverseCosines(f)
	if err != nil {
		return nil, err
	}
	sizes, kept := slices.Clone(weights), make([]int, f.Rank)
	for l := range kept {
		kept[l] = l
	}
	for len(kept) > rank {
		costs := make([]float64, len(kept))
		for at, l := range kept {
			costs[at] = weights[l] * weights[l] / inverse.At(l, l)
		}
		at := floats.MinIdx(costs)
		row, pivot := slices.Clone(inverse.RawRowView(kept[at])), inverse.At(kept[at], kept[at])
		floats.AddScaled(weights, -weights[kept[at]]/pivot, row)
		for l, v := range row {
			floats.AddScaled(inverse.RawRowView(l), -v/pivot, row)
		}
		kept = slices.Delete(kept, at, at+1)
	}
	for _, l := range kept {
		if column := f.Modes[0].ColView(l).(*mat.VecDense); weights[l] > 0 && sizes[l] > 0 {
			column.ScaleVec(weights[l]/sizes[l], column)
		}
	}
	f = f.Select(kept)
	f.Balance()
	return f, nil
}

// inverseCosines inverts the matrix of cosines between f's components.
func inverseCosines(f *als.Factors) (*mat.Dense, error) {
	cosines, err := verdict.Cosines(f.Modes)
	if err != nil {
		return nil, err
	}
	identity := mat.NewDense(f.Rank, f.Rank, nil)
	for l := range f.Rank {
		cosines.Set(l, l, 1+1e-9)
		identity.Set(l, l, 1)
	}
	inverse, _, err := blas.LeastSquares(cosines, identity)
	return inverse, err
}
