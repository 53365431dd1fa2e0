package skeleton

import (
	"math/bits"
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
)

func twelves(order int) tensor.Shape { return slices.Repeat(tensor.Shape{12}, order) }

// listedCorners returns those of a plan at rank 3, each with a bit for every mode that is at its high end.
func listedCorners(t *testing.T, shape tensor.Shape, budget int) []uint {
	t.Helper()
	cells, err := Cells(shape, 3, budget, 1)
	if err != nil {
		t.Fatal(err)
	}
	wantDistinct(t, shape, cells)
	var corners []uint
	for cell := range slices.Chunk(cells.Index, len(shape)) {
		corner, inside := uint(0), false
		for k, i := range cell {
			corner, inside = corner|uint(min(i, 1))<<k, inside || i != 0 && int(i) != shape[k]-1
		}
		if !inside {
			corners = append(corners, corner)
		}
	}
	return corners
}

func TestAPlanListsTheCornersThatItsSlackPaysFor(t *testing.T) {
	for _, c := range []struct {
		shape        tensor.Shape
		budget, want int
	}{
		{tensor.Shape{90, 80}, 0, 4}, {tensor.Shape{90, 80}, 700, 4}, {tensor.Shape{40, 3, 1, 50, 60}, 0, 16},
		{twelves(7), 0, 128}, {twelves(7), 600, 64}, {twelves(7), 500, 16}, {twelves(7), 350, 0},
		{twelves(8), 0, 128}, {twelves(8), 1200, 256}, {twelves(30), 0, 128}, {twelves(30), 9000, 128},
	} {
		if got := len(listedCorners(t, c.shape, c.budget)); got != c.want {
			t.Errorf("%+v: %d corners", c, got)
		}
	}
}

func TestAFractionOfTheCornersComesNearTheOthers(t *testing.T) {
	for _, c := range []struct{ order, budget, edges int }{{7, 500, 1}, {8, 0, 1}, {9, 0, 1}, {10, 0, 1}, {13, 0, 3}, {16, 0, 4}} {
		listed, all := listedCorners(t, twelves(c.order), c.budget), uint(1)<<c.order
		for corner := range all {
			if !slices.ContainsFunc(listed, func(l uint) bool { return bits.OnesCount(l^corner) <= c.edges }) {
				t.Fatalf("%+v: none is near %b", c, corner)
			}
		}
		if !slices.Contains(listed, 0) || !slices.Contains(listed, all-1) {
			t.Errorf("%+v: the lowest or the highest is not listed", c)
		}
	}
}

// The fibres come first, so a corner on one would be out of its place.
func TestNoFibreRunsThroughACorner(t *testing.T) {
	for _, shape := range []tensor.Shape{{40, 40}, {3, 20, 20}, {12, 12, 12}} {
		for seed := range uint64(50) {
			cells, err := Cells(shape, 3, 0, seed)
			if err != nil {
				t.Fatal(err)
			}
			var places []int
			for c := range cells.Len() {
				inside := false
				for k, i := range cells.At(c) {
					inside = inside || i != 0 && int(i) != shape[k]-1
				}
				if !inside {
					places = append(places, c)
				}
			}
			if count := 1 << len(shape); len(places) != count || places[count-1]-places[0] != count-1 {
				t.Fatalf("%v, seed %d: corners at %v", shape, seed, places)
			}
		}
	}
}
