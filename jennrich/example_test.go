package jennrich_test

import (
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/jennrich"
)

func Example() {
	// With p = (0.6, 0.8) and q = (1, 0), the slices are 50ppᵀ + qqᵀ and 25ppᵀ + 3qqᵀ.
	slices := []*mat.Dense{
		mat.NewDense(2, 2, []float64{19, 24, 24, 32}),
		mat.NewDense(2, 2, []float64{12, 12, 12, 16}),
	}
	a, _, c, err := jennrich.Factors(slices, 2, nil)
	if err != nil {
		log.Fatal(err)
	}
	for l := range 2 { // signs are arbitrary
		fmt.Printf("(%.1f, %.1f) with weights %.0f and %.0f\n",
			math.Abs(a.At(0, l)), math.Abs(a.At(1, l)), math.Abs(c.At(0, l)), math.Abs(c.At(1, l)))
	}
	// Output:
	// (0.6, 0.8) with weights 50 and 25
	// (1.0, 0.0) with weights 1 and 3
}
