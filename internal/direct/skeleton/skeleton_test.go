package skeleton

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
)

func wantDistinct(t *testing.T, shape tensor.Shape, cells tensor.Cells) {
	t.Helper()
	if err := cells.Validate(shape); err != nil {
		t.Fatal(err)
	}
	seen := map[[8]int32]bool{}
	for c := range cells.Len() {
		var cell [8]int32
		if copy(cell[:], cells.At(c)); seen[cell] {
			t.Fatalf("%v: cell %v is listed twice", shape, cells.At(c))
		}
		seen[cell] = true
	}
}

func TestDefaultSize(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		shape, rank := make(tensor.Shape, 2+rng.IntN(5)), 1+rng.IntN(16)
		for k := range shape {
			shape[k] = []int{1, 2, 3, 7, 17, 40, 90}[rng.IntN(7)]
		}
		long := LongModes(shape)
		if len(long) < 2 || shape[long[1]] < rank {
			continue
		}
		cells, err := Cells(shape, rank, 0, 0)
		if err != nil {
			t.Fatal(err)
		}
		wantDistinct(t, shape, cells)
		if want := min(float64(3*shape.Parameters(rank)/2+400), shape.Size()); float64(cells.Len()) != want {
			t.Errorf("%v at rank %d: %d cells, want %v", shape, rank, cells.Len(), want)
		}
	}
}

func TestBudgetIsMetOrRefusedWithTheNumberNeeded(t *testing.T) {
	for _, c := range []struct {
		shape tensor.Shape
		rank  int
	}{
		{tensor.Shape{50, 60, 70}, 5}, {tensor.Shape{90, 80}, 7}, {slices.Repeat(tensor.Shape{8}, 6), 12},
		{tensor.Shape{15, 15, 400}, 16}, {tensor.Shape{1, 30}, 2}, {tensor.Shape{3, 3, 3}, 2},
	} {
		_, err := Cells(c.shape, c.rank, 10, 0)
		match := regexp.MustCompile("`Budget` .* at least (\\d+) cells").FindStringSubmatch(fmt.Sprint(err))
		if match == nil {
			t.Fatalf("%v: got %v", c.shape, err)
		}
		needed, _ := strconv.Atoi(match[1])
		if _, err := Cells(c.shape, c.rank, needed-1, 0); err == nil || needed < c.shape.Parameters(c.rank) && float64(needed) < c.shape.Size() {
			t.Errorf("%v: %d cells are said to be needed", c.shape, needed)
		}
		for _, budget := range []int{needed, needed + 1, 3 * needed} {
			cells, err := Cells(c.shape, c.rank, budget, 0)
			if err != nil || cells.Len() != min(budget, int(c.shape.Size())) {
				t.Fatalf("%v: %d cells for a budget of %d, %v", c.shape, cells.Len(), budget, err)
			}
			wantDistinct(t, c.shape, cells)
		}
	}
}

func TestEveryIndexHasAtLeastRankCells(t *testing.T) {
	shape, rank := tensor.Shape{6, 80, 70, 1, 30}, 9
	cells, err := Cells(shape, rank, 0, 3)
	if err != nil {
		t.Fatal(err)
	}
	for k, side := range shape {
		counts := make([]int, side)
		for c := range cells.Len() {
			counts[cells.At(c)[k]]++
		}
		if least := slices.Min(counts); least <= rank {
			t.Errorf("an index of mode %d has %d cells", k, least)
		}
	}
}

func TestSeed(t *testing.T) {
	draw := func(seed uint64) []int32 {
		cells, err := Cells(slices.Repeat(tensor.Shape{50}, 12), 3, 0, seed)
		if err != nil {
			t.Fatal(err)
		}
		return cells.Index
	}
	if first := draw(1); !slices.Equal(first, draw(1)) || slices.Equal(first, draw(2)) {
		t.Error("the plan must follow from the seed")
	}
}

func TestLimit(t *testing.T) {
	if _, err := Cells(tensor.Shape{1e8, 1e8, 1e8}, 1000, 0, 0); err == nil || !strings.Contains(err.Error(), "limit") {
		t.Errorf("got %v", err)
	}
}

func BenchmarkCells(b *testing.B) {
	for b.Loop() {
		if _, err := Cells(tensor.Shape{10000, 10000, 10000}, 10, 0, 0); err != nil {
			b.Fatal(err)
		}
	}
}
