package khatrirao_test

import (
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/khatrirao"
	"github.com/tensordeli/tensordeli/tensor"
)

// With two factors of a rank-2 tensor in hand, two fibres give the third.
func Example() {
	a := mat.NewDense(3, 2, []float64{1, 0, 1, 1, 1, 2})
	b := mat.NewDense(2, 2, []float64{2, 1, 1, 3})
	measure := func(i, j, k int) float64 {
		return a.At(i, 0)*b.At(j, 0)*5 + a.At(i, 1)*b.At(j, 1)*float64(k+1)
	}

	fibres, err := khatrirao.PivotRows(a, b, 2)
	if err != nil {
		log.Fatal(err)
	}
	cells := tensor.Cells{Order: 3}
	var values []float64
	for _, f := range fibres {
		for k := range 3 {
			cells.Index = append(cells.Index, int32(f[0]), int32(f[1]), int32(k))
			values = append(values, measure(f[0], f[1], k))
		}
	}
	c, err := khatrirao.Solve(a, b, 3, cells, values)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v\n%.1f\n", fibres, mat.Formatted(c))
	// Output:
	// [[2 1] [0 0]]
	// ⎡5.0  1.0⎤
	// ⎢5.0  2.0⎥
	// ⎣5.0  3.0⎦
}
