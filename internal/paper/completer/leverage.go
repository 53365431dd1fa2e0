package completer

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/sdp"
)

// Leverage spends half of the budget on uniform cells, and the other half on
// cells drawn by the leverage of their row and column, as estimated from the
// first half. It completes the slice by nuclear-norm minimisation.
type Leverage struct{}

// Cost implements Completer.
func (Leverage) Cost(rows, cols, rank int) int { return NuclearCost(rows, cols, rank) }

// Complete implements Completer.
func (Leverage) Complete(ctx context.Context, s Slice) (*mat.Dense, error) {
	known := Blank(s.Rows, s.Cols)
	read := func(places []int) error {
		index := make([]int32, 0, 2*len(places))
		for _, at := range places {
			index = append(index, int32(at/s.Cols), int32(at%s.Cols))
		}
		return s.readInto(index, known.Set)
	}
	places, budget := s.Rand.Perm(s.Rows*s.Cols), min(s.Budget, s.Rows*s.Cols)
	uniform, others := places[:budget/2], places[budget/2:]
	if err := read(uniform); err != nil {
		return nil, err
	}
	if err := s.shuffleByLeverage(others, known); err != nil {
		return nil, err
	}
	if err := read(others[:budget-len(uniform)]); err != nil {
		return nil, err
	}
	return Nuclear(ctx, known)
}

// shuffleByLeverage puts places in the order of a draw without replacement,
// with weight μᵢ + νⱼ for cell (i, j). Sorting by exponential waiting times of
// those rates gives such a draw.
func (s Slice) shuffleByLeverage(places []int, known *mat.Dense) error {
	zeroFilled := mat.NewDense(s.Rows, s.Cols, nil)
	keepKnown(zeroFilled, known)
	u, _, v, err := blas.SVD(zeroFilled)
	if err != nil {
		return err
	}
	mu, nu := leverages(u, s.Rank), leverages(v, s.Rank)
	wait := make([]float64, s.Rows*s.Cols)
	for _, at := range places {
		wait[at] = s.Rand.ExpFloat64() / (mu[at/s.Cols] + nu[at%s.Cols])
	}
	slices.SortFunc(places, func(a, b int) int { return cmp.Or(cmp.Compare(wait[a], wait[b]), a-b) })
	return nil
}

// leverages returns (n/r)‖uᵢ‖² for each row uᵢ of the first r columns of u.
func leverages(u *mat.Dense, rank int) []float64 {
	n, columns := u.Dims()
	rank = min(rank, columns)
	scores := make([]float64, n)
	for i := range scores {
		row := u.RawRowView(i)[:rank]
		scores[i] = floats.Dot(row, row) * float64(n) / float64(rank)
	}
	return scores
}

// NuclearCost returns a number of random cells from which Nuclear recovers a
// slice with Gaussian factors: the free parameters at rank r+2, which allows
// for the coherence of low ranks, times 1 + ln(n/r).
func NuclearCost(rows, cols, rank int) int {
	r := min(rank+2, rows, cols)
	factor := 1 + math.Log(float64(max(rows, cols))/float64(min(rank, r)))
	return int(min(factor*float64(r*(rows+cols-r)), float64(rows*cols)))
}

// Nuclear returns the matrix of least nuclear norm that has the entries of known.
func Nuclear(ctx context.Context, known *mat.Dense) (*mat.Dense, error) {
	if !hasGaps(known) {
		return known, nil
	}
	if !slices.ContainsFunc(known.RawMatrix().Data, func(v float64) bool { return math.Abs(v) > 0 }) {
		rows, cols := known.Dims()
		return mat.NewDense(rows, cols, nil), nil
	}
	result, err := sdp.Complete(ctx, known, nil)
	if err != nil {
		return nil, err
	}
	return result.X, nil
}
