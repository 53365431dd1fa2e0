// Demo recovers a planted tensor of 10⁸ cells without being told its rank.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/tensordeli/tensordeli/deli"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/tensor"
)

func main() {
	shape := tensor.Shape{100, 100, 100, 100}
	truth := planted.New(planted.Spec{Shape: shape, Rank: 10, Alpha: 2})
	result, err := deli.Sample(context.Background(), shape, truth, nil)
	if err != nil {
		log.Fatal(err)
	}
	report := result.Report
	if report.Status != tensor.Exact {
		log.Fatalf("the verdict is %s: %q", report.Status, report.Warnings)
	}
	fmt.Printf("tensor    %v, planted at rank %d\n", shape, truth.Rank())
	fmt.Printf("verdict   %s, at rank %d\n", report.Status, report.Rank)
	fmt.Printf("cells     %d of %.0f in %d rounds; no method can use fewer than %d\n",
		report.Samples, shape.Size(), report.Rounds, shape.Parameters(truth.Rank()))
	fmt.Printf("error     %.1e on held-out cells, %.1e against the planted tensor\n", *report.HoldoutError, truth.Distance(&result.Model.CP))
	fmt.Printf("back end  %s, with %s kernels\n", report.Backend, report.Kernels)
}
