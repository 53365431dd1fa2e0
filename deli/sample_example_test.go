package deli_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/tensor"
)

// waves is an oracle for a sum of two products.
type waves struct{}

func (waves) Read(_ context.Context, cells tensor.Cells, put func(int, []float64) error) error {
	values := make([]float64, cells.Len())
	for c := range values {
		i, j, k := float64(cells.At(c)[0]), float64(cells.At(c)[1]), float64(cells.At(c)[2])
		values[c] = math.Sin(i)*math.Cos(j)*math.Sqrt(k) + math.Cos(2*i)*math.Sin(3*j)*math.Cos(k)
	}
	return put(0, values)
}

func ExampleSample() {
	shape := tensor.Shape{1000, 1000, 1000}
	result, err := deli.Sample(context.Background(), shape, waves{}, nil)
	if err != nil {
		log.Fatal(err)
	}
	report := result.Report
	fmt.Printf("%s at rank %d, from %.1f cells a parameter\n",
		report.Status, report.Rank, float64(report.Samples)/float64(shape.Parameters(report.Rank)))
	// Output: exact at rank 2, from 1.2 cells a parameter
}

func ExampleEstimate() {
	cost, err := deli.Estimate(tensor.Shape{100, 100, 100}, &deli.SampleSettings{Fit: deli.Fit{Rank: 5}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(cost.Cells, "cells in", cost.Rounds, "rounds, and at most", cost.Budget)
	// Output: 1941 cells in 4 rounds, and at most 31800
}
