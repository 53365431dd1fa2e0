package spacefill

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
)

func TestCellsAreDistinctAndReachBothEnds(t *testing.T) {
	for _, shape := range []tensor.Shape{{1000, 1000, 3}, {4, 5}, {30, 1}, {2, 2, 2, 2, 2, 2}} {
		for _, count := range []int{10, 19, 60} {
			cells, err := Cells(shape, count, nil, uint64(count))
			seen := map[string]bool{}
			for c := range cells.Len() {
				seen[fmt.Sprint(cells.At(c))] = true
			}
			if err != nil || cells.Validate(shape) != nil || len(seen) != min(count, int(shape.Size())) || cells.Len() != len(seen) {
				t.Errorf("shape %v: %d different cells for %d: %v", shape, len(seen), count, err)
			}
			var first []int32
			for c := range cells.Len() {
				first = append(first, cells.At(c)[0])
			}
			if slices.Min(first) != 0 || int(slices.Max(first)) != shape[0]-1 {
				t.Errorf("shape %v: mode 0 has %v", shape, first)
			}
		}
	}
}

// Of 40 random points in a square, the nearest two are about 0.02 apart, and in the best packing 0.19.
func TestCellsKeepApart(t *testing.T) {
	for seed := range uint64(5) {
		cells, _ := Cells(tensor.Shape{1001, 1001}, 40, nil, seed)
		least := math.Inf(1)
		for a := range cells.Len() {
			for b := range a {
				least = min(least, math.Hypot(float64(cells.At(a)[0]-cells.At(b)[0]), float64(cells.At(a)[1]-cells.At(b)[1]))/1000)
			}
		}
		if least < 0.1 {
			t.Errorf("seed %d: two cells are %.3f apart", seed, least)
		}
	}
}
