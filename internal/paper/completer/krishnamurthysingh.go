package completer

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/internal/base/dense"
)

// KrishnamurthySingh probes each column at random rows of its own, and reads
// it whole if the probes leave the span of the columns read so far.
//
// It reads the worst columns first, in batches that double, so a slice takes
// about 2 + log₂ r rounds.
type KrishnamurthySingh struct{}

// Cost implements Completer.
func (KrishnamurthySingh) Cost(rows, cols, rank int) int {
	return columnCost(rows, cols, probes(rank), wholeColumns(rank))
}

// Complete implements Completer.
func (KrishnamurthySingh) Complete(ctx context.Context, s Slice) (*mat.Dense, error) {
	w, most := s.split()
	if most == 0 {
		return mat.NewDense(s.Rows, s.Cols, nil), nil
	}
	sheet := newColumnSheet(s)
	if err := sheet.probe(func(int) []int { return Distinct(s.Rand, s.Rows, w) }); err != nil {
		return nil, err
	}
	var basis *mat.Dense
	for len(sheet.whole) < most {
		outside, err := sheet.columnsOutside(basis)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		if len(outside) == 0 {
			break
		}
		if err := sheet.readWhole(outside[:min(len(outside), sheet.batch(basis, most))]); err != nil {
			return nil, err
		}
		if basis, err = sheet.basis(min(s.Rank, w)); err != nil {
			return nil, err
		}
	}
	return sheet.complete(basis)
}

// batch returns the number of columns to read next: as many as the basis has,
// but no more than it lacks. A full basis that still fails means noise, and
// gets all that is left.
func (sh *columnSheet) batch(basis *mat.Dense, most int) int {
	if basis == nil {
		return 1
	}
	_, found := basis.Dims()
	if found == sh.Rank {
		return most - len(sh.whole)
	}
	return min(found, sh.Rank-found, most-len(sh.whole))
}

// columnsOutside returns the columns, not yet read whole, whose probes leave
// the span of basis. The worst comes first.
func (sh *columnSheet) columnsOutside(basis *mat.Dense) ([]int, error) {
	model, err := project(sh.known, basis)
	if err != nil {
		return nil, err
	}
	misfits := keepKnown(model, sh.known)
	limit := rounding * floats.Norm(model.RawMatrix().Data, 2)
	outside := slices.DeleteFunc(dense.Indices(sh.Cols), func(j int) bool {
		return misfits[j] <= limit || slices.Contains(sh.whole, j)
	})
	slices.SortStableFunc(outside, func(a, b int) int { return cmp.Compare(misfits[b], misfits[a]) })
	return outside, nil
}
