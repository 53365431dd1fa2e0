package source

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/tensor"
)

// Where one solve gives a whole fibre of a mode, a source gets the budget of so
// many fibres, in cells, and is read through ReadSolves alone. That keeps to the
// number of solves even if some known fibres are not whole.

// Solves returns the number of fibres along mode of which a cell was paid for,
// by this run or earlier.
func (s *Source) Solves(mode int) int { return len(s.solved(mode)) }

func (s *Source) solved(mode int) map[uint64]bool {
	keys := map[uint64]bool{}
	for _, r := range []*record{&s.read, &s.known} {
		for position := range r.len() {
			keys[cellkey.Fibre(r.cell(position), mode)] = true
		}
	}
	return keys
}

// ReadSolves reads, in one round, the first of some fibres, as many as the budget
// allows. It returns a column for each of those, or nil if there are none. A
// fibre that is known in part is completed, and does not count again.
func (s *Source) ReadSolves(ctx context.Context, f Fibres) (*mat.Dense, error) {
	if err := f.Through.Validate(s.shape); err != nil {
		return nil, err
	}
	solved, count := s.solved(f.Mode), 0
	for ; count < f.Through.Len(); count++ {
		key := cellkey.Fibre(f.Through.At(count), f.Mode)
		if !solved[key] && len(solved) >= s.budget/s.shape[f.Mode] {
			break
		}
		solved[key] = true
	}
	if count == 0 {
		return nil, ctx.Err()
	}
	// Known cells beyond the budget must not stand in the way of a fibre that is within it.
	defer func(budget int) { s.budget = budget }(s.budget)
	s.budget = max(s.budget, len(solved)*s.shape[f.Mode])
	columns, _, err := s.ReadFibres(ctx, []Fibres{{f.Mode, f.Through.Slice(0, count)}}, tensor.Cells{Order: len(s.shape)})
	if err != nil {
		return nil, err
	}
	return columns[0], nil
}
