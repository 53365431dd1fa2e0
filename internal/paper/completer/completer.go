// Package completer recovers one slice, a matrix of low rank, from few of its
// cells. It holds the three completers that the paper uses.
package completer

import (
	"context"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/tensor"
)

// Completer is the twin of deli.SliceCompleter, which documents it.
type Completer interface {
	Cost(rows, cols, rank int) int
	Complete(ctx context.Context, s Slice) (*mat.Dense, error)
}

// Slice is the twin of deli.Slice, which documents it.
type Slice struct {
	Rows, Cols int
	Rank       int
	Budget     int
	Rand       *rand.Rand
	Read       func(cells tensor.Cells) ([]float64, error)
}

// Blank returns a matrix of gaps.
func Blank(rows, cols int) *mat.Dense {
	values := make([]float64, rows*cols)
	for i := range values {
		values[i] = math.NaN()
	}
	return mat.NewDense(rows, cols, values)
}

// readInto reads the cells listed in index, in one round, and hands each to set.
func (s Slice) readInto(index []int32, set func(i, j int, v float64)) error {
	if len(index) == 0 {
		return nil
	}
	values, err := s.Read(tensor.Cells{Order: 2, Index: index})
	if err != nil {
		return err
	}
	if 2*len(values) != len(index) {
		return fmt.Errorf("the slice's Read gave %d values for %d cells", len(values), len(index)/2)
	}
	for c, v := range values {
		i, j := int(index[2*c]), int(index[2*c+1])
		if math.IsInf(v, 0) {
			return fmt.Errorf("the slice's Read gave %v at cell (%d, %d); use NaN for a gap", v, i, j)
		}
		set(i, j, v)
	}
	return nil
}

// Distinct returns count distinct uniform numbers below total, in random
// order. It takes O(count) time and memory.
func Distinct(rng *rand.Rand, total, count int) []int {
	if total <= 8*count {
		return rng.Perm(total)[:min(count, total)]
	}
	drawn, seen := make([]int, 0, count), make(map[int]bool, count)
	for len(drawn) < count {
		if i := rng.IntN(total); !seen[i] {
			seen[i] = true
			drawn = append(drawn, i)
		}
	}
	return drawn
}

// Rounds returns the rounds that c takes on an exact slice of the given rank.
// It assumes two for a completer from outside this package.
func Rounds(c Completer, rank int) int {
	if _, doubling := c.(KrishnamurthySingh); doubling {
		return 2 + bits.Len(uint(rank-1))
	}
	return 2
}
