package cross

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/base/cellkey"
	"github.com/tensordeli/tensordeli/internal/base/measure"
	"github.com/tensordeli/tensordeli/internal/direct"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/internal/verdict"
	"github.com/tensordeli/tensordeli/tensor"
)

// mostWrong is the number of wrong answers that are looked for one by one. More
// are left to the fit.
const mostWrong = 4

// forgive looks for wrong answers behind a model that fails its check at a few
// indices or cells. It returns a model that meets all other entries exactly, and
// the cells of those answers; or nil if there is no such model.
//
// A wrong answer in a fibre spoils one row, since r fibres fit any values. That
// row is solved again from other cells. One in the check spoils nothing, and one
// in the grid comes out as a component of a single cell.
func (r *run) forgive(ctx context.Context, cp *tensor.CP, held *tensor.Entries) (*tensor.CP, tensor.Cells, error) {
	const spare = 4 // cells beyond the rank, which show that a row is right
	if flat := matrixWithoutSpike(cp); flat != nil {
		cp = flat
	}
	cp = withoutSpikes(cp)
	rows := spoilt(cp, held)
	if cp == nil || len(rows) > mostWrong*len(r.shape) || unexplained(cp, held, rows) > mostWrong {
		return nil, tensor.Cells{}, nil
	}
	fresh, err := r.read(ctx, r.src.Through(r.checks, rows, cp.Rank()+2*spare))
	if err != nil {
		return nil, tensor.Cells{}, err
	}
	for _, row := range rows {
		// A cell at another suspect index may be off for that one's fault.
		own := fresh.Select(func(c int) bool {
			cell := fresh.Cells.At(c)
			at := func(other source.Index) bool { return int(cell[other.Mode]) == other.At }
			return at(row) && !slices.ContainsFunc(rows, func(other source.Index) bool { return other != row && at(other) })
		})
		if own.Len() >= cp.Rank()+spare/2 && misses(cp, own).Len() > 0 {
			if err := solveRow(cp, row, own); err != nil {
				return nil, tensor.Cells{}, err
			}
		}
	}
	wrong := misses(cp, r.src.Entries())
	if wrong.Len() == 0 || wrong.Len() > mostWrong {
		return nil, tensor.Cells{}, nil
	}
	// A small part of the tensor that the model lacks would show beside such a cell.
	beside, err := r.read(ctx, r.neighbours(wrong))
	if err != nil || misses(cp, beside).Len() > 0 {
		return nil, tensor.Cells{}, err
	}
	return cp, wrong, nil
}

// read returns the entries at as many of some cells as the budget allows.
func (r *run) read(ctx context.Context, cells tensor.Cells) (*tensor.Entries, error) {
	cells = r.src.Affordable(cells.Slice(0, min(cells.Len(), r.src.Left())))
	values, err := r.src.Read(ctx, cells)
	e := &tensor.Entries{Shape: r.shape, Cells: cells, Values: values}
	return e.Select(func(c int) bool { return !math.IsNaN(values[c]) }), err
}

// neighbours returns cells in the fibres through the given ones: the nearest, and
// enough at random to meet a block that covers a tenth of each side.
func (r *run) neighbours(cells tensor.Cells) tensor.Cells {
	const inFibre = 16
	try, order := 0, len(r.shape)
	return r.src.Draw(cells.Len()*order*inFibre, cells.Len()*order*inFibre, func(cell []int32, _ int) {
		copy(cell, cells.At(try/(order*inFibre)))
		k, turn := try/inFibre%order, try%inFibre
		if try++; turn < 2 {
			cell[k] = min(max(cell[k]+int32(2*turn-1), 0), int32(r.shape[k]-1))
		} else {
			cell[k] = int32(r.checks.IntN(r.shape[k]))
		}
	})
}

// misses returns the cells of e at which cp is not exact.
func misses(cp *tensor.CP, e *tensor.Entries) tensor.Cells {
	_, norm := measure.Cosines(cp)
	size := cp.Weights[0] * norm / math.Sqrt(e.Shape.Size())
	return measure.Worst(cp, e, e.Len(), verdict.ExactError*max(size, measure.Median(e.Values)))
}

// spoilt lists the indices at which cp misses every entry of held, which are some.
func spoilt(cp *tensor.CP, held *tensor.Entries) (rows []source.Index) {
	if cp == nil {
		return nil
	}
	missed := cellkey.Set(misses(cp, held))
	for k, side := range held.Shape {
		met, failed := make([]bool, side), make([]bool, side)
		for c := range held.Values {
			if cell := held.Cells.At(c); missed[cellkey.Of(cell)] {
				failed[cell[k]] = true
			} else {
				met[cell[k]] = true
			}
		}
		for i := range side {
			if failed[i] && !met[i] {
				rows = append(rows, source.Index{Mode: k, At: i})
			}
		}
	}
	return rows
}

// unexplained counts the entries of held that cp misses outside the given rows.
func unexplained(cp *tensor.CP, held *tensor.Entries, rows []source.Index) (count int) {
	missed := misses(cp, held)
	for c := range missed.Len() {
		if !slices.ContainsFunc(rows, func(row source.Index) bool { return int(missed.At(c)[row.Mode]) == row.At }) {
			count++
		}
	}
	return count
}

// solveRow fits a row of cp to entries at its index.
func solveRow(cp *tensor.CP, row source.Index, e *tensor.Entries) error {
	x := cp.Factors[row.Mode].RawRowView(row.At)
	solved, err := new(direct.RowSolver).Solve(cp.Factors, row.Mode, row.At, e.Cells.Index, e.Values, true)
	if solved {
		floats.Div(x, cp.Weights)
	}
	return err
}
