package completer

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
)

// BalcanZhang probes every column at the same random rows, and reads whole
// only the columns that leave the span of the others on those rows.
//
// That test needs the probes alone, so pivoted QR makes it for all columns at
// once. A slice thus takes two rounds and O(n₁n₂r) time.
type BalcanZhang struct{}

// Cost implements Completer.
func (BalcanZhang) Cost(rows, cols, rank int) int {
	return columnCost(rows, cols, probes(rank), wholeColumns(rank))
}

// Complete implements Completer.
func (BalcanZhang) Complete(_ context.Context, s Slice) (*mat.Dense, error) {
	w, most := s.split()
	if most == 0 {
		return mat.NewDense(s.Rows, s.Cols, nil), nil
	}
	sheet, rows := newColumnSheet(s), Distinct(s.Rand, s.Rows, w)
	if err := sheet.probe(func(int) []int { return rows }); err != nil {
		return nil, err
	}
	columns, err := sheet.independentColumns(rows, most)
	if err != nil {
		return nil, err
	}
	if err := sheet.readWhole(columns); err != nil {
		return nil, err
	}
	basis, err := sheet.basis(min(s.Rank, w))
	if err != nil {
		return nil, err
	}
	return sheet.complete(basis)
}

// independentColumns returns up to most columns that span the others on the
// probed rows. Where the probes had gaps, the columns will have some too, and
// it returns spare ones.
func (sh *columnSheet) independentColumns(rows []int, most int) ([]int, error) {
	probed := mat.NewDense(sh.Cols, len(rows), nil)
	for j := range sh.Cols {
		from, to := sh.known.RawRowView(j), probed.RawRowView(j)
		for at, i := range rows {
			to[at] = from[i]
		}
	}
	filled, err := fillGaps(probed, sh.Rank)
	if err != nil {
		return nil, err
	}
	columns, sizes, err := blas.PivotRows(filled)
	if err != nil {
		return nil, err
	}
	if !hasGaps(probed) {
		columns = columns[:significant(sizes)]
	}
	return columns[:min(len(columns), most)], nil
}
