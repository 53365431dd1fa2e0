package completer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/kernels"
)

// rounding is the size, relative to the largest, below which a singular value
// or a residual counts as zero.
const rounding = 1e-13

// significant counts the leading sizes that stand above rounding.
func significant(sizes []float64) int {
	count := 0
	for count < len(sizes) && sizes[count] > rounding*sizes[0] {
		count++
	}
	return count
}

// rowSpace returns the leading right singular vectors of a, at most rank of
// them, or nil if a is zero.
func rowSpace(a *mat.Dense, rank int) (*mat.Dense, error) {
	_, sizes, v, err := blas.SVD(a)
	if err != nil {
		return nil, err
	}
	rank = min(rank, significant(sizes))
	if rank == 0 {
		return nil, nil
	}
	return mat.DenseCopyOf(v.Slice(0, v.RawMatrix().Rows, 0, rank)), nil
}

// project returns, for each row of known, the vector in the span of basis that
// best fits the row's entries. A nil basis spans zero.
func project(known, basis *mat.Dense) (*mat.Dense, error) {
	if basis == nil {
		rows, cols := known.Dims()
		return mat.NewDense(rows, cols, nil), nil
	}
	x, err := coordinates(known, basis)
	if err != nil {
		return nil, err
	}
	return blas.Mul(x, basis.T())
}

// coordinates solves basis·xⱼ ≈ row j of known, over that row's entries. The
// basis is orthonormal, which keeps the normal equations well conditioned.
// Neighbouring rows with the same gaps share one factorisation.
func coordinates(known, basis *mat.Dense) (*mat.Dense, error) {
	rows, _ := known.Dims()
	_, rank := basis.Dims()
	x, factor := mat.NewDense(rows, rank, nil), make([]float64, rank*rank)
	var pattern, factored []int32
	for j := range rows {
		pattern = pattern[:0]
		for i, v := range known.RawRowView(j) {
			if !math.IsNaN(v) {
				pattern = append(pattern, int32(i))
				floats.AddScaled(x.RawRowView(j), v, basis.RawRowView(i))
			}
		}
		if len(pattern) == 0 {
			continue
		}
		if !slices.Equal(pattern, factored) {
			if err := factorize(factor, basis, pattern); err != nil {
				return nil, err
			}
			factored = append(factored[:0], pattern...)
		}
		kernels.Solve(factor, x.RawRowView(j))
	}
	return x, nil
}

// factorize sets factor to the Cholesky factor of the Gram matrix of the
// listed rows of basis. Where they leave a direction free, a ridge gives
// nearly the shortest solution.
func factorize(factor []float64, basis *mat.Dense, rows []int32) error {
	_, rank := basis.Dims()
	ridge := 1e-16
	if len(rows) < rank {
		ridge = 1e-8
	}
	for ; ; ridge *= 1e4 { // The Gram matrix is at most the identity, so this ends.
		if err := kernels.Gram(factor, nil, []*mat.Dense{basis}, rows, nil); err != nil {
			return err
		}
		for l := range rank {
			factor[l*rank+l] += ridge
		}
		if kernels.Factorize(factor, rank) {
			return nil
		}
	}
}

// keepKnown overwrites model with the entries of known. It returns the norm of
// the change to each row.
func keepKnown(model, known *mat.Dense) []float64 {
	rows, cols := known.Dims()
	misfits, change := make([]float64, rows), make([]float64, 0, cols)
	for j := range rows {
		row := model.RawRowView(j)
		change = change[:0]
		for i, v := range known.RawRowView(j) {
			if !math.IsNaN(v) {
				change, row[i] = append(change, v-row[i]), v
			}
		}
		misfits[j] = floats.Norm(change, 2)
	}
	return misfits
}

func hasGaps(a *mat.Dense) bool { return floats.HasNaN(a.RawMatrix().Data) }

// fillGaps fills the few gaps of a block from a fit of at most the given rank.
// The fit's rank rises step by step and stops once it is exact: a spare
// component could put anything into the gaps.
func fillGaps(known *mat.Dense, rank int) (*mat.Dense, error) {
	if !hasGaps(known) {
		return known, nil
	}
	rows, cols := known.Dims()
	filled := mat.NewDense(rows, cols, nil)
	size := floats.Norm(keepKnown(filled, known), 2)
	rank = min(rank, rows, cols)
	for k, misfit := 0, size; k < rank && misfit > rounding*size; {
		k = min(k+1+k/8, rank)
		basis, err := rowSpace(filled, k)
		if err != nil {
			return nil, err
		}
		if filled, misfit, err = alternate(known, basis); err != nil {
			return nil, err
		}
	}
	return filled, nil
}

// alternate fits rows and columns of known in turn, from a basis for its rows,
// until the misfit stalls. It returns known, filled from that fit, and the misfit.
func alternate(known, basis *mat.Dense) (filled *mat.Dense, misfit float64, err error) {
	const mostRounds, stall = 200, 0.98
	transposed := mat.DenseCopyOf(known.T())
	last := math.Inf(1)
	for range mostRounds {
		for _, side := range []*mat.Dense{known, transposed} {
			x, err := coordinates(side, basis)
			if err != nil {
				return nil, 0, err
			}
			if basis, _, err = blas.QR(x); err != nil {
				return nil, 0, err
			}
		}
		if filled, err = project(known, basis); err != nil {
			return nil, 0, err
		}
		misfit = floats.Norm(keepKnown(filled, known), 2)
		if misfit >= stall*last {
			break
		}
		last = misfit
	}
	return filled, misfit, nil
}
