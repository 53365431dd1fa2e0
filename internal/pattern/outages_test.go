package pattern_test

import (
	"math"
	"testing"

	"github.com/tensordeli/tensordeli/internal/pattern"
	"github.com/tensordeli/tensordeli/tensor"
)

// heldAlong returns the cells of the first fold, of a matrix with entries where has says so. The listed modes are ordered.
func heldAlong(shape tensor.Shape, modes []int, has func(i, j int32) bool) (held map[[2]int32]bool) {
	e := &tensor.Entries{Shape: shape, Cells: tensor.Cells{Order: 2}}
	for at := range int32(shape.Size()) {
		if i, j := at/int32(shape[1]), at%int32(shape[1]); has(i, j) {
			e.Cells.Index, e.Values = append(e.Cells.Index, i, j), append(e.Values, math.Sin(float64(at)))
		}
	}
	p := pattern.New(e, modes)
	p.Along, held = modes, map[[2]int32]bool{}
	for c, is := range p.Split(1, 1).Held(0) {
		if is {
			held[[2]int32(e.Cells.At(c))] = true
		}
	}
	return held
}

func TestOutagesAreHeldOutInRunsAndSoIsTheEnd(t *testing.T) {
	held := heldAlong(tensor.Shape{2012, 5}, []int{0}, func(i, j int32) bool { return i < 2000 && (i/10*7+j*3)%17 > 3 })
	followed := 0
	for cell := range held {
		if held[[2]int32{cell[0] + 1, cell[1]}] {
			followed++
		}
	}
	if len(held) < 300 || len(held) > 1600 || 4*followed < 3*len(held) || !held[[2]int32{1999, 0}] || !held[[2]int32{1990, 0}] {
		t.Errorf("%d are held out, and %d of them with the next", len(held), followed)
	}
}

func TestTracksAreHeldOutWhole(t *testing.T) {
	held := heldAlong(tensor.Shape{600, 40}, []int{0, 1}, func(i, j int32) bool { return (i+j)%12 < 3 })
	for cell := range held {
		if next := [2]int32{cell[0] - 1, cell[1] + 1}; next[0] >= 0 && next[1] < 40 && !held[next] {
			t.Fatalf("%v is held out, but not the next of its track", cell)
		}
	}
	if len(held) == 0 {
		t.Error("nothing is held out")
	}
}
