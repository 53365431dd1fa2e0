package spread

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/internal/base/dense"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/conclude"
	"github.com/tensordeli/tensordeli/internal/sampler/cross"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/tensor"
)

// aim spends up to count cells on whole fibres, where the last stage's outcome
// shows that they tell more than scattered cells. Fibres, unlike single cells,
// can later be told from the uniform ones, which alone may give a verdict.
func aim(ctx context.Context, src *source.Source, last *conclude.Outcome, count int, rng *rand.Rand) (err error) {
	const highestRank, mostCrosses, probes = 32, 4, 4
	shape, e, indices := src.Shape(), src.Entries(), 0
	for _, n := range shape {
		indices += n
	}
	var groups []source.Fibres
	switch cp, fibres := last.CP, count/indices; {
	case last.Status() == tensor.Approximate && leavesPlainNoise(cp, e):
		if cp.Rank() <= min(fibres, highestRank) {
			groups, err = telling(cp, min(fibres, mostCrosses*cp.Rank()), src.Used()+count, rng)
		}
	case cross.Sparse(shape, src.Used()+count):
		// Fibres through the largest residuals show what the fit has missed.
		worst := measure.Worst(cp, e, min(fibres/2, probes), 0)
		for k := 0; k < len(shape) && worst.Len() > 0; k++ {
			groups = append(groups, source.Fibres{Mode: k, Through: worst})
		}
	}
	if err == nil {
		_, _, err = src.ReadFibres(ctx, groups, tensor.Cells{})
	}
	if errors.Is(err, source.ErrBudget) {
		return nil
	}
	return err
}

// telling returns for each mode the fibres that tell most about cp's factor,
// beside the given number of uniform cells.
//
// A fibre gives every row of its mode's factor one equation, with the
// coefficients z = ⊛ⱼ Fⱼ[iⱼ] of the other modes. Where z is large, the same noise
// hides less. That holds only if all that cp leaves is noise of one size; other
// data would have its fit tilted towards a few odd fibres.
func telling(cp *tensor.CP, fibres, cells int, rng *rand.Rand) (groups []source.Fibres, err error) {
	shape := cp.Shape()
	unit := make([]*mat.Dense, len(shape))
	for k, f := range cp.Factors {
		unit[k], _ = dense.UnitColumns(f)
		unit[k].Scale(math.Sqrt(float64(shape[k])), unit[k])
	}
	for k, n := range shape {
		covariance, err := rowCovariance(unit, k, float64(cells)/float64(n))
		if err != nil {
			return nil, err
		}
		groups = append(groups, source.Fibres{Mode: k, Through: tellingFibres(unit, k, covariance, fibres, rng)})
	}
	return groups, nil
}

// leavesPlainNoise tests the kurtosis of cp's residuals. It is 3 for Gaussian
// noise of one size, and more where the size varies or structure is left.
func leavesPlainNoise(cp *tensor.CP, e *tensor.Entries) bool {
	const highest = 3.6
	residuals, err := cp.Predict(e.Cells)
	if err != nil {
		return false
	}
	floats.Sub(residuals, e.Values)
	floats.Scale(1/floats.Norm(residuals, 2), residuals)
	floats.Mul(residuals, residuals)
	return float64(e.Len())*floats.Dot(residuals, residuals) <= highest
}

// rowCovariance returns that of a row of one factor, for noise of variance 1
// and the given number of uniform cells: the inverse of cells·E[z·zᵀ].
func rowCovariance(factors []*mat.Dense, mode int, cells float64) (*mat.Dense, error) {
	_, rank := factors[mode].Dims()
	information := mat.NewDense(rank, rank, slices.Repeat([]float64{cells}, rank*rank))
	for k, f := range factors {
		if k == mode {
			continue
		}
		gram, err := blas.Mul(f.T(), f)
		if err != nil {
			return nil, err
		}
		information.MulElem(information, gram)
		information.Scale(1/float64(f.RawMatrix().Rows), information)
	}
	covariance, _, err := blas.LeastSquares(information, dense.Identity(rank))
	return covariance, err
}

// tellingFibres picks fibres one by one, each for the largest variance zᵀCz that
// those before it leave. From a random cell it improves one index at a time.
func tellingFibres(factors []*mat.Dense, mode int, covariance *mat.Dense, count int, rng *rand.Rand) tensor.Cells {
	const tries = 64 // for each index
	rank, _ := covariance.Dims()
	z, cz := mat.NewVecDense(rank, nil), mat.NewVecDense(rank, nil)
	chosen, cell := tensor.Cells{Order: len(factors)}, make([]int32, len(factors))
	variance := func() float64 {
		row := z.RawVector().Data
		for l := range row {
			row[l] = 1
		}
		for k, f := range factors {
			if k != mode {
				floats.Mul(row, f.RawRowView(int(cell[k])))
			}
		}
		cz.MulVec(covariance, z)
		return mat.Dot(z, cz)
	}
	taken := func() bool {
		for c := range chosen.Len() {
			if slices.Equal(chosen.At(c), cell) {
				return true
			}
		}
		return false
	}
	for range count {
		best := -1.0
		for try := range tries * len(cell) {
			k := try % len(cell)
			if k == mode {
				continue
			}
			old := cell[k]
			cell[k] = int32(rng.IntN(factors[k].RawMatrix().Rows))
			if try < len(cell) {
				continue
			}
			if v := variance(); v > best && !taken() {
				best = v
			} else {
				cell[k] = old
			}
		}
		chosen.Index = append(chosen.Index, cell...)
		covariance.RankOne(covariance, -1/(1+variance()), cz, cz)
	}
	return chosen
}
