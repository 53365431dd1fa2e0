package kernels_test

import (
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/kernels"
)

// One step of alternating least squares: find a row of mode 0 from three of its entries.
func Example() {
	b := mat.NewDense(2, 2, []float64{1, 2, 3, 1})
	c := mat.NewDense(2, 2, []float64{1, 1, 2, -1})
	index := []int32{0, 0, 0, 0, 1, 0, 0, 1, 1}
	values := []float64{8, 9, 9}

	gram, row := make([]float64, 4), make([]float64, 2)
	if err := kernels.Gram(gram, row, []*mat.Dense{nil, b, c}, index, values); err != nil {
		log.Fatal(err)
	}
	if !kernels.Factorize(gram, 2) {
		log.Fatal("the entries do not determine the row")
	}
	kernels.Solve(gram, row)

	unseen := make([]float64, 1)
	if err := kernels.Values(unseen, nil, []*mat.Dense{mat.NewDense(1, 2, row), b, c}, []int32{0, 0, 1}); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("row %.3f, cell (0, 0, 1) %.3f\n", row, unseen[0])
	// Output: row [2.000 3.000], cell (0, 0, 1) -2.000
}
