package sdp_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/sdp"
)

func Example() {
	gap := math.NaN()
	table := mat.NewDense(4, 4, []float64{
		1, 2, gap, 4,
		gap, 4, 6, 8,
		3, gap, 9, 12,
		4, 8, 12, 16,
	})
	result, err := sdp.Complete(context.Background(), table, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s at rank %d\n%.0f\n", result.Status, result.Rank, mat.Formatted(result.X))
	// Output:
	// solved at rank 1
	// ⎡ 1   2   3   4⎤
	// ⎢ 2   4   6   8⎥
	// ⎢ 3   6   9  12⎥
	// ⎣ 4   8  12  16⎦
}
