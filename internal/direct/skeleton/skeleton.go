// Package skeleton lists cells, fixed before any is measured, that determine a
// tensor of low rank. A skeleton has three parts:
//
//   - the core, a dense box on which Jennrich's method finds the rank and the
//     factor rows of the box's indices;
//   - whole fibres through the core in every mode, which give each other factor
//     row by least squares;
//   - scattered cells, drawn uniformly, for the verdict and against noise.
//
// Package direct solves it. docs/plan.md gives the sizes and the limits.
package skeleton

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/tensordeli/tensordeli/internal/base/memory"
	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/sampler/source"
	"github.com/tensordeli/tensordeli/tensor"
)

const (
	// leastChecks and usualChecks count the scattered cells of the smallest plan
	// and of the default one.
	leastChecks = 60
	usualChecks = 200
	// scatteredMultiple is the cells for each parameter where there is no core.
	scatteredMultiple = 10
	// maxIndices bounds cells × order, and so the memory of a plan.
	maxIndices = 1 << 28
	// listedBytes is what it takes to keep a cell from being listed twice,
	// besides three copies of its indices.
	listedBytes = 96
)

// Cells returns the skeleton for tensors of at most the given rank: budget
// distinct cells, or all if the tensor has no more. A budget of 0 takes the
// default. The shape must be valid and the rank positive.
func Cells(shape tensor.Shape, rank, budget int, seed uint64) (tensor.Cells, error) {
	lean, hasCore := leanest(shape, rank)
	p := float64(shape.Parameters(rank))
	least := scatteredMultiple*p + usualChecks
	usual := least
	if hasCore {
		least = lean.cost() + leastChecks
		usual = max(float64(int(1.5*p))+2*usualChecks, lean.cost()+usualChecks)
	}
	least = min(least, shape.Size())
	total := usual
	if budget > 0 {
		total = float64(budget)
	}
	total = min(total, shape.Size())
	if total < least {
		return tensor.Cells{}, notice.Errorf(notice.ErrBudget, "`Budget` %d is too small: a plan for shape %v at rank %d needs at least %.0f cells; raise `Budget` or lower `Rank`",
			budget, shape, rank, least)
	}
	if limit := maxIndices / len(shape); total > float64(limit) {
		return tensor.Cells{}, fmt.Errorf("a plan of %.0f cells is over the limit of %d at order %d; lower `Rank` or `Budget`", total, limit, len(shape))
	}
	if err := memory.Check(total * float64(listedBytes+3*4*len(shape))); err != nil {
		return tensor.Cells{}, fmt.Errorf("a plan of %.0f cells: %w; lower `Rank` or `Budget`, or allow the process more memory", total, err)
	}

	rng := rand.New(rand.NewPCG(seed, 0x736b656c))
	fixed := tensor.Cells{Order: len(shape)}
	if hasCore {
		// Scattered cells lower the noise most, but only a sound start gets the
		// fit that far: what exceeds the default is split evenly.
		scattered := min(usualChecks, leastChecks+(total-least)/2) + max(0, total-usual)/2
		fixed = lean.grown(total - scattered).cells(rng)
	}
	return withScattered(shape, fixed, int(total), rng)
}

// cells draws the core's indices, and lists the core and then the fibres.
func (l layout) cells(rng *rand.Rand) tensor.Cells {
	box := make([][]int32, len(l.shape))
	for k, width := range l.widths() {
		for len(box[k]) < width {
			i := int32(rng.IntN(l.shape[k]))
			if at, found := slices.BinarySearch(box[k], i); !found {
				box[k] = slices.Insert(box[k], at, i)
			}
		}
	}
	cells := tensor.Cells{Order: len(box), Index: make([]int32, 0, int(l.cost())*len(box))}
	cell, every := make([]int32, len(box)), Grouping{}.Slices(len(box))
	for number := range count(box, every) {
		place(cell, box, every, number)
		cells.Index = append(cells.Index, cell...)
	}
	for mode := range box {
		cells.Index = l.appendFibres(cells.Index, box, mode, rng)
	}
	return cells
}

// appendFibres adds the cells outside the core of the fibres along mode. The
// first rank of them pass through distinct rows, or distinct columns, of the
// core, which makes their equations independent for generic factors.
func (l layout) appendFibres(index []int32, box [][]int32, mode int, rng *rand.Rand) []int32 {
	lead := l.Rows
	if slices.Contains(lead, mode) {
		lead = l.Columns
	}
	other := Grouping{lead, []int{mode}}.Slices(len(box))
	leads, others := rng.Perm(count(box, lead)), rng.Perm(count(box, other))
	cell := make([]int32, len(box))
	for f := range min(l.fibres, len(leads)*len(others)) {
		lap, step := f/len(leads), f%len(leads)
		place(cell, box, lead, leads[step])
		place(cell, box, other, others[(step+lap)%len(others)])
		for i := range int32(l.shape[mode]) {
			if _, inCore := slices.BinarySearch(box[mode], i); !inCore {
				cell[mode] = i
				index = append(index, cell...)
			}
		}
	}
	return index
}

// count returns the number of tuples that box has in the given modes.
func count(box [][]int32, modes []int) int {
	tuples := 1
	for _, k := range modes {
		tuples *= len(box[k])
	}
	return tuples
}

// place sets the given modes of cell to the box's tuple of that number.
func place(cell []int32, box [][]int32, modes []int, number int) {
	for _, k := range slices.Backward(modes) {
		cell[k] = box[k][number%len(box[k])]
		number /= len(box[k])
	}
}

// withScattered appends uniform cells that are not in fixed, up to total.
func withScattered(shape tensor.Shape, fixed tensor.Cells, total int, rng *rand.Rand) (tensor.Cells, error) {
	listed, err := source.Listing(shape)
	if err != nil {
		return tensor.Cells{}, err
	}
	if _, err := listed.Read(context.Background(), fixed); err != nil {
		return tensor.Cells{}, err
	}
	fixed.Index = append(fixed.Index, listed.Fresh(rng, total-fixed.Len()).Index...)
	return fixed, nil
}
