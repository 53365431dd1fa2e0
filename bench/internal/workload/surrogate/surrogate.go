// Package surrogate has the usual test functions of surrogate modelling, on
// evenly spaced grids.
//
// bench/accuracy builds it inside older commits, so of this module it imports only package tensor.
package surrogate

import (
	"context"
	"embed"
	"math/rand/v2"
	"slices"

	"github.com/tensordeli/tensordeli/tensor"
)

// Source is this package, for a copy and for the key of a cache.
//
//go:embed surrogate.go functions.go solvers.go
var Source embed.FS

// A Function is an oracle for the values of a formula on a grid.
type Function struct {
	Name   string
	side   int
	ranges [][2]float64 // of each parameter, both ends on the grid
	at     func(x []float64) float64
}

// Shape returns the sides of the grid.
func (f Function) Shape() tensor.Shape { return slices.Repeat(tensor.Shape{f.side}, len(f.ranges)) }

// Ranges returns the two ends of each parameter.
func (f Function) Ranges() [][2]float64 { return f.ranges }

// At returns the function at any point of its ranges.
func (f Function) At(x []float64) float64 { return f.at(x) }

// Values returns the function at some cells.
func (f Function) Values(cells tensor.Cells) []float64 {
	values, x := make([]float64, cells.Len()), make([]float64, len(f.ranges))
	for c := range values {
		for k, i := range cells.At(c) {
			low, high := f.ranges[k][0], f.ranges[k][1]
			x[k] = low + (high-low)*float64(i)/float64(f.side-1)
		}
		values[c] = f.at(x)
	}
	return values
}

// Read puts all values at once.
func (f Function) Read(_ context.Context, cells tensor.Cells, put func(int, []float64) error) error {
	return put(0, f.Values(cells))
}

// checkCells are enough for an error that gathers in a thousandth of the grid.
const checkCells = 20_000

// Checks returns the entries on which a surrogate is judged: uniform, and always the same.
func (f Function) Checks() *tensor.Entries {
	rng, cells := rand.New(rand.NewPCG(1, 0x636865636b73)), tensor.Cells{Order: len(f.ranges)}
	for range checkCells * cells.Order {
		cells.Index = append(cells.Index, int32(rng.IntN(f.side)))
	}
	return &tensor.Entries{Shape: f.Shape(), Cells: cells, Values: f.Values(cells)}
}
