package deli

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/paper/completer"
	"github.com/tensordeli/tensordeli/tensor"
)

// A SliceCompleter chooses cells of one slice, a matrix of low rank, and
// recovers the slice from them. It is the first step of the paper's adaptive
// method.
type SliceCompleter interface {
	// Cost returns the budget to allow for a slice of this size and rank
	// where Paper.Gamma is 0.
	Cost(rows, cols, rank int) int
	// Complete returns the whole slice, s.Rows × s.Cols and finite. It is
	// called for several slices at once, so that their reads share rounds.
	// Sample reports a panic in it as an error, with the entries paid for.
	Complete(ctx context.Context, s Slice) (*mat.Dense, error)
}

// Slice is the task of a SliceCompleter.
type Slice struct {
	Rows, Cols int
	// Rank is the tensor's rank. The slice's may be lower, or 0.
	Rank int
	// Budget is the most distinct cells that Read gives.
	Budget int
	// Rand is this slice's own source of random choices.
	Rand *rand.Rand
	// Read returns the values at cells of order 2, (row, column), with NaN
	// for a cell that cannot be had. Each call waits for one round of the
	// oracle, so ask for many cells at a time; repeats are free. Calls from
	// several goroutines take turns, and one after Complete has returned fails.
	// Complete should return its error.
	Read func(cells tensor.Cells) ([]float64, error)
}

// BalcanZhang returns the paper's default completer. It probes every column at
// the same random rows, and reads whole the few columns that span the others.
// It takes two rounds.
func BalcanZhang() SliceCompleter { return builtIn{completer.BalcanZhang{}} }

// Leverage returns the completer that spends half of its budget on uniform
// cells and half by estimated leverage, and then minimises the nuclear norm.
// It takes two rounds.
func Leverage() SliceCompleter { return builtIn{completer.Leverage{}} }

// KrishnamurthySingh returns the completer that probes each column at random
// rows of its own, and reads it whole if it leaves the span found so far.
// It takes about 2 + log₂ r rounds.
func KrishnamurthySingh() SliceCompleter { return builtIn{completer.KrishnamurthySingh{}} }

// builtIn presents a completer of this module as a SliceCompleter.
type builtIn struct{ completer.Completer }

func (b builtIn) Cost(rows, cols, rank int) int {
	if min(rows, cols, rank) < 1 {
		return 0
	}
	return b.Completer.Cost(rows, cols, min(rank, rows, cols))
}

func (b builtIn) Complete(ctx context.Context, s Slice) (*mat.Dense, error) {
	if s.Rows < 1 || s.Cols < 1 || s.Rank < 1 || s.Budget < 0 || s.Rand == nil || s.Read == nil {
		return nil, errors.New("a slice needs Rows, Cols and Rank of at least 1, a Budget of at least 0, Rand and Read")
	}
	if s.Rows > math.MaxInt32/s.Cols {
		return nil, fmt.Errorf("a slice of %d×%d cells is too large; the limit is 2³¹−1 cells", s.Rows, s.Cols)
	}
	s.Rank = min(s.Rank, s.Rows, s.Cols)
	return b.Completer.Complete(ctx, completer.Slice(s))
}

// plugged presents a SliceCompleter to the method.
type plugged struct{ SliceCompleter }

func (p plugged) Complete(ctx context.Context, s completer.Slice) (*mat.Dense, error) {
	return p.SliceCompleter.Complete(ctx, Slice(s))
}
