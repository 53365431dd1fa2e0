package sorted

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
)

func TestEntriesAreSortedStably(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	// The last shape has more bits than a word, and cells that differ only past them.
	for _, shape := range []tensor.Shape{{3, 4}, {1000, 1000, 1000}, {1, 70000}, {1e8, 1e8, 1e8, 1e8}} {
		e := &tensor.Entries{Shape: shape, Cells: tensor.Cells{Order: len(shape)}}
		for i := range 20_000 {
			for k, side := range shape {
				if len(shape) == 4 && k < 3 {
					side = 2
				}
				e.Cells.Index = append(e.Cells.Index, rng.Int32N(int32(side)))
			}
			e.Values = append(e.Values, float64(i))
		}
		before, want := e.Cells, slices.Clone(e.Values)
		byCell := func(a, b float64) int { return slices.Compare(before.At(int(a)), before.At(int(b))) }
		slices.SortStableFunc(want, byCell)
		distinct := len(slices.CompactFunc(slices.Clone(want), func(a, b float64) bool { return byCell(a, b) == 0 }))
		if repeats := Entries(e); !slices.Equal(e.Values, want) || repeats != (distinct < len(want)) {
			t.Fatalf("shape %v is out of order, or has repeats (%v)", shape, repeats)
		}
		for i, from := range want {
			if at, found := Find(e.Cells, before.At(int(from))); !found || !slices.Equal(e.Cells.At(at), e.Cells.At(i)) {
				t.Fatalf("shape %v: entry %d has lost its cell", shape, i)
			}
		}
	}
}
