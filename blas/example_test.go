package blas_test

import (
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
)

// Fit a line through three points.
func Example() {
	a := mat.NewDense(3, 2, []float64{1, 0, 1, 1, 1, 2})
	b := mat.NewDense(3, 1, []float64{1, 3, 5})
	x, rank, err := blas.LeastSquares(a, b)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("y = %.1f + %.1fx, rank %d\n", x.At(0, 0), x.At(1, 0), rank)
	// Output: y = 1.0 + 2.0x, rank 2
}
