package deli_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

// wholeSlice is a completer that measures every cell of its slice.
type wholeSlice struct{}

func (wholeSlice) Cost(rows, cols, _ int) int { return rows * cols }

func (wholeSlice) Complete(_ context.Context, s deli.Slice) (*mat.Dense, error) {
	cells := tensor.Cells{Order: 2}
	for i := range int32(s.Rows) {
		for j := range int32(s.Cols) {
			cells.Index = append(cells.Index, i, j)
		}
	}
	values, err := s.Read(cells)
	if err != nil {
		return nil, err
	}
	return mat.NewDense(s.Rows, s.Cols, values), nil
}

func ExampleSliceCompleter() {
	shape := tensor.Shape{20, 20, 200}
	var instrument tensor.Oracle = planted.New(planted.Spec{Shape: shape, Rank: 3})

	result, err := deli.Sample(context.Background(), shape, instrument, &deli.SampleSettings{
		Fit:   deli.Fit{Rank: 3},
		Paper: &deli.Paper{Completer: wholeSlice{}, Delta: 2},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Report.Status, "from", result.Report.Samples, "cells in", result.Report.Rounds, "rounds")
	// Output: exact from 2388 cells in 3 rounds
}

func ExampleAnchorsNeeded() {
	// Order 5, rank 6, 30% zeros, and one chance in 500 to miss a component.
	m, err := deli.AnchorsNeeded(5, 6, 0.3, 0.002)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(m)
	// Output: 14
}
